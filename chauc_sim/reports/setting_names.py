"""What a page calls each setting, for a reader who has never seen a scenario file."""

import re
from collections.abc import Iterable

from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support import typed
from chauc_sim.support.layers import dotted

_NAMES = {
    "start": "first day",
    "conductor.annealing_exponent": "diameter in the annealing exponent",
    "conductor.wear_lines": "lines whose loss of life counts",
    "conductor.at_end_of_life": "action at a conductor's end of life",
    "conductor.aluminium_share": "aluminium's share of strength",
    "conductor.cost_usd_per_mva_km": "cost of new conductor, $ per MVA-km",
    "conductor.end_of_life_pct": "loss of strength at end of life, %",
    "conductor.failure_mean_pct": "mean loss of strength at failure, %",
    "conductor.failure_deviation_pct": "deviation of the loss at failure, %",
    "conductor.initial_lots_mean_pct": "mean initial loss of strength, %",
    "conductor.initial_lots_spread": "spread of the initial loss of strength",
    "conductor.inertia": "thermal inertia",
    "conductor.share_by_type": "aluminium's share by conductor type",
    "conductor.adjust_emergency_rating": "weather-adjusted emergency ratings",
    "dlr.lines": "lines with sensors",
    "dlr.count": "number of lines with sensors",
    "dlr.screen_every_days": "days between screened days",
    "dlr.margin": "day-ahead derating factor",
    "dlr.price_wear": "pricing of loss of life",
    "dlr.other_lines": "rating of lines without sensors",
    "dlr.cap": "cap on dynamic ratings",
    "dlr.sensors_per_line": "sensors on each line",
    "dlr.upgraded_lines": "lines with new equipment",
    "error_scenarios.count": "number of error scenarios",
    "error_scenarios.extreme_count": "number of extreme error scenarios",
    "error_scenarios.scale": "size of the errors planned for",
    "market.gate_hour": "hour of day-ahead gate closure",
    "market.look_ahead_h": "day-ahead look-ahead, h",
    "market.recommit_hours": "hours of re-commitment",
    "market.lost_load_usd_per_mwh": "value of lost load, $/MWh",
    "qrf.confidence": "confidence of quantile ratings",
    "qrf.trees": "trees in the quantile regression forest",
    "qrf.leaf_size": "leaf size of the quantile regression forest",
    "real_time.true_cost": "redispatch at true cost",
    "real_time.sensors": "timing of sensor readings",
    "real_time.margin": "real-time derating factor",
    "real_time.margin_usd_per_mwh": "penalty on flow above the derated limit, $/MWh",
    "real_time.expected_wear": "pricing of expected loss of life",
    "security.contingencies": "contingencies",
    "security.insecure_usd_per_mwh": "penalty factor on N-1 overload, $/MWh",
    "solver.gap": "optimality gap",
    "solver.audit_every_days": "days between audits of the solver",
    "world.variation": "variation inside the hour",
    "world.errors_grow": "growth of forecast errors with lead time",
    "world.section_lines": "lines with sections",
    "world.section_km": "section length, km",
}
# The other keys read well as words, with a table's name where that adds to them.
_TABLES = {"real_time": "real-time", "world": "", "security": "", "market": "", "options": ""}
_TABLES |= {"error_scenarios": "error scenarios'", "settings": ""}
_UNITS = {"_usd_per_mwh": " price, $/MWh", "_mw": ", MW", "_c": ", °C", "_s": ", s"}
_TABLE_NAMES = {key.split(".")[0] for key in dotted(typed.plain(Scenario())) if "." in key}
_KEY = re.compile(rf"(?<![\w'.])(?:{'|'.join([*_TABLE_NAMES, 'agents', 'strategy'])})\.[\w-]+")


def setting_name(key: str) -> str:
    """In lower case. A key that is unknown here, such as a plug-in's option, is put in words."""
    if key in _NAMES:
        return _NAMES[key]
    *tables, last = key.split(".")
    suffix = next((each for each in _UNITS if last.endswith(each)), "")
    words = [*(_TABLES.get(table, table) for table in tables), last.removesuffix(suffix)]
    return " ".join(filter(None, words)).replace("_", " ") + _UNITS.get(suffix, "")


def setting_heading(key: str) -> str:
    name = setting_name(key)
    return name[:1].upper() + name[1:]


def warning_in_words(warning: str) -> str:
    """As a sentence, with each setting's name in place of its key."""
    said = _KEY.sub(lambda key: f"“{_name_in_a_warning(key[0])}”", warning)
    if said.startswith("“"):
        said = f"About {said}"
    return said[:1].upper() + said[1:] + "." * (not said.endswith("."))


def warnings_with_keys(warnings: Iterable[str]) -> list[str]:
    """Those that name a key, as they are, for the reader who will edit the scenario file."""
    return [f"A warning with its keys: {each}" for each in warnings if _KEY.search(each)]


def _name_in_a_warning(key: str) -> str:
    table, name = key.split(".")
    # The user's own names stay as they were written.
    return name if table in ("agents", "strategy") else setting_name(key)
