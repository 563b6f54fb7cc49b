"""The expected loss-of-life cost of a flow until the next dispatch, under uncertain wind."""

import attrs
import numpy as np

from chauc_sim.conductor import piecewise
from chauc_sim.conductor.heat_balance import TransientStep, Weather, ampacity_a, temperature_c
from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.conditions import Conditions
from chauc_sim.lines.loss_of_life import LossOfLife, LossOfLifeCurves
from chauc_sim.support.arrays import Bools, Floats, Ints, of_assets

WIND_BINS_M_S = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6])
"""The edges between the bins of measured wind speed, each with its own distribution of ratings."""

LEVELS = np.array([0, 0.002, 0.01, 0.03, 0.08, 0.2, 0.4, 0.7, 1])
"""The quantile levels between outcomes. They are densest at the rare, costly lulls in the wind."""

# Breakpoints run from the flow at which annealing begins in the calmest outcome to a last flow.
# The curve is linear beyond the last, so that must lie far above the rating too. Otherwise a hot
# conductor, whose curve begins at a low flow, would price an overload far below its cost.
_BREAKPOINT_SHARES = np.array([0, 0.04, 0.08, 0.12, 0.17, 0.22, 0.28, 0.36, 0.46, 0.6, 0.78, 1])
_LAST_OVER_ONSET, _LAST_OVER_RATING = 1.9, 1.8
_STEP_S, _SAMPLES_PER_STEP = 450.0, np.array([0.25, 0.75])
_TRIAL_SHARES = np.array([0.0, 1.0, 1.5])  # of the rating, to interpolate between
_REFINING_SHARES = np.array([0.95, 1.0, 1.05])


@attrs.frozen(eq=False)
class Outlook:
    """What is known of the weather and the conductors until the next dispatch.

    `spread` holds quantiles of the next rating over the measured one, as wind bins by outcomes.
    With sections each line has its own, for a random km of it. `start_c` is the present
    temperature. Where it is unknown, as in the SCUC, a conductor starts in the steady state of the
    flow in question. A line with `unseen` sections, which have no sensor, starts in the steady
    state of each outcome, since a lull there may have lasted for any time.
    """

    spread: Floats
    hours: float
    inertia: bool
    start_c: Floats | None = None
    unseen: Bools | None = None


def expected_curves(
    loss_of_life: LossOfLife,
    lots_pct: Floats,
    conditions: Conditions,
    lines: Ints,
    outlook: Outlook,
) -> LossOfLifeCurves:
    """Expected cost curves for some lines, in each step of `conditions`: (A8), our own."""
    selected = of_assets(loss_of_life, lines)
    thermal = selected.thermal
    measured = attrs.evolve(conditions, **{k: v[:, lines] for k, v in conditions.weather().items()})
    rating_mw, now = thermal.rating_mw(measured), thermal.weather(measured)
    spread = np.broadcast_to(outlook.spread, (len(lines), *outlook.spread.shape[-2:]))
    shares = spread[np.arange(len(lines)), np.digitize(measured.wind_speed_m_s, WIND_BINS_M_S)]
    wind_m_s = thermal.effective_wind_m_s(
        measured.air_temperature_c, measured.irradiance_w_m2, np.moveaxis(shares, -1, 0) * rating_mw
    )
    outcomes = attrs.evolve(now, wind_speed_m_s=wind_m_s[:, None], wind_angle_deg=90.0)
    lull = attrs.evolve(outcomes, wind_speed_m_s=wind_m_s[:1, None])

    def trajectory(weather: Weather, current_a: Floats) -> list[TransientStep]:
        """As outcomes by currents by steps by lines."""
        count, seconds = int(np.ceil(3600 * outlook.hours / _STEP_S)), 3600 * outlook.hours
        if not outlook.inertia:
            steady_c = temperature_c(thermal.conductor, weather, current_a)
            return [TransientStep(steady_c, 0 * steady_c, np.ones(1), seconds)]
        if outlook.start_c is None:
            start_c = temperature_c(thermal.conductor, now, current_a)
        else:
            start_c = outlook.start_c[lines]
        if outlook.unseen is not None and outlook.unseen.any():
            settled_c = temperature_c(thermal.conductor, weather, current_a)
            start_c = np.where(outlook.unseen, settled_c, start_c)
        start_c = start_c + 0 * current_a * weather.wind_speed_m_s
        found = []
        for _ in range(count):
            found.append(
                TransientStep.of(thermal.conductor, weather, current_a, start_c, seconds / count)
            )
            start_c = found[-1].end_c
        return found

    rated_a = np.maximum(thermal.current_a(rating_mw), 1.0)
    trial_a = _TRIAL_SHARES[:, None, None] * rated_a
    reached_c = trajectory(lull, trial_a)[-1].end_c[0]
    # A conductor that is already hot anneals at any flow, but little more for a flow this low.
    steady_a = ampacity_a(thermal.conductor, lull, selected.hot_above_c)[0, 0]
    onset_a = np.maximum(_current_at_a(selected.hot_above_c, trial_a, reached_c), 0.5 * steady_a)
    onset_a = np.maximum(onset_a, 0.05 * rated_a)
    last_a = np.maximum(_LAST_OVER_ONSET * onset_a, _LAST_OVER_RATING * rated_a)
    current_a = onset_a + _BREAKPOINT_SHARES[:, None, None] * (last_a - onset_a)

    after_pct = lots_pct[lines]
    steps = trajectory(outcomes, current_a)
    if outlook.inertia and outlook.start_c is not None:
        # The heat that is left goes on annealing, even if the next dispatch cuts the flow back.
        cut_a, left_c = current_a[:1], steps[-1].end_c
        steps.append(TransientStep.of(thermal.conductor, outcomes, cut_a, left_c, _STEP_S))
    for step in steps:
        for share in _SAMPLES_PER_STEP:
            sample_h = step.seconds / 3600 / len(_SAMPLES_PER_STEP)
            sample_c = step.after(share * step.seconds)
            after_pct = selected.annealing.lots_after_pct(after_pct, sample_c, sample_h)
    cost_usd = np.tensordot(
        np.diff(LEVELS), selected.depreciation.cost_usd(lots_pct[lines], after_pct), 1
    )

    flow_mw = current_a * thermal.mw_per_a
    slope = piecewise.convex_slopes(flow_mw, cost_usd * STEP_H / outlook.hours)
    clearance_a = _current_at_a(thermal.max_c, trial_a, reached_c)
    if not np.isnan(thermal.max_c).all():  # a hard limit needs a second iteration
        trial_a = _REFINING_SHARES[:, None, None] * np.fmax(clearance_a, 1.0)
        clearance_a = _current_at_a(thermal.max_c, trial_a, trajectory(lull, trial_a)[-1].end_c[0])
    clearance_mw = clearance_a * thermal.mw_per_a
    return LossOfLifeCurves.through(
        lines, flow_mw, slope, flow_mw[0] - rating_mw, clearance_mw - rating_mw
    )


def _current_at_a(wanted_c: Floats, trial_a: Floats, reached_c: Floats) -> Floats:
    """The current that gives a temperature, interpolated in I^2 between three trial currents."""
    upper = wanted_c > reached_c[1]
    (low, high), (low_c, high_c) = (np.where(upper, x[1:], x[:2]) for x in (trial_a**2, reached_c))
    squared = low + (high - low) * (wanted_c - low_c) / (high_c - low_c)
    return np.asarray(np.sqrt(np.maximum(squared, 0)))
