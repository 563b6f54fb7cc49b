"""A plan in sentences, from what `plan.json` holds."""

from collections.abc import Mapping
from typing import Any

from chauc_sim.analysis.money import Scale, dollars, ratio
from chauc_sim.analysis.paired import is_significant

Result = Mapping[str, Any]

_FAR_OFF = 1 / 3  # of the simulated saving
_NOTABLE = 0.1  # of the production saving
_DEAREST_TOLD_USD_PER_MWH = 1e5


def recommendation(result: Result) -> str:
    return " ".join([*base_case(result), *answer(result), *better_option(result)])


def base_case(result: Result) -> list[str]:
    """Nothing, unless the baseline sheds load with nothing out of service."""
    if result["base_case_adequate"]:
        return []
    estimated, simulated = result["base_case"]["estimated"], result["base_case"]["simulated"]
    if simulated and simulated["shed_days"]:
        said = f"{simulated['sentence']} Those are the simulated days."
    else:
        year = f" of year {estimated['year']}" * (estimated["year"] > 1)
        said = (
            f"{estimated['sentence']} That is in {estimated['hours']:,} sampled hours{year}, and "
            f"comes to about {_rough(estimated['unserved_mwh_per_year'])} MWh a year."
        )
    return [said, "A planner would mend that first, so the reliability benefit is not counted."]


def answer(result: Result) -> list[str]:
    """What to build, what that is worth, and how it fares in the worst case that was tried."""
    best, sensed = _best_and_sensed(result)
    if not (sensed and result["lines"]):
        if best:
            said = f"Sensors do not pay here, but {what(best)} would."
            return [said, *_worth(best, result), *_worst(result["other_what_ifs"])]
        if not result["bottlenecks"]:
            return ["Nothing pays here: no line that may be equipped binds in the sampled hours."]
        within = " within the budget" * (result["assumptions"]["budget_usd"] is not None)
        return [f"Nothing pays here{within}: no option saves more than it costs."]
    lines = _lines(sensed["lines"])
    if sensed["net_usd_per_year"] <= 0:
        return [f"As asked, sensors on {lines} do not pay.", *_worth(sensed, result)]
    return [f"Put sensors on {lines}.", *_worth(sensed, result), *_worst(result["what_ifs"])]


def better_option(result: Result) -> list[str]:
    """Where sensors are recommended, and another option is worth more."""
    best, sensed = _best_and_sensed(result)
    if not (best and sensed and result["lines"]) or best is sensed:
        return []
    clear = best["simulated"] and _clearly_better(best, sensed)
    said = [
        f"Another option {'gains' if clear else 'may gain'} more: {what(best)}.",
        _production(best),
        f"After its costs it gains {'' if best['simulated'] else 'an estimated '}"
        f"{_usd(best['net_usd_per_year'])} a year, against {_usd(sensed['net_usd_per_year'])} for "
        "the sensors.",
    ]
    if best["simulated"] and not clear:
        said.append("That lead could be chance.")
    return [*said, *_worst(result["other_what_ifs"])]


def _best_and_sensed(result: Result) -> tuple[Result | None, Result | None]:
    rows = result["options"]
    best = next((row for row in rows if row["option"] == result["best_option"]), None)
    return best, next((row for row in rows if row["kind"] == "sensors"), None)


def _worth(row: Result, result: Result) -> list[str]:
    said = [_production(row, " against ambient-adjusted ratings")]
    if result["base_case_adequate"] and abs(row["unserved_mwh_per_year"]) >= 1:
        mwh, usd = row["unserved_mwh_per_year"], row["reliability_usd_per_year"]
        said.append(
            f"It also {'avoids' if mwh > 0 else 'adds'} {_rough(abs(mwh))} MWh a year of unserved "
            f"energy, which is worth {_usd(abs(usd))}."
        )
    if -row["conductor_life_usd_per_year"] > _NOTABLE * abs(row["production_usd_per_year"]):
        said.append(f"At first it uses up {_yearly(row, 'conductor_life_', -1)} of conductor life.")
    if row["net_usd_per_year"] > 0 and (times := row["benefit_cost_ratio"]):
        said.append(
            f"Over {row['life_years']:g} years its benefits are {ratio(times)} times its costs"
            f"{_mostly(row, result)}."
        )
    if row["simulated"] and not row["shown"] and row["net_usd_per_year"] > 0:
        said.append("That it pays could be chance.")
    return said


def _production(row: Result, against: str = "") -> str:
    sign = 1 if row["production_usd_per_year"] >= 0 else -1
    return (
        f"That {'cuts' if sign > 0 else 'raises'} production cost by "
        f"{_yearly(row, 'production_', sign)}{against}, for {_usd(row['capital_usd'])} of capital."
    )


def _mostly(row: Result, result: Result) -> str:
    """Where the largest benefit is not the one that the headline gives."""
    usd = {
        "": row["production_usd_per_year"],
        ", mostly by sparing conductors": row["conductor_life_usd_per_year"],
        ", mostly by avoiding overload after outages": row["risk_usd_per_year"],
        ", mostly by serving more load": row["reliability_usd_per_year"]
        * result["base_case_adequate"],
    }
    return max(usd, key=lambda words: usd[words])


def _worst(what_ifs: list[Result]) -> list[str]:
    worst = min(what_ifs[1:], key=lambda row: row["net_usd_per_year"])
    usd = worst["net_usd_per_year"]
    verdict = "still gains" if usd > 0 else "loses"
    return [
        f"In the worst case tried, with {worst['if']}, it {verdict} an estimated {_usd(abs(usd))} "
        "a year after its costs."
    ]


def _clearly_better(one: Result, other: Result) -> bool:
    """Whether one's interval of net benefit lies wholly above the other's, which may pay."""
    low, high = one["net_low_usd_per_year"], other["net_high_usd_per_year"]
    if low is None or high is None or high <= 0:
        return False
    net, other_net = one["net_usd_per_year"], other["net_usd_per_year"]
    return is_significant(net - other_net, (net - low) + (high - other_net), one_sided=True)


def details(result: Result) -> list[str]:
    """How the sensors are used, and what would change the answer."""
    return [*_operation(result), *_with_reliability(result), *_overload(result)]


def _operation(result: Result) -> list[str]:
    if not result["lines"]:
        return []
    count = sum(row["sensors"] for row in result["equipped"])
    cut = any(row["sections"] for row in result["equipped"])
    said = [
        f"The plan has {count} sensor{'s' * (count > 1)}, and real-time dispatch uses "
        f"{result['real_time_margin']:.0%} of the measured rating."
        + " These lines have no sections, so sensors are taken to see all of each."
        * (not cut)
    ]
    if cha := result["cha"]:
        verdict = "adds nothing clear"
        if cha["shown"]:
            verdict = "adds to that" if cha["saving_usd_per_year"] > 0 else "costs more than that"
        said.append(
            f"Conductor-health-aware unit commitment (CHA) {verdict}: beyond the sensors it saves "
            f"{_yearly(cha, 'production_')} of production cost, {_yearly(cha, 'reliability_')} in "
            f"reliability and {_yearly(cha, 'conductor_life_')} of conductor life."
        )
    return said


def _with_reliability(result: Result) -> list[str]:
    if result["base_case_adequate"]:
        return []
    if not (chosen := result["with_reliability"]):
        return ["Nothing would pay even if the reliability benefit counted."]
    return [
        f"If the reliability benefit counted, the plan would choose {what(chosen)}, which would "
        f"save an estimated {_usd(chosen['production_usd_per_year'])} a year of production cost "
        f"and {_usd(chosen['reliability_usd_per_year'])} in unserved energy."
    ]


def _overload(result: Result) -> list[str]:
    best, _ = _best_and_sensed(result)
    price, said = result["assumptions"]["overload_usd_per_mwh"], []
    if best and abs(more_mwh := best["more_true_insecure_mwh_per_year"]) >= 1:
        said.append(
            f"The best option {'adds' if more_mwh > 0 else 'avoids'} {_rough(abs(more_mwh))} MWh a "
            f"year of overload after a line outage. {_risk(best['risk_usd_per_year'], price)}"
        )
    for side, found in result["overload_prices"].items():
        if found and found["usd_per_mwh"] < _DEAREST_TOLD_USD_PER_MWH:
            then = what(found["option"]) if found["option"] else "to build nothing"
            said.append(
                f"With overload after an outage priced {side} {_rough(found['usd_per_mwh'])} "
                f"$/MWh, the answer would be {then}."
            )
    return said


def _risk(avoided_usd: float, price: float | None) -> str:
    amount = f"a {'gain' if avoided_usd > 0 else 'cost'} of {_usd(abs(avoided_usd))} a year"
    if price is not None:
        return f"At your price of {price:,g} $/MWh that is {amount}."
    if not round(avoided_usd):
        return "It has no expected cost, since no outage with any probability makes it worse."
    return f"By each outage's probability the change is {amount}, which leaves out cascades."


def caveats(result: Result, *, with_keys: bool = True) -> list[str]:
    """What a reader must see beside the recommendation. A page gives the keys further down."""
    assumed, said = result["assumptions"], []
    if not result["confirmed"]:
        why = "it is a quick plan" if assumed["quick"] else "no option came near paying"
        if assumed["too_short"]:
            why = "the case is too short"
        said.append(
            f"Nothing was simulated, as {why}. These are screening estimates, with no unit "
            "commitment, reserves, forecast errors, drawn outages or intervals."
        )
    said += _far_off(result)
    if assumed["left_out"]:
        effect = "only the simulated figures" if result["confirmed"] else "none of these figures"
        keys = ", ".join(assumed["left_out"])
        which = f": {keys}" if with_keys else ". They are listed under Assumptions"
        said.append(
            f"The screening model leaves out {'these' if with_keys else 'some'} settings, so they "
            f"bear on {effect}{which}."
        )
    if assumed["cap_is_assumed"]:
        said.append(
            "The case lacks equipment limits for these lines, so dynamic ratings are assumed to be "
            f"capped at {assumed['cap']:g} times ambient-adjusted ones."
        )
    if assumed["days"] < 360:
        days = "one day" if assumed["days"] == 1 else f"{assumed['days']} days"
        said.append(f"The whole year is taken to be like the case's {days}.")
    if assumed["synthetic_case"]:
        said.append("The case is synthetic, in whole or in part.")
    return said


def _far_off(result: Result) -> list[str]:
    """Where the screening model missed the sensors' simulated production saving by over a third."""
    row = next((r for r in result["options"] if r["kind"] == "sensors" and r["simulated"]), None)
    if not row:
        return []
    estimated, simulated = row["estimated_production_usd_per_year"], row["production_usd_per_year"]
    if abs(estimated - simulated) <= _FAR_OFF * abs(simulated):
        return []
    low, high = row["production_low_usd_per_year"], row["production_high_usd_per_year"]
    chance = low is not None and low <= estimated <= high
    return [
        f"The screening model put the sensors' production saving at {_usd(estimated)} a year, and "
        f"the simulation at {_usd(simulated)}. "
        + "The days that were simulated are few enough to explain that. "
        * chance
        + "The screening model samples some hours, and has no unit commitment, forecast errors or "
        "day-ahead derating. Trust its curve and its sensitivities for their direction alone."
    ]


def what(row: Result) -> str:
    """An option in plain words."""
    if row["kind"] == "battery":
        return f"a battery of {row['about']}"
    if not row["lines"]:
        return f"strategy {row['option']}"
    words = {
        "acss": "high-temperature conductors (aluminium conductor, steel supported, or ACSS) on",
        "circuit": "a new circuit beside",
    }
    return f"{words.get(row['kind'], row['option'] + ' on')} {_lines(row['lines'])}"


def _yearly(row: Result, kind: str, sign: int = 1) -> str:
    usd, low, high = (row[f"{kind}{end}usd_per_year"] for end in ("", "low_", "high_"))
    if low is None:
        return f"an estimated {_usd(sign * usd)} a year"
    scale = Scale.of([usd, low, high], rough=True)
    low, high = map(scale.number, sorted([sign * low, sign * high]))
    interval = f" (95 % interval: {low} to {high})" * (low != high)
    return f"{scale.number(sign * usd)} {scale.unit} a year{interval}"


def _lines(lines: list[str]) -> str:
    *most, last = lines
    return f"lines {', '.join(most)} and {last}" if most else f"line {last}"


def _usd(usd: float) -> str:
    return dollars(usd, rough=True)


def _rough(value: float) -> str:
    """To two figures."""
    return f"{float(f'{value:.2g}'):,.10g}"
