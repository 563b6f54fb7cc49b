"""Making a plan, or what is missing of one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import pandas as pd
from threadpoolctl import threadpool_limits

from chauc_sim.analysis.paired import is_significant
from chauc_sim.analysis.tables import csv_text
from chauc_sim.planning import sampling, valuing
from chauc_sim.planning.confirming import Confirmed, confirm
from chauc_sim.planning.options import Option
from chauc_sim.planning.question import Question
from chauc_sim.planning.rerun import scenario_text
from chauc_sim.planning.screening import Screened, screen
from chauc_sim.planning.screening_model import Outcome
from chauc_sim.planning.trials import Comparison, Trials
from chauc_sim.planning.what_ifs import what_ifs
from chauc_sim.reports import plan_words, setup
from chauc_sim.store import plan_folder
from chauc_sim.study.runner import Progress, open_runner
from chauc_sim.support import typed
from chauc_sim.support.files import finite, write_atomically, write_json
from chauc_sim.support.locks import writing


def make_plan(
    question: Question,
    out: Path,
    workers: int | None,
    scheduler: Any,
    progress: Progress | None,
    tell: Callable[[str], None],
) -> None:
    wishes, days = question.wishes, question.days
    # A quick plan leaves the same days aside, so that a later one screens alike.
    weeks = sampling.confirming(days, wishes.weeks, question.scenario.seed)
    plan_folder.check(out)
    with (
        open_runner(question.cases, workers, scheduler, progress) as runner,
        writing(out),
        threadpool_limits(1),
    ):
        plan_folder.begin(out, {"case": question.case.name, **typed.plain(wishes)})
        screened = screen(question, sampling.unused(days, weeks), tell)
        confirmed = Confirmed(screened.sensors, screened.sensing, {}, None)
        if weeks and not wishes.quick:
            confirmed = confirm(Trials(question, out, runner), screened, weeks, tell)
        tell("Trying the plan under worse assumptions")
        result, recommended = _result(question, screened, confirmed)
        result["assumptions"] |= {
            "weeks": typed.plain(weeks) if confirmed.savings else [],
            "too_short": not weeks,
        }
        result = finite(result)
        result["recommendation"] = plan_words.recommendation(result)
        costs = pd.DataFrame(map(attrs.asdict, question.prices.costs.values()))
        write_atomically(out / plan_folder.COSTS, csv_text(costs).encode())
        write_atomically(out / plan_folder.SCENARIO, scenario_text(question, recommended).encode())
        write_json(out / plan_folder.RESULT, result)


def _result(
    question: Question, screened: Screened, confirmed: Confirmed
) -> tuple[dict[str, Any], list[Option]]:
    """What `plan.json` holds, and the options that pay and are recommended."""
    price, simulated = question.insecure_usd_per_mwh, {option.name for option in confirmed.savings}
    savings = {
        o: Comparison.of(s, price) for o, s in screened.savings.items() if o.name not in simulated
    }
    rows = {o: valuing.valued(question, o, s) for o, s in (confirmed.savings | savings).items()}
    # Where some were simulated, an estimate alone is no ground to recommend another.
    paying = [
        option
        for option, row in sorted(rows.items(), key=lambda pair: -pair[1]["net_usd_per_year"])
        if row["net_usd_per_year"] > 0
        and row["within_budget"]
        and (row["simulated"] or not simulated)
    ]
    sensed = confirmed.sensors if confirmed.sensors in paying or question.wishes.include else None
    own = rows[sensed] if sensed else {"saving_usd_per_year": 0.0}
    figures = [
        "saving_usd_per_year",
        *["low_usd_per_year", "high_usd_per_year"] * bool(sensed and simulated),
    ]
    result = {
        "format_version": plan_folder.FORMAT_VERSION,
        "recommendation": "",
        "lines": list(sensed.lines) if sensed else [],
        **{name: own[name] for name in figures},
        "confirmed": bool(simulated),
        "best_option": paying[0].name if paying else None,
        "sensors_per_line": confirmed.sensing.sensors_per_line if sensed else None,
        "real_time_margin": confirmed.sensing.margin if sensed else None,
        "cha": _cha(confirmed.cha) if sensed and confirmed.cha else None,
        "bottlenecks": screened.bottlenecks,
        "options": sorted(rows.values(), key=lambda row: -row["net_usd_per_year"]),
        "equipped": list(valuing.equipped(question, sensed, confirmed.sensing)) if sensed else [],
        "curve": [
            {
                "count": len(o.lines),
                "lines": list(o.lines),
                **valuing.estimated(question, s, o.outlay),
            }
            for o, s in _curve(screened, confirmed)
        ],
        "what_ifs": [
            {"if": name, **valuing.estimated(question, saving, outlay)}
            for name, saving, outlay in (what_ifs(screened.evaluator, sensed) if sensed else ())
        ],
        "assumptions": _assumptions(question, screened),
    }
    return result, list(dict.fromkeys(filter(None, [sensed, *paying[:1]])))


def _curve(screened: Screened, confirmed: Confirmed) -> list[tuple[Option, Outcome]]:
    """By number of lines. A runner-up that the simulation preferred stands for its own number."""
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


def _assumptions(question: Question, screened: Screened) -> dict[str, Any]:
    scenario, manifest = question.scenario, question.manifest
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
        "cap_is_assumed": question.cap_is_assumed,
        "insecure_usd_per_mwh": question.insecure_usd_per_mwh,
        **typed.plain(question.wishes),
        "costs": [attrs.asdict(cost) for cost in question.prices.costs.values()],
        "setup": [
            setup.lines_as_built(scenario, question.grid),
            *setup.changes(scenario),
            *setup.own_strategies(scenario),
            *setup.timeline(scenario),
        ],
        "warnings": list(question.warnings),
    }
