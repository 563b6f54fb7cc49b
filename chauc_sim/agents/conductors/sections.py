"""The sections of lines: each has its own temperature and LoTS, and is replaced by itself."""

from typing import Any

import attrs
import numpy as np

from chauc_sim.agents.common.sensors import as_sensed, sensed_pieces
from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import Dispatch, Observation, SectionPath, SectionReport
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.expected_loss_of_life import LEVELS, WIND_BINS_M_S
from chauc_sim.lines.exposure import Exposure, steady, unsteady
from chauc_sim.support.arrays import Bools, Floats, of_assets
from chauc_sim.world.along_lines import as_conditions

_SUMMED = "limiting_hours", "eto_hours", "lots_lost_pct", "depreciation_usd"


@attrs.frozen(eq=False)
class Assessed:
    """One step, by piece, with what it comes to for whole lines."""

    pieces: Exposure
    estimated_pct: Floats
    sensed: Bools
    lines: Exposure
    known: dict[str, Floats]  # the fields of a health report that operators go by


class SectionAssets:
    def __init__(self, context: Context, lots_pct: Floats) -> None:
        """Each section begins with its line's LoTS, and that much is known."""
        self._context, self._chains = context, Chains.of(context.grid)
        self._lots_pct = self._estimated_pct = lots_pct[self._chains.line]
        self._end_c: Floats | None = None
        self._so_far: SectionReport | None = None

    def assess(self, seen: Observation, dispatch: Dispatch) -> Assessed:
        context, chains, weather = self._context, self._chains, seen.sections
        assert weather
        loss_of_life, flow_mw = (
            context.known_events.piece_loss_of_life(seen.start),
            dispatch.flow_mw[chains.line],
        )
        if context.scenario.conductor.inertia:
            found = unsteady(
                loss_of_life, self._lots_pct, self._end_c, weather.parts, flow_mw, context.step_h
            )
        else:
            found = steady(loss_of_life, self._lots_pct, weather.means, flow_mw, context.step_h)
        sensed = sensed_pieces(context, seen.start)
        unseen_pct = estimated_lots_pct(context, seen, flow_mw, self._estimated_pct, ~sensed)
        followed_pct = self._estimated_pct + (found.lots_pct - self._lots_pct)
        exact = self._estimated_pct == self._lots_pct
        estimated_pct = np.where(sensed, np.where(exact, found.lots_pct, followed_pct), unseen_pct)

        last_c = found.peak_c if found.end_c is None else found.end_c
        lines = Exposure(
            chains.most(found.peak_c),
            None if found.end_c is None else chains.most(found.end_c),
            chains.most(found.hot_h),
            chains.most(found.lots_pct),
            chains.total(found.cost_usd),
        )
        known = {
            "sensed_temperature_c": chains.most(np.where(sensed, last_c, np.nan)),
            "estimated_lots_pct": chains.most(estimated_pct),
        }
        return Assessed(found, estimated_pct, sensed, lines, known)

    def adopt(self, seen: Observation, assessed: Assessed) -> None:
        report = self._report(seen, assessed)
        self._lots_pct, self._end_c = assessed.pieces.lots_pct, assessed.pieces.end_c
        self._estimated_pct = assessed.estimated_pct
        if earlier := self._so_far:
            sums = {name: getattr(earlier, name) + getattr(report, name) for name in _SUMMED}
            hottest_c = np.maximum(earlier.temperature_c, report.temperature_c)
            report = attrs.evolve(report, start=earlier.start, temperature_c=hottest_c, **sums)
        self._so_far = report

    def publish(self) -> None:
        """All since the last time."""
        if report := self._so_far:
            self._so_far = None
            self._context.publish(report)

    def worn_out(self) -> Bools:
        return self._lots_pct >= self._context.scenario.conductor.end_of_life_pct

    def renew(self, pieces: Bools) -> dict[str, Any]:
        """Gives the fields of the message that tells of it."""
        chains = self._chains
        self._lots_pct = np.where(pieces, 0.0, self._lots_pct)
        self._estimated_pct = np.where(pieces, 0.0, self._estimated_pct)
        names = np.array(chains.grid.ids("section"))[pieces[chains.is_section]]
        return {
            "lots_pct": chains.most(self._lots_pct),
            "sections": tuple(names.tolist()),
            "estimated_lots_pct": chains.most(self._estimated_pct),
        }

    def state(self) -> list[Floats | None]:
        return [self._lots_pct, self._estimated_pct, self._end_c]

    def restore(self, state: list[Any]) -> None:
        self._lots_pct, self._estimated_pct, self._end_c = state

    def _report(self, seen: Observation, assessed: Assessed) -> SectionReport:
        context, chains, found, weather = (
            self._context,
            self._chains,
            assessed.pieces,
            seen.sections,
        )
        assert weather
        limiting_h = np.zeros(len(chains.line))
        limiting_h[chains.where_least(weather.rating_mw)] = context.step_h
        by_piece = {
            "sensor": assessed.sensed
            & context.known_events.has_sensor([seen.start])[0][chains.line],
            "limiting_hours": limiting_h,
            "temperature_c": found.peak_c,
            "eto_hours": found.hot_h,
            "lots_pct": found.lots_pct,
            "estimated_lots_pct": assessed.estimated_pct,
            "lots_lost_pct": found.lots_pct - self._lots_pct,
            "depreciation_usd": found.cost_usd,
        }
        arrays = {name: values[chains.is_section] for name, values in by_piece.items()}
        path = None
        if context.scenario.world.log_sections == "step":
            parts = weather.parts.weather()
            path = SectionPath(**{name: v[:, chains.is_section] for name, v in parts.items()})
        return SectionReport(seen.start, **arrays, weather=path)


def estimated_lots_pct(
    context: Context, seen: Observation, flow_mw: Floats, lots_pct: Floats, unseen: Bools
) -> Floats:
    """By piece, after a step that each outcome of the survey is given its share of.

    On a line with no working sensor, every section is taken to have the line's general weather.
    """
    survey, known_events = context.survey, context.known_events
    assert survey
    chains, measured = survey.chains, as_sensed(context, seen)
    rating_mw = known_events.loss_of_life(seen.start).thermal.rating_mw(measured)[chains.line]
    shares = np.ones((len(chains.line), len(LEVELS) - 1))
    for line in np.flatnonzero(known_events.has_sensor([seen.start])[0] & chains.several).tolist():
        wind_class = np.digitize(measured.wind_speed_m_s[line], WIND_BINS_M_S)
        shares[chains.pieces(line)] = survey.of(line).section_spreads[:, wind_class]
    at_risk = np.flatnonzero(unseen & (np.abs(flow_mw) > shares[:, 0] * rating_mw))
    if not len(at_risk):
        return lots_pct

    loss_of_life = of_assets(known_events.piece_loss_of_life(seen.start), at_risk)
    weather = as_conditions({k: v[chains.line[at_risk]] for k, v in measured.weather().items()})
    wind_m_s = loss_of_life.thermal.effective_wind_m_s(
        weather.air_temperature_c, weather.irradiance_w_m2, shares[at_risk].T * rating_mw[at_risk]
    )
    outcomes = attrs.evolve(weather, wind_speed_m_s=wind_m_s, wind_angle_deg=np.asarray(90.0))
    after_pct = lots_pct.copy()
    for temperature_c, probability in zip(
        loss_of_life.thermal.temperature_c(outcomes, flow_mw[at_risk]), np.diff(LEVELS), strict=True
    ):
        hours = probability * context.step_h
        after_pct[at_risk] = loss_of_life.annealing.lots_after_pct(
            after_pct[at_risk], temperature_c, hours
        )
    return after_pct
