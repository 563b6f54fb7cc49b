"""What a line's history comes to: its hours by temperature, hottest events, limits and life."""

import math
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.assessment.history import History
from chauc_sim.assessment.line_file import USUAL_EMERGENCY_C, SingleLine
from chauc_sim.conductor.annealing import ONSET_C, TRUSTED_TO_C
from chauc_sim.conductor.heat_balance import Weather
from chauc_sim.support.arrays import of_assets

RATINGS = "static", "ambient", "dynamic"

_EVENTS, _EVENT_APART_H = 10, 12
_ROUNDING_C = 0.01


def limits_c(line: SingleLine) -> tuple[float, float]:
    """The temperatures that its normal and its emergency ratings hold, within its clearance."""
    thermal = line.thermal
    return float(np.max(thermal.normal_c)), float(np.max(thermal.emergency_c(USUAL_EMERGENCY_C)))


def limits(line: SingleLine) -> pd.DataFrame:
    """The current that each of its limits allows in the static weather, normal and emergency."""
    file, span = line.file, line.critical_span
    unlimited = attrs.evolve(line, file=attrs.evolve(file, spans=(), max_temperature_c=None))

    def by_heat(name: str, *held_c: float) -> tuple[Any, ...]:
        return name, *(float(line.ampacity_a(line.static_weather, t_c)) for t_c in held_c)

    rows = [by_heat("conductor temperature", *limits_c(unlimited))]
    if span or file.max_temperature_c:
        clearance_c = float(line.thermal.clearance_c[0])
        rows.append(by_heat("clearance", clearance_c, clearance_c))
    if normal_a := file.equipment_limit_a:
        rows.append(("equipment", normal_a, file.equipment_emergency_limit_a or normal_a))
    return pd.DataFrame(rows, columns=["limit", "normal_a", "emergency_a"])


def bands(history: History) -> pd.DataFrame:
    """The hours between round temperatures and the line's own limits."""
    own_c = [round(each) for each in limits_c(history.line)]
    usual_c = (
        c for c in (50, 75, ONSET_C, 125, TRUSTED_TO_C) if min(abs(c - x) for x in own_c) > 2
    )
    edges_c = [-math.inf, *sorted({*own_c, *usual_c}), math.inf]
    above_h = [history.hours_above(each) for each in edges_c]
    return pd.DataFrame(
        {"from_c": edges_c[:-1], "to_c": edges_c[1:], "hours": 0 - np.diff(above_h)}
    )


def events(history: History) -> pd.DataFrame:
    """The hottest steps, at least half a day apart, with the hours above the limit around each."""
    heating, normal_c = history.heating, limits_c(history.line)[0]
    left_c, reach = (
        np.nan_to_num(heating.peak_c, nan=-np.inf),
        round(_EVENT_APART_H / history.step_h),
    )
    hot = heating.sample_c > normal_c + _ROUNDING_C
    left_h = np.bincount(heating.sample_step, heating.sample_h * hot, len(left_c))
    steps, hours = list[int](), []
    while len(steps) < _EVENTS and np.isfinite(left_c.max()):
        steps.append(step := int(left_c.argmax()))
        around = slice(max(step - reach, 0), step + reach + 1)
        hours.append(left_h[around].sum())
        left_c[around], left_h[around] = -np.inf, 0
    columns = ["time", "temperature_c", "current_a", "air_temperature_c", "wind_speed_m_s"]
    found = history.series.loc[steps, [*columns, "wind_angle_deg"]].reset_index(drop=True)
    return found.assign(hours_above_normal=hours, cause=[_cause(history, step) for step in steps])


def _cause(history: History, step: int) -> str:
    """Whether the current was above what the static weather allows, or the weather was worse."""
    line, normal_c = history.line, limits_c(history.line)[0]
    if history.heating.peak_c[step] <= normal_c + _ROUNDING_C:
        return "within its limit"
    weather: Weather = of_assets(history.weather, np.array(step))
    static, current_a, causes = line.static_weather, history.current_a[step], []
    static_a = line.ampacity_a(static, normal_c)
    if not static_a:
        causes.append("its limit allows no current in the static weather")
    elif current_a > 1.005 * static_a:
        causes.append(
            f"current {current_a / static_a - 1:.0%} above what the static weather allows"
        )
    if line.ampacity_a(weather, normal_c) < 0.995 * static_a:
        faults = {
            "wind_speed_m_s": "calm air",
            "wind_angle_deg": "a light wind along the line",
            "air_temperature_c": "hot air",
            "irradiance_w_m2": "strong sun",
        }

        def mended_a(name: str) -> float:
            mended = attrs.evolve(weather, **{name: getattr(static, name)})
            return float(line.ampacity_a(mended, normal_c))

        causes.append(faults[max(faults, key=mended_a)])
    return ", and ".join(causes).replace("%", " %") or "heat left from the steps before"


def headroom(history: History) -> pd.DataFrame:
    """By kind of rating: its mean, the hours that the current passed it, and those it was unsafe.

    A rating is unsafe where it is above what the weather allowed.
    """
    series, rows = history.series[history.assessed], []
    for kind in RATINGS:
        rating_a = series[f"{kind}_rating_a"]
        over, unsafe = series["current_a"] > rating_a, rating_a > 1.001 * series["dynamic_rating_a"]
        rows.append((kind, rating_a.mean(), *(history.step_h * x.sum() for x in (over, unsafe))))
    return pd.DataFrame(rows, columns=["rating", "mean_a", "hours_exceeded", "hours_unsafe"])


def summary(history: History) -> dict[str, Any]:
    """The headline figures, as plain data. A life that annealing never ends is infinite."""
    line, series, peak_c = history.line, history.series, history.heating.peak_c
    (normal_c, emergency_c), by_limit = limits_c(line), limits(line).set_index("limit")
    hottest = int(np.nanargmax(peak_c))
    doubt = line.file.wind_uncertainty
    calmer = history.heating_in(1 - doubt)
    years_left = history.years_left(history.heating)
    # More wind cannot shorten a life that has no end.
    windier = history.heating_in(1 + doubt) if math.isfinite(years_left) else history.heating
    found: dict[str, Any] = {
        "name": line.file.name,
        "synthetic": line.file.synthetic,
        "start": history.times[0].isoformat(),
        "end": pd.Timestamp(history.edges_s[-1], unit="s").isoformat(),
        "step_minutes": round(60 * history.step_h),
        "hours": history.hours,
        "hours_left_out": history.step_h * int((~history.assessed).sum()),
        "hottest_c": float(np.nanmax(peak_c)),
        "hottest_at": history.times[hottest].isoformat(),
        "hottest_in_less_wind_c": float(np.nanmax(calmer.peak_c)),
        "normal_temperature_c": normal_c,
        "emergency_temperature_c": emergency_c,
        "hours_above_normal": history.hours_above(normal_c + _ROUNDING_C),
        "hours_above_emergency": history.hours_above(emergency_c + _ROUNDING_C),
        "lots_pct": float(series["lots_pct"].iloc[-1]),
        "years_left": years_left,
        "years_left_low": history.years_left(calmer),
        "years_left_high": history.years_left(windier),
        "limited_by": by_limit["normal_a"].idxmin(),
        "emergency_limited_by": by_limit["emergency_a"].idxmin(),
    }
    if "clearance_m" in series and series["clearance_m"].notna().any():
        limit_c = line.critical_span.clearance_limit_c if line.critical_span else math.inf
        found |= {
            "least_clearance_m": float(series["clearance_m"].iloc[hottest]),
            "least_clearance_span": int(series["span"].iloc[hottest]),
            "clearance_limit_c": limit_c,
            "clearance_violation_hours": history.hours_above(limit_c + _ROUNDING_C),
        }
    if equipment_a := line.file.equipment_limit_a:
        found["hours_above_equipment_limit"] = history.step_h * int(
            (history.current_a > equipment_a).sum()
        )
    if history.measured_c is not None:
        errors_c = history.heating.mean_c - history.measured_c
        if len(errors_c := errors_c[np.isfinite(errors_c)]):
            found |= {
                "measured_hours": history.step_h * len(errors_c),
                "measured_hottest_c": float(np.nanmax(history.measured_c)),
                "model_bias_c": float(errors_c.mean()),
                "model_rmse_c": float(np.sqrt(np.mean(errors_c**2))),
            }
    return found
