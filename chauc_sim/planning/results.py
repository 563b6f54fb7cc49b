"""A plan's results: each option valued over its life, the what-ifs, and their files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
import tomli_w

from chauc_sim.analysis.paired import is_significant
from chauc_sim.analysis.tables import csv_text
from chauc_sim.planning import options
from chauc_sim.planning.confirming import Confirmed
from chauc_sim.planning.costs import Investment
from chauc_sim.planning.evaluator import Evaluator
from chauc_sim.planning.hours import known_system
from chauc_sim.planning.options import Option, SensorSetup
from chauc_sim.planning.problem import BASELINE, PlanningProblem
from chauc_sim.planning.sampling import Period
from chauc_sim.planning.screening import Screened
from chauc_sim.planning.screening_model import Outcome
from chauc_sim.planning.trials import Comparison
from chauc_sim.reports import plan_words, setup
from chauc_sim.store import plan_folder
from chauc_sim.study.scenario_file import FORMAT_VERSION
from chauc_sim.support import typed
from chauc_sim.support.files import finite, write_atomically, write_json
from chauc_sim.support.layers import merged

Row = dict[str, Any]

_LOWER_CAP, _COST_MULTIPLE, _SECTION_KM = 1.1, 3, 5.0


def write_results(
    out: Path,
    problem: PlanningProblem,
    screened: Screened,
    confirmed: Confirmed,
    weeks: list[Period],
) -> None:
    """`plan.json` comes last, since it marks the plan as finished."""
    result, recommended = _result(problem, screened, confirmed)
    result["assumptions"] |= {
        "weeks": typed.plain(weeks) if confirmed.savings else [],
        "too_short": not weeks,
    }
    result = finite(result)
    result["recommendation"] = plan_words.recommendation(result)
    costs = pd.DataFrame(map(attrs.asdict, problem.prices.costs.values()))
    write_atomically(out / plan_folder.COSTS, csv_text(costs).encode())
    write_atomically(out / plan_folder.SCENARIO, _scenario_text(problem, recommended).encode())
    write_json(out / plan_folder.RESULT, result)


def _result(
    problem: PlanningProblem, screened: Screened, confirmed: Confirmed
) -> tuple[dict[str, Any], list[Option]]:
    """What `plan.json` holds, and the options that pay and are recommended."""
    price, simulated = problem.insecure_usd_per_mwh, {option.name for option in confirmed.savings}
    savings = {
        o: Comparison.of(s, price) for o, s in screened.savings.items() if o.name not in simulated
    }
    rows = {o: _option_row(problem, o, s) for o, s in (confirmed.savings | savings).items()}
    # Where some were simulated, an estimate alone is no ground to recommend another.
    paying = [
        option
        for option, row in sorted(rows.items(), key=lambda pair: -pair[1]["net_usd_per_year"])
        if row["net_usd_per_year"] > 0
        and row["within_budget"]
        and (row["simulated"] or not simulated)
    ]
    sensor_option = (
        confirmed.sensors if confirmed.sensors in paying or problem.request.include else None
    )
    own = rows[sensor_option] if sensor_option else {"saving_usd_per_year": 0.0}
    figures = [
        "saving_usd_per_year",
        *["low_usd_per_year", "high_usd_per_year"] * bool(sensor_option and simulated),
    ]
    result = {
        "format_version": plan_folder.FORMAT_VERSION,
        "recommendation": "",
        "lines": list(sensor_option.lines) if sensor_option else [],
        **{name: own[name] for name in figures},
        "confirmed": bool(simulated),
        "best_option": paying[0].name if paying else None,
        "sensors_per_line": confirmed.sensor_setup.sensors_per_line if sensor_option else None,
        "real_time_margin": confirmed.sensor_setup.derating_factor if sensor_option else None,
        "cha": _cha(confirmed.cha) if sensor_option and confirmed.cha else None,
        "bottlenecks": screened.bottlenecks,
        "options": sorted(rows.values(), key=lambda row: -row["net_usd_per_year"]),
        "equipped": list(_equipped_rows(problem, sensor_option, confirmed.sensor_setup))
        if sensor_option
        else [],
        "curve": [
            {
                "count": len(o.lines),
                "lines": list(o.lines),
                **_estimated_row(problem, s, o.investment),
            }
            for o, s in _curve(screened, confirmed)
        ],
        "what_ifs": [
            {"if": name, **_estimated_row(problem, saving, investment)}
            for name, saving, investment in (
                _what_ifs(screened.evaluator, sensor_option) if sensor_option else ()
            )
        ],
        "assumptions": _assumptions(problem, screened),
    }
    return result, list(dict.fromkeys(filter(None, [sensor_option, *paying[:1]])))


def _curve(screened: Screened, confirmed: Confirmed) -> list[tuple[Option, Outcome]]:
    """The best set of each size. A runner-up that the simulation preferred stands for its size."""
    chosen = confirmed.sensors and confirmed.sensors.lines
    preferred = {o: saving for o, saving in screened.runners_up.items() if o.lines == chosen}
    by_count = {len(o.lines): (o, saving) for o, saving in (screened.curve | preferred).items()}
    return [by_count[count] for count in sorted(by_count)]


def _cha(added: Comparison) -> dict[str, Any]:
    total = added.total_usd
    return {
        "saving_usd_per_year": total.value,
        "low_usd_per_year": total.low,
        "high_usd_per_year": total.high,
        "more_wear_usd_per_year": -added.depreciation_usd.value,
        "more_true_insecure_mwh_per_year": -added.true_insecure_mwh.value,
        "shown": is_significant(total.value, total.half_width, added.solver_usd),
    }


def _assumptions(problem: PlanningProblem, screened: Screened) -> dict[str, Any]:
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
        "screened_hours": screened.hours,
        "cap": scenario.dlr.cap,
        "cap_is_assumed": problem.cap_is_assumed,
        "insecure_usd_per_mwh": problem.insecure_usd_per_mwh,
        **typed.plain(problem.request),
        "costs": [attrs.asdict(cost) for cost in problem.prices.costs.values()],
        "setup": [
            setup.lines_as_built(scenario, problem.grid),
            *setup.changes(scenario),
            *setup.own_strategies(scenario),
            *setup.timeline(scenario),
        ],
        "warnings": list(problem.warnings),
    }


def _option_row(problem: PlanningProblem, option: Option, saving: Comparison) -> Row:
    """An option's row in `plan.json`.

    `net` is the annualised net benefit: the saving, less the equivalent annual cost and the penalty
    on added N-1 overloads. Net present value (NPV) and payback count cash alone.
    """
    investment, rate, total, benefit = (
        option.investment,
        problem.prices.discount_rate,
        saving.total_usd,
        saving.with_penalty_usd,
    )
    net_usd = benefit.value - investment.usd_per_year
    npv = investment.present_value_usd
    return {
        "option": option.name,
        "kind": option.kind,
        "lines": list(option.lines),
        "about": option.strategy.description,
        "simulated": bool(np.isfinite(total.half_width)),
        "within_budget": problem.affords(investment),
        "saving_usd_per_year": total.value,
        "low_usd_per_year": total.low,
        "high_usd_per_year": total.high,
        "solver_usd_per_year": saving.solver_usd,
        "more_wear_usd_per_year": -saving.depreciation_usd.value,
        "more_true_insecure_mwh_per_year": -saving.true_insecure_mwh.value,
        "capital_usd": investment.capital_usd,
        "upkeep_usd_per_year": investment.upkeep_usd_per_year,
        "life_years": investment.life_years,
        "net_usd_per_year": net_usd,
        "net_low_usd_per_year": benefit.low - investment.usd_per_year,
        "net_high_usd_per_year": benefit.high - investment.usd_per_year,
        "shown": is_significant(net_usd, benefit.half_width, saving.solver_usd, one_sided=True),
        "npv_usd": npv(total.value, rate),
        "npv_low_usd": npv(total.low, rate),
        "npv_high_usd": npv(total.high, rate),
        "payback_years": investment.payback_years(total.value),
        "payback_low_years": investment.payback_years(total.high),
        "payback_high_years": investment.payback_years(total.low),
    }


def _estimated_row(problem: PlanningProblem, saving: Outcome, investment: Investment) -> Row:
    return {
        "saving_usd_per_year": saving.total_usd,
        "more_true_insecure_mwh_per_year": -saving.true_insecure_mwh,
        "capital_usd": investment.capital_usd,
        "net_usd_per_year": saving.with_risk_usd(problem.insecure_usd_per_mwh)
        - investment.usd_per_year,
    }


def _equipped_rows(
    problem: PlanningProblem, sensor_option: Option, sensor_setup: SensorSetup
) -> Iterator[Row]:
    grid, survey = (
        problem.grid,
        known_system(problem.case, problem.with_only(sensor_option.strategy)).survey,
    )
    for name in sensor_option.lines:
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


def _what_ifs(
    evaluator: Evaluator, sensor_option: Option
) -> Iterator[tuple[str, Outcome, Investment]]:
    """How the chosen sensors fare under worse assumptions, by the screening estimate."""
    scenario, strategy, investment = (
        evaluator.problem.scenario,
        sensor_option.strategy,
        sensor_option.investment,
    )
    yield "as planned", (planned := evaluator.saving(strategy)), investment

    cap = min(_LOWER_CAP, (1 + (scenario.dlr.cap or _LOWER_CAP + 1)) / 2)
    capped = attrs.evolve(strategy, settings=merged(strategy.settings, {"dlr": {"cap": cap}}))
    yield f"ratings capped at {cap:g} times ambient-adjusted", evaluator.saving(capped), investment

    if not (cut := bool(evaluator.problem.grid.sections)):
        # Sensors were priced for its whole length.
        sensors = {"dlr": {"sensors_per_line": "all"}}
        strategy = attrs.evolve(strategy, settings=merged(strategy.settings, sensors))
    sections = {} if cut else {"section_km": _SECTION_KM, "section_lines": None}
    local = evaluator.with_world(sensor_option.lines, wind_locality=1.0, **sections)
    yield "wind as local as on sheltered ground", local.saving(strategy), investment

    costlier = sum([investment] * _COST_MULTIPLE, Investment())
    yield f"sensors {_COST_MULTIPLE} times as dear", planned, costlier


def _scenario_text(problem: PlanningProblem, recommended: list[Option]) -> str:
    """A scenario file that simulates the recommendation over the whole case."""
    defined = {option.name: option.strategy for option in recommended}
    names = BASELINE.name, *defined
    needed = problem.scenario.strategy if problem.scenario.events else {}  # by a policy change
    scenario = attrs.evolve(problem.scenario, strategies=names, strategy=needed | defined)
    table = {"format_version": FORMAT_VERSION, **_stated(scenario.beyond_the_preset())}
    table |= {"preset": scenario.preset}
    for own in table.get("strategy", {}).values():
        del own["name"]
    notes = ["What the plan recommends, over every day of the case: chauc run scenario.toml"]
    if problem.manifest.case.in_memory:
        table.pop("case", None)
        notes.append("The case was given in Python, so give it again.")
    if live := [role for role, plugin in scenario.plugins().items() if plugin.live]:
        notes.append(
            f"These were given in Python, so name their files: {', '.join(map(repr, live))}"
        )
    return "".join(f"# {note}\n" for note in notes) + tomli_w.dumps(table)


def _stated(value: Any) -> Any:
    """TOML has no null, and what is blank need not be said."""
    if isinstance(value, dict):
        inner = {key: _stated(item) for key, item in value.items()}
        return {k: v for k, v in inner.items() if v not in (None, "", {}, []) or k == "lines"}
    return [_stated(item) for item in value] if isinstance(value, list | tuple) else value
