"""An assessment in sentences, for the terminal and the page."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from chauc_sim.assessment.history import History
from chauc_sim.assessment.records import duration
from chauc_sim.conductor.annealing import TRUSTED_TO_C

SCREENING = "This screens a line. It does not replace the line's design study or a survey."

_LONGEST_LIFE_YEARS = 100
_A_YEAR_H, _POOR_FIT_C = 0.9 * 8760, 5.0
_SUN = {
    "measured": "Sunshine is the weather's irradiance, taken as falling on the conductor.",
    "sun": "Sunshine is that of a clear sky, by the sun's position, which errs on the hot side.",
    "fixed": "Sunshine is fixed, by day and by night.",
}


def when(time: object) -> str:
    stamp = pd.Timestamp(str(time))
    return f"{stamp.day} {stamp:%B %Y at %H:%M}"


def hours(count: float) -> str:
    return duration(count) if count else "0"


def years(count: float) -> str:
    if count > _LONGEST_LIFE_YEARS:
        return f"over {_LONGEST_LIFE_YEARS} years"
    if count >= 1:
        rough = float(f"{count:.2g}")
        return "1 year" if rough == 1 else f"{rough:g} years"
    days = round(365 * count)
    return f"{days} days" if days > 1 else "a day at most" if count else "no time"


def verdict(history: History, found: dict[str, Any]) -> list[str]:
    """How hot it ran, its clearance, its life and what limits it: a sentence each."""
    above = (
        f"was above its limit of {found['normal_temperature_c']:.0f} °C for "
        f"{duration(found['hours_above_normal'])}"
        if found["hours_above_normal"]
        else f"did not stay above its limit of {found['normal_temperature_c']:.0f} °C"
        if found["hottest_c"] > found["normal_temperature_c"] + 0.01
        else f"stayed within its limit of {found['normal_temperature_c']:.0f} °C"
    )
    over_h = found.get("hours_above_equipment_limit", 0)
    return [
        f"The conductor reached {found['hottest_c']:.0f} °C, on {when(found['hottest_at'])}, and "
        f"{above} in the {duration(found['hours'])} assessed.",
        clearance(history, found),
        life(found),
        f"Its normal rating is limited by {found['limited_by']}.",
        *[f"The current passed its equipment's limit for {hours(over_h)}."] * bool(over_h),
    ]


def clearance(history: History, found: dict[str, Any]) -> str:
    if "least_clearance_m" not in found:
        return "Clearance was not assessed, as no span with its height is given."
    least_m, number = found["least_clearance_m"], found["least_clearance_span"]
    needed_m = history.line.spans[number - 1].span.min_clearance_m
    text = f"The least clearance was {least_m:.2f} m, at span {number}"
    if needed_m is None:
        return f"{text}."
    if least_m >= needed_m:
        return f"{text}, which is {least_m - needed_m:.2f} m more than it needs."
    return (
        f"{text}, which is {needed_m - least_m:.2f} m too little; clearance was short for "
        f"{duration(found['clearance_violation_hours'])}."
    )


def life(found: dict[str, Any]) -> str:
    usual, low, high = (years(found[f"years_left{end}"]) for end in ("", "_low", "_high"))
    if not found["years_left"]:
        return f"It has lost {found['lots_pct']:.1f} % of its strength, which ends its life."
    if found["years_left_low"] > _LONGEST_LIFE_YEARS:
        return f"At this duty, loss of strength from heat would take {usual} to end its life."
    other = f"{low} in less wind" + f", or {high} in more" * (high != usual)
    return f"At this duty, loss of strength from heat would end its life in {usual} ({other})."


def cautions(history: History, found: dict[str, Any]) -> Iterator[str]:
    if found["synthetic"]:
        yield "The current and the weather are synthetic."
    if found["hours_left_out"]:
        yield f"Gaps in the data leave out {duration(found['hours_left_out'])}."
    if found["hours"] < _A_YEAR_H:
        yield "The record is shorter than a year, so other seasons may give another remaining life."
    if found["hottest_c"] > TRUSTED_TO_C and history.line.conductor.kind != "ACSS":
        yield f"Above {TRUSTED_TO_C:g} °C the loss of strength is extrapolated."
    if found.get("model_rmse_c", 0) > _POOR_FIT_C:
        yield (
            f"The model misses the measured temperature by {found['model_rmse_c']:.0f} °C, so the "
            "weather may not be the line's."
        )


def assumptions(history: History) -> Iterator[str]:
    line = history.line
    file, conductor = line.file, line.conductor

    def usual(*keys: str) -> str:
        return "" if line.stated.issuperset(keys) else " (by default)"

    bundle = f", in bundles of {file.conductors_per_phase}" * (file.conductors_per_phase > 1)
    yield (
        f"The conductor is {line.conductor_name} ({conductor.kind}){bundle}, "
        f"with an emissivity of {conductor.emissivity:g} and an absorptivity of "
        f"{conductor.absorptivity:g}. The line runs at a bearing of {file.bearing_deg:g}°, "
        f"{file.elevation_m:g} m above sea level{usual('elevation_m')}."
    )
    yield (
        f"Temperatures are calculated, by the transient heat balance of IEEE Std 738, in steps of "
        f"{60 * history.step_h:.0f} minutes. The conductor is in a steady state at the start and "
        f"after each gap. Times are standard time, UTC{file.utc_offset_h:+g}."
    )
    if conductor.heat_capacity_j_per_m_k is None:
        yield "Its heat capacity is not given, and is Drake's, scaled by cross-section."
    yield (
        f"One site's weather holds for the whole line, though a sheltered span will run hotter. "
        f"The wind is measured at {file.measured_at_m:g} m{usual('measured_at_m')}, and the "
        f"conductor hangs at {file.conductor_height_m:g} m{usual('conductor_height_m')}. "
        f"{_SUN[history.solar]}"
    )
    yield (
        f"The static weather is {file.static_air_temperature_c:g} °C"
        f"{usual('static_air_temperature_c')}, a crosswind of {file.static_wind_m_s:g} m/s"
        f"{usual('static_wind_m_s')} and {file.irradiance_w_m2:,.0f} W/m² of sun. The conductor's "
        f"normal temperature is {line.normal_c:g} °C{usual('normal_temperature_c')}."
        + " Its emergency temperature is a default." * (file.emergency_temperature_c is None)
        + " No limit of terminal equipment is given." * (file.equipment_limit_a is None)
    )
    share = float(np.max(line.annealing.aluminium_share))
    yield (
        f"The conductor began with {file.initial_lots_pct:g} % of its strength lost"
        f"{usual('initial_lots_pct')}, and its life ends at {file.end_of_life_pct:g} %"
        f"{usual('end_of_life_pct')}. The loss follows Harvey's annealing equations, and the "
        f"aluminium bears {100 * share:.0f} % of the strength. Corrosion, fatigue and joints, "
        "which often end a line's life first, are not assessed."
    )
    if line.spans:
        yield from _about_spans(history)


def _about_spans(history: History) -> Iterator[str]:
    line = history.line
    model = (
        "stress-strain polynomials"
        if line.conductor.stress_strain
        else "a simple linear model of permanent stretch, for want of stress-strain polynomials"
    )
    yield (
        f"Sag is by the ruling-span method, with {model}. Spans and the ground are level. "
        "Clearance is in the final state, after creep and any stated heavy load; creep at high "
        "temperature is left out."
    )
    for number, strung in enumerate(line.spans, 1):
        span, strength_n = strung.span, line.conductor.rated_strength_n
        tension_n = strung.tension_n(span.at_c, "initial")
        share = f" ({100 * tension_n / strength_n:.0f} % of rated strength)" if strength_n else ""
        knee = f" Its knee point is at {strung.knee_c:.0f} °C." * (not math.isnan(strung.knee_c))
        yield (
            f"Span {number} is {span.length_m:g} m long, with a ruling span of "
            f"{strung.ruling_m:.0f} m, and was strung to {tension_n / 1e3:.1f} kN{share} at "
            f"{span.at_c:g} °C{', as its surveyed sag implies' * bool(span.sag_m)}.{knee}"
        )
