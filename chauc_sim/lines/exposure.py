"""Conductor temperature, annealing and loss-of-life cost over one real-time step."""

import attrs
import numpy as np

from chauc_sim.conductor.heat_balance import INTEGRATION_STEP_S, TransientStep, transient_steps
from chauc_sim.grid.conditions import Conditions
from chauc_sim.lines.loss_of_life import LossOfLife
from chauc_sim.support.arrays import Floats, of_assets

_SAMPLES_PER_STEP = 6


@attrs.frozen(eq=False)
class Exposure:
    """By line. `hot_h` is time at elevated temperature. `end_c` is None in the steady state."""

    peak_c: Floats
    end_c: Floats | None
    hot_h: Floats
    lots_pct: Floats
    cost_usd: Floats


def steady(
    loss_of_life: LossOfLife, lots_pct: Floats, weather: Conditions, flow_mw: Floats, hours: float
) -> Exposure:
    """By the steady-state heat balance."""
    temperature_c = loss_of_life.thermal.temperature_c(weather, flow_mw)
    hot_h = np.where(temperature_c > loss_of_life.hot_above_c, hours, 0.0)
    return Exposure(
        temperature_c, None, hot_h, *loss_of_life.expose(lots_pct, temperature_c, hours)
    )


def unsteady(
    loss_of_life: LossOfLife,
    lots_pct: Floats,
    start_c: Floats | None,
    path: Conditions,
    flow_mw: Floats,
    hours: float,
    step_s: float = INTEGRATION_STEP_S,
) -> Exposure:
    """By the transient heat balance, from `start_c` or else from the steady state.

    `path` is the weather in equal parts of the step.
    """
    thermal = loss_of_life.thermal
    if start_c is None:
        start_c = thermal.temperature_c(path[0], flow_mw)
    current_a = thermal.current_a(flow_mw) * thermal.overhead
    now_c = peak_c = np.where(thermal.overhead, start_c, 0.0)
    history: list[TransientStep] = []
    for part in range(len(path)):
        weather, seconds = thermal.weather(path[part]), 3600 * hours / len(path)
        for step in transient_steps(thermal.conductor, weather, current_a, now_c, seconds, step_s):
            history.append(step)
            now_c = step.end_c
            peak_c = np.maximum(peak_c, now_c)  # it is monotonic within an integration step

    hot = np.flatnonzero(thermal.overhead & (peak_c > loss_of_life.hot_above_c))
    hot_h, after_pct = np.zeros(len(lots_pct)), lots_pct.copy()
    if len(hot):
        annealing, above_c = of_assets(loss_of_life.annealing, hot), loss_of_life.hot_above_c[hot]
        middles = (np.arange(_SAMPLES_PER_STEP)[:, None] + 0.5) / _SAMPLES_PER_STEP
        for step in history:
            samples_c = of_assets(step, hot).after(middles * step.seconds)
            sample_h = step.seconds / 3600 / _SAMPLES_PER_STEP
            hot_h[hot] += sample_h * (samples_c > above_c).sum(axis=0)
            for sample_c in samples_c[(samples_c > above_c).any(axis=1)]:
                after_pct[hot] = annealing.lots_after_pct(after_pct[hot], sample_c, sample_h)
    peak_c, now_c = (np.where(thermal.overhead, each, np.nan) for each in (peak_c, now_c))
    return Exposure(
        peak_c, now_c, hot_h, after_pct, loss_of_life.depreciation.cost_usd(lots_pct, after_pct)
    )
