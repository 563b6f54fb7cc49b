"""What each quantity is called, and its unit: the same in sentences, tables and figures."""

import pandas as pd

from chauc_sim.analysis.money import Scale

TWINS = {
    "reserve_usd": "redispatch_usd",
    "reserve_usd_per_day": "redispatch_usd_per_day",
    "days_ahead": "days_cheaper",
    "mean_rise": "mean_ratio",
    "most_rise": "max_ratio",
}
"""Columns whose names mislead, each with the better name under which frames also give it."""

_NAMES = {
    "after_a_loss": "Post-contingency temperature",
    "break_even": "Break-even",
    "co2": "CO2",
    "co2_unknown": "Output with unknown CO2",
    "coverage": "Coverage",
    "day_ahead": "Day-ahead",
    "depreciation": "Loss of life",
    "depreciation_all_lines": "Loss of life on all lines",
    "depreciation_dlr_lines": "Loss of life on lines with sensors",
    "dumped": "Over-generation",
    "errors_met": "Actual errors",
    "eto_hours": "Hot hours",
    "eto_line_hours": "Hot line-hours",
    "expected_contingency": "Expected contingency cost",
    "gap": "Optimality gap",
    "high": "To",
    "insecure": "N-1 overload at own limits",
    "link_rent": "Of the rent, to links",
    "load_shed": "Unserved energy",
    "loss": "Measured suboptimality",
    "low": "95 % from",
    "main_part": "Main source",
    "max_gap": "Largest optimality gap",
    "max_ratio": "Largest ratio",
    "max_temperature": "Hottest",
    "mean_eto": "Mean peak when hot",
    "mean_lead_h": "Mean lead time",
    "mean_gap": "Mean optimality gap",
    "more_load_shed": "More unserved energy",
    "more_true_insecure": "More N-1 overload at actual ratings",
    "more_true_overload": "More overload at actual ratings",
    "more_wear": "More loss of life",
    "net": "Annualised net benefit",
    "outage_shed": "Paid by drawn outages",
    "nominal_coverage": "Nominal coverage",
    "over_estimation": "Over-estimation",
    "overload": "Overload at own limits",
    "post_contingency_rent": "Of it, from N-1 limits",
    "production": "Production cost",
    "real_time_starts": "Real-time starts",
    "reserve": "Redispatch",
    "room": "Mean headroom",
    "saving_rate": "Share",
    "shift_factor": "PTDF",
    "shown": "Verdict",
    "solver": "Solver error",
    "storage_revenue": "Of the revenue, to storage",
    "true_insecure": "N-1 overload at actual ratings",
    "true_overload": "Overload at actual ratings",
    "unpaid_contingency": "Not in the total",
    "years_left_high": "With more wind",
    "years_left_low": "With less wind",
    "worst_loss": "Worst contingency",
    "worth": "Marginal value",
}
_WORDS = {"lots": "LoTS", "dlr": "DLR", "mae": "MAE", "crps": "CRPS", "npv": "NPV"}
# A column's suffix: its unit, a factor, and the decimals to show. `Money` writes dollars.
_UNITS = {
    "_usd_per_day": ("M$ a day", 1, None),
    "_usd_per_year": ("M$ a year", 1, None),
    "_usd_per_mwh": ("$ per MWh", 1, 0),
    "_usd_per_mw": ("$ per MW", 1, 0),
    "_mwh_per_day": ("MWh a day", 1, 0),
    "_mwh_per_year": ("MWh a year", 1, 0),
    "_usd": ("M$", 1, None),
    "_mwh": ("MWh", 1, 0),
    "_mw": ("MW", 1, 0),
    "_km": ("km", 1, 0),
    "_m": ("m", 1, 2),
    "_t": ("t", 1, 0),
    "_pct": ("%", 1, 3),
    "_c": ("°C", 1, 1),
    "_rate": ("%", 100, 1),
    "coverage": ("%", 100, 1),
    "_lead_h": ("h", 1, 1),
    "_gap": ("%", 100, 2),
    "_hours": ("", 1, 2),
}


def with_twins(frame: pd.DataFrame) -> pd.DataFrame:
    """Add the twin of each column that has one, at the end so that no column moves."""
    return frame.assign(**{twin: frame[old] for old, twin in TWINS.items() if old in frame})


def _suffix(column: str) -> str:
    """The name of a swept setting has a dot, and is shown as it is."""
    return next((each for each in _UNITS if column.endswith(each) and "." not in column), "")


def name(column: str) -> str:
    if "." in column:
        return column
    stem = column.removesuffix(_suffix(column)) if _suffix(column) != "_hours" else column
    words = " ".join(_WORDS.get(word, word) for word in stem.split("_"))
    return _NAMES.get(column) or _NAMES.get(stem) or words[:1].upper() + words[1:]


def unit(column: str) -> str:
    return _UNITS[suffix][0] if (suffix := _suffix(column)) else ""


def number(column: str, value: float, whole: bool, scale: Scale) -> str:
    """`whole` says that a column with no unit holds counts."""
    _, factor, decimals = _UNITS.get(_suffix(column), ("", 1, 0 if whole else 2))
    if abs(value) > 1e21:
        return "\u2212" * (value < 0) + "\u221e"
    return scale.number(value) if decimals is None else f"{value * factor:z,.{decimals}f}"
