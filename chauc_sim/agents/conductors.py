"""The conductor assets: they heat up, anneal and are replaced."""

from typing import Any

import attrs
import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import (
    DayEnded,
    Dispatch,
    HealthReport,
    HealthReset,
    Observation,
    RunStarted,
    SectionPath,
    SectionReport,
    StepBegan,
)
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.expected_loss_of_life import LEVELS, WIND_BINS_M_S
from chauc_sim.lines.exposure import Exposure, steady, unsteady
from chauc_sim.lines.loss_of_life import initial_lots_pct
from chauc_sim.scenario.events import Reconductor
from chauc_sim.support.arrays import Bools, Floats, of_assets
from chauc_sim.system.sensors import as_sensed, sensed_pieces
from chauc_sim.world.along_lines import as_conditions


class ConductorAssets:
    """They heat up, anneal and are replaced. Override `assess` to change how.

    Args:
        context: Its connection to the simulation.

    Example:
        >>> class Watched(cs.ConductorAssets):
        ...     def assess(self, observation, dispatch):
        ...         report = super().assess(observation, dispatch)
        ...         print(report.temperature_c.max())
        ...         return report
    """

    _role = "conductors"

    def __init__(self, context: Context) -> None:
        self.context = context
        scenario = context.scenario
        self._lots_pct = initial_lots_pct(context.grid, scenario.conductor, scenario.seed)
        self._end_c: Floats | None = None
        self._sections = SectionAssets(context, self._lots_pct) if context.survey else None
        self._assessed: Assessed | None = None
        context.subscribe(
            RunStarted, lambda _: context.publish(HealthReset("initial", (), self._lots_pct))
        )
        context.subscribe(StepBegan, self._reconductor)
        context.subscribe(Observation, self._on_observation)
        context.subscribe(Dispatch, self._on_dispatch)
        context.subscribe(DayEnded, self._end_the_day)

    def assess(self, observation: Observation, dispatch: Dispatch) -> HealthReport:
        """Temperatures from the full heat balance at actual flow and weather, and their damage.

        Args:
            observation: What really happened in the step.
            dispatch: Its flows.
        """
        known_events, time = self.context.known_events, dispatch.start
        loss_of_life, now, hours = (
            known_events.loss_of_life(time),
            observation.conditions,
            self.context.step_h,
        )
        known: dict[str, Floats] = {}
        deficit_m: Floats | None = None
        if self._sections and observation.sections:
            self._assessed = self._sections.assess(observation, dispatch)
            found, known = self._assessed.lines, self._assessed.known
            deficit_m = self._assessed.clearance_deficit_m
        elif self.context.scenario.conductor.inertia:
            path = observation.path.conditions(now) if observation.path else now[None]
            found = unsteady(
                loss_of_life, self._lots_pct, self._end_c, path, dispatch.flow_mw, hours
            )
        else:
            found = steady(loss_of_life, self._lots_pct, now, dispatch.flow_mw, hours)
        if deficit_m is None and loss_of_life.thermal.has_spans:
            deficit_m = loss_of_life.thermal.clearance_deficit_m(found.peak_c)
        return HealthReport(
            start=time,
            all_lines_usd=float(found.cost_usd.sum()),
            dlr_lines_usd=float(found.cost_usd[known_events.equipped([time])[0]].sum()),
            temperature_c=found.peak_c,
            lots_pct=found.lots_pct,
            lots_lost_pct=found.lots_pct - self._lots_pct,
            depreciation_usd=found.cost_usd,
            end_temperature_c=found.end_c,
            eto_hours=found.hot_h,
            clearance_deficit_m=deficit_m,
            **known,
        )

    def state(self) -> dict[str, Any]:
        sections = self._sections and self._sections.state()
        return {"lots_pct": self._lots_pct, "temperature_c": self._end_c, "sections": sections}

    def restore(self, state: dict[str, Any]) -> None:
        self._lots_pct, self._end_c = state["lots_pct"], state.get("temperature_c")
        if self._sections:
            self._sections.restore(state["sections"])

    def _on_observation(self, observation: Observation) -> None:
        self._observation = observation

    def _on_dispatch(self, dispatch: Dispatch) -> None:
        report = self.assess(self._observation, dispatch)
        self._lots_pct, self._end_c = report.lots_pct, report.end_temperature_c
        self.context.publish(report)
        if self._sections and self._assessed:
            self._sections.adopt(self._observation, self._assessed)
            if self.context.scenario.world.log_sections == "step":
                self._sections.publish()

    def _reconductor(self, step: StepBegan) -> None:
        if due := self.context.known_events.take_due(Reconductor, step.start):
            lines = np.isin(self.context.grid.ids("line"), [event.line for event in due])
            self._renew(lines, lines[Chains.of(self.context.grid).line], "reconductored")

    def _end_the_day(self, _: DayEnded) -> None:
        settings = self.context.scenario.conductor
        lines = pieces = self._lots_pct >= settings.end_of_life_pct
        if self._sections:
            self._sections.publish()
            pieces = self._sections.worn_out()
        if settings.at_end_of_life == "replace" and lines.any():
            self._renew(lines, pieces, "end of life")

    def _renew(self, lines: Bools, pieces: Bools, reason: str) -> None:
        after: dict[str, Any] = {"lots_pct": np.where(lines, 0.0, self._lots_pct)}
        if self._sections:
            after = self._sections.renew(pieces)
        self._lots_pct = after["lots_pct"]
        names = tuple(self.context.grid.lines[line].id for line in np.flatnonzero(lines))
        self.context.publish(HealthReset(reason, names, **after))


_SUMMED = "limiting_hours", "eto_hours", "lots_lost_pct", "depreciation_usd"


@attrs.frozen(eq=False)
class Assessed:
    """One step, by piece, with what it comes to for whole lines."""

    pieces: Exposure
    estimated_pct: Floats
    sensed: Bools
    lines: Exposure
    known: dict[str, Floats]  # the fields of a health report that operators go by
    clearance_deficit_m: Floats | None  # by line, if any has a span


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
        deficit_m = None
        if loss_of_life.thermal.has_spans:
            deficit_m = chains.most(loss_of_life.thermal.clearance_deficit_m(found.peak_c))
        return Assessed(found, estimated_pct, sensed, lines, known, deficit_m)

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
