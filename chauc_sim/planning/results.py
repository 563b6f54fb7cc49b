"""All that `plan.json` holds, and a plan's other files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from chauc_sim.analysis.base_case import BaseCase
from chauc_sim.analysis.paired import is_significant
from chauc_sim.analysis.spreadsheets import csv_text
from chauc_sim.planning import options, valuation
from chauc_sim.planning.confirming import Confirmed
from chauc_sim.planning.hours import known_system
from chauc_sim.planning.left_out import left_out
from chauc_sim.planning.objective import Objective
from chauc_sim.planning.options import Option, SensorSetup
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.planning.sampling import Period
from chauc_sim.planning.scenario_text import scenario_text
from chauc_sim.planning.screening import Screened
from chauc_sim.planning.trials import Comparison
from chauc_sim.planning.valuation import Row, Valued, estimated_row
from chauc_sim.planning.what_ifs import what_ifs
from chauc_sim.reports import plan_words, setup
from chauc_sim.store import plan_folder
from chauc_sim.support import typed
from chauc_sim.support.files import finite, write_json

_OF_THE_SENSORS = "saving_", "production_", "reliability_", "conductor_life_"


def write_results(
    out: Path, screened: Screened, confirmed: Confirmed, weeks: list[Period], costs: Path | None
) -> None:
    """`plan.json` comes last, since it marks the plan as finished."""
    problem = confirmed.problem
    result, recommended = _result(screened, confirmed)
    result["assumptions"] |= {
        "weeks": typed.plain(weeks) if confirmed.savings else [],
        "too_short": not weeks,
    }
    result = finite(result)
    result["recommendation"] = plan_words.recommendation(result)
    if not plan_folder.holds(out, costs):
        table = pd.DataFrame(map(attrs.asdict, problem.prices.costs.values()))
        plan_folder.write_editable(out, plan_folder.COSTS, csv_text(table))
    plan_folder.write_editable(out, plan_folder.SCENARIO, scenario_text(problem, recommended))
    write_json(out / plan_folder.RESULT, result)


def _result(screened: Screened, confirmed: Confirmed) -> tuple[dict[str, Any], list[Option]]:
    """What `plan.json` holds, and the options that are recommended."""
    problem, objective, sensor_setup = screened.problem, confirmed.objective, screened.sensor_setup
    valued = valuation.valued_options(screened, confirmed)
    eligible = valuation.eligible(problem, valued)
    rivals = [*eligible, *valuation.other_sensors(screened, valued)]
    best = valuation.best_of(eligible, objective)
    sensors = None
    for each in eligible:
        if each.option is screened.sensors:
            sensors = (
                each.option if each.net_usd(objective) > 0 or problem.request.include else None
            )
    recommended = list(dict.fromkeys(filter(None, [sensors, best.option if best else None])))
    rows = {
        each.option: valuation.option_row(problem, each, screened.savings[each.option], objective)
        for each in valued
    }
    figures = [f"{kind}usd_per_year" for kind in _OF_THE_SENSORS]
    figures += ["low_usd_per_year", "high_usd_per_year"] * bool(sensors and confirmed.savings)
    tried = _what_if_rows(screened, recommended, objective)
    return {
        "format_version": plan_folder.FORMAT_VERSION,
        "recommendation": "",
        "lines": list(sensors.lines) if sensors else [],
        **{name: rows[sensors][name] if sensors else 0.0 for name in figures},
        "confirmed": bool(confirmed.savings),
        "best_option": best.option.name if best else None,
        "base_case_adequate": objective.counts_reliability,
        "base_case": _base_case(screened, confirmed.base_case),
        "with_reliability": _with_reliability(rivals, objective),
        "overload_prices": valuation.switching_prices(best, rivals, objective),
        "sensors_per_line": sensor_setup.sensors_per_line if sensors else None,
        "real_time_margin": sensor_setup.derating_factor if sensors else None,
        "cha": _cha(confirmed.cha) if sensors and confirmed.cha else None,
        "bottlenecks": screened.bottlenecks,
        "options": list(rows.values()),
        "benefits": [row for each in valued for row in valuation.yearly_rows(each, objective)],
        "equipped": list(_equipped_rows(problem, sensors, sensor_setup)) if sensors else [],
        "curve": [
            {"count": len(o.lines), "lines": list(o.lines)}
            | estimated_row(s, o.investment, objective)
            for o, s in sorted(screened.curve.items(), key=lambda pair: len(pair[0].lines))
        ],
        "what_ifs": tried.pop(sensors) if sensors else [],
        "other_what_ifs": next(iter(tried.values()), []),
        "assumptions": _assumptions(screened),
    }, recommended


def _what_if_rows(
    screened: Screened, recommended: list[Option], objective: Objective
) -> dict[Option, list[Row]]:
    evaluators = {option: screened.evaluators[option] for option in recommended}
    return {
        option: [{"if": name} | estimated_row(*assumed) for name, *assumed in cases]  # type: ignore[arg-type]
        for option, cases in what_ifs(evaluators, screened.savings, objective).items()
    }


def _base_case(screened: Screened, simulated: BaseCase | None) -> dict[str, Row | None]:
    """What the baseline sheds with nothing out of service, by each of the two models."""

    def row(found: BaseCase) -> Row:
        return {
            **{
                name: getattr(found, name)
                for name in ("days", "shed_days", "unserved_mwh", "lines")
            },
            "sentence": found.sentence("with ambient-adjusted ratings"),
        }

    estimated = None
    if shortfall := screened.shortfall:
        estimated = row(shortfall.found) | {"year": shortfall.year, "hours": shortfall.hours}
        estimated["unserved_mwh_per_year"] = shortfall.mwh_per_year
    return {"estimated": estimated, "simulated": simulated and row(simulated)}  # type: ignore[dict-item]


def _with_reliability(rivals: list[Valued], objective: Objective) -> Row | None:
    """What would be chosen if the reliability benefit counted, where it does not."""
    counted = attrs.evolve(objective, counts_reliability=True)
    if objective.counts_reliability or not (best := valuation.best_of(rivals, counted)):
        return None
    return valuation.named(best.option) | estimated_row(
        best.saving, best.option.investment, counted
    )


def _cha(added: Comparison) -> Row:
    total = added["total_usd"]
    return {
        **valuation.by_kind_with_intervals(added.saving, added),
        "more_wear_usd_per_year": -added.saving["conductor_life_usd"],
        "more_true_insecure_mwh_per_year": -added.saving["true_insecure_mwh"],
        "shown": is_significant(total.value, total.half_width, added.solver_usd),
    }


def _assumptions(screened: Screened) -> dict[str, Any]:
    problem = screened.problem
    scenario, manifest = problem.scenario, problem.manifest
    return {
        "case": manifest.case.name,
        "synthetic_case": manifest.case.synthetic,
        "source": manifest.case.source,
        "forecasts": manifest.all_forecasts,
        "sections": manifest.sections,
        "first_day": str(scenario.start),
        "days": scenario.days,
        "seed": scenario.seed,
        "screened_hours": sum(len(block.times) for block in screened.evaluator.times),
        "cap": scenario.dlr.cap,
        "cap_is_assumed": problem.cap_is_assumed,
        "insecure_usd_per_mwh": scenario.security.insecure_usd_per_mwh,
        "lost_load_usd_per_mwh": scenario.market.lost_load_usd_per_mwh,
        "dearest_usd_per_mwh": problem.dearest_usd_per_mwh,
        **typed.plain(problem.request),
        "study_years": list(problem.years.study_years),
        "dollars": "real",
        "left_out": left_out(scenario),
        "costs": [attrs.asdict(cost) for cost in problem.prices.costs.values()],
        "setup": [
            setup.lines_as_built(scenario, problem.grid),
            *setup.changes(scenario),
            *setup.own_strategies(scenario),
            *setup.timeline(scenario),
        ],
        "warnings": list(problem.warnings),
    }


def _equipped_rows(
    problem: PlanningProblem, sensors: Option, sensor_setup: SensorSetup
) -> Iterator[Row]:
    grid = problem.grid
    survey = known_system(problem.case, problem.with_only(sensors.strategy)).survey
    for name in sensors.lines:
        n, sections = grid.index("line", name), grid.sections_by_line.get(name, [])
        placed = survey.of(n).sensor if survey and sections[1:] else [False] * len(sections)
        yield {
            "line": name,
            "from_bus": grid.lines[n].from_bus,
            "to_bus": grid.lines[n].to_bus,
            "length_km": float(grid.length_km[n]),
            "sensors": options.sensor_count(problem, name, sensor_setup),
            "sections": [each.id for each, has in zip(sections, placed, strict=True) if has],
        }
