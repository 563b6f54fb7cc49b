"""A plan in sentences, from what `plan.json` holds."""

from collections.abc import Mapping
from typing import Any

from chauc_sim.analysis.names import rough_millions
from chauc_sim.analysis.paired import is_significant

Result = Mapping[str, Any]


def recommendation(result: Result) -> str:
    rows = {row["option"]: row for row in result["options"]}
    best = rows.get(result["best_option"])
    sensed = next((row for row in rows.values() if row["kind"] == "sensors"), None)
    if not (sensed and result["lines"]):
        if best:
            return f"Sensors do not pay here, but {_what(best)} would: {_worth(best)}"
        if not result["bottlenecks"]:
            return "Nothing pays here: no line that may be equipped binds in the sampled hours."
        within = " within the budget" * (result["assumptions"]["budget_usd"] is not None)
        return f"Nothing pays here{within}: no option saves more than its cost and its risk."
    said = f"Put sensors on {_lines(sensed['lines'])}: {_worth(sensed)}"
    if sensed["net_usd_per_year"] <= 0:
        said = f"As asked, sensors on {_lines(sensed['lines'])} do not pay: {_worth(sensed)}"
    if best and best is not sensed:
        doubt = "" if _clearly_better(best, sensed) else ", though the difference could be chance,"
        usd = best["saving_usd_per_year"]
        said += (
            f" Better still{doubt} would be "
            f"{_what(best)}, which would {'save' if usd > 0 else 'cost'} {_usd(abs(usd))} a year"
            f"{' more to run' * (usd <= 0)}{_price(best)}."
        )
    return said


def _clearly_better(one: Result, other: Result) -> bool:
    """Whether one's interval of net benefit lies wholly above the other's, which may pay."""
    low, high = one["net_low_usd_per_year"], other["net_high_usd_per_year"]
    if low is None or high is None or high <= 0:
        return False
    net, other_net = one["net_usd_per_year"], other["net_usd_per_year"]
    return is_significant(net - other_net, (net - low) + (high - other_net), one_sided=True)


def caveats(result: Result) -> list[str]:
    """What a reader must see beside the recommendation."""
    assumed, said = result["assumptions"], []
    if not result["confirmed"]:
        why = "it is a quick plan" if assumed["quick"] else "no option came near paying"
        if assumed["too_short"]:
            why = "the case is too short"
        said.append(
            f"Nothing was simulated, as {why}. These are screening estimates, with no unit "
            "commitment, forecast errors or intervals."
        )
    if assumed["cap_is_assumed"]:
        said.append(
            f"The case states no equipment limits, so dynamic ratings are assumed to be capped at "
            f"{assumed['cap']:g} times ambient-adjusted ones."
        )
    if assumed["days"] < 360:
        days = "one day" if assumed["days"] == 1 else f"{assumed['days']} days"
        said.append(f"The whole year is taken to be like the case's {days}.")
    if any(abs(row["more_true_insecure_mwh_per_year"]) >= 1 for row in result["options"]):
        said.append(
            "Options are ranked with post-contingency overload at a penalty factor of "
            f"{assumed['insecure_usd_per_mwh']:,.0f} $/MWh."
        )
    if assumed["synthetic_case"]:
        said.append("The case is synthetic, in whole or in part.")
    return said


def operation(result: Result) -> list[str]:
    """How the sensors are to be placed and used, and what CHA adds."""
    if not result["lines"]:
        return []
    count = sum(row["sensors"] for row in result["equipped"])
    cut = any(row["sections"] for row in result["equipped"])
    said = [
        f"That is {count} sensor{'s' * (count > 1)}, and real-time dispatch uses "
        f"{result['real_time_margin']:.0%} of the rating that they give."
        + " These lines have no sections, so sensors are taken to see all of each."
        * (not cut)
    ]
    if cha := result["cha"]:
        verdict, more_usd = "adds nothing clear", cha["more_wear_usd_per_year"]
        if cha["shown"]:
            verdict = "adds to that" if cha["saving_usd_per_year"] > 0 else "costs more than that"
        said.append(
            f"Conductor-health-aware unit commitment (CHA) {verdict}: it saves {_saving(cha)} "
            f"more, with {_usd(abs(more_usd))} a year {'more' if more_usd > 0 else 'less'} loss "
            "of life in conductors."
        )
    return said


def _worth(row: Result) -> str:
    said = f"that saves {_saving(row)} against ambient-adjusted ratings"
    if row["saving_usd_per_year"] < 0:
        said = f"that costs {_saving(_as_cost(row))} more to run than ambient-adjusted ratings"
    said += _price(row)
    unsure = row["simulated"] and not row["shown"] and row["net_usd_per_year"] > 0
    return said + "." + " That it pays could be chance." * unsure


def _price(row: Result) -> str:
    """What an option costs in capital, and in risk."""
    said = f", for {_usd(row['capital_usd'])} of capital"
    more_mwh = row["more_true_insecure_mwh_per_year"]
    if more_mwh >= 1:
        said += f" and {more_mwh:,.0f} MWh a year more post-contingency overload"
    if row["npv_usd"] < 0 < row["net_usd_per_year"]:
        avoided = f"{-more_mwh:,.0f} MWh a year of post-contingency overload"
        said += f"; it pays only by avoiding {avoided}"
    return said


def _as_cost(row: Result) -> Result:
    """A saving below zero, as a cost."""
    low, high = row["low_usd_per_year"], row["high_usd_per_year"]
    return {
        "saving_usd_per_year": -row["saving_usd_per_year"],
        "low_usd_per_year": high and -high,
        "high_usd_per_year": low and -low,
    }


def _saving(row: Result) -> str:
    low, high = row["low_usd_per_year"], row["high_usd_per_year"]
    if low is None:
        return f"an estimated {_usd(row['saving_usd_per_year'])} a year"
    interval = f"{rough_millions(low)} to {rough_millions(high)}"
    return f"{_usd(row['saving_usd_per_year'])} a year ({interval})"


def _what(row: Result) -> str:
    if row["kind"] == "battery":
        return f"a battery of {row['about']}"
    return (
        f"{row['option']} on {_lines(row['lines'])}"
        if row["lines"]
        else f"strategy {row['option']}"
    )


def _lines(lines: list[str]) -> str:
    *most, last = lines
    return f"lines {', '.join(most)} and {last}" if most else f"line {last}"


def _usd(usd: float) -> str:
    return f"{rough_millions(usd)} M$"
