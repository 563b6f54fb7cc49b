"""The rows of a plan's tables: each option over its life."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chauc_sim.analysis.paired import is_significant
from chauc_sim.planning import options
from chauc_sim.planning.costs import Outlay
from chauc_sim.planning.hours import context_of
from chauc_sim.planning.options import Option, Sensing
from chauc_sim.planning.question import Question
from chauc_sim.planning.screening_model import Outcome
from chauc_sim.planning.trials import Comparison

Row = dict[str, Any]


def valued(question: Question, option: Option, saving: Comparison) -> Row:
    """`net` is after the outlay, with true insecure flow priced. NPV and payback are of cash."""
    outlay, rate, total, benefit = (
        option.outlay,
        question.prices.discount_rate,
        saving.total_usd,
        saving.with_risk_usd,
    )
    net_usd = benefit.value - outlay.usd_per_year
    life = outlay.present_value_usd
    return {
        "option": option.name,
        "kind": option.kind,
        "lines": list(option.lines),
        "about": option.strategy.description,
        "simulated": bool(np.isfinite(total.half_width)),
        "within_budget": question.affords(outlay),
        "saving_usd_per_year": total.value,
        "low_usd_per_year": total.low,
        "high_usd_per_year": total.high,
        "solver_usd_per_year": saving.solver_usd,
        "more_wear_usd_per_year": -saving.depreciation_usd.value,
        "more_true_insecure_mwh_per_year": -saving.true_insecure_mwh.value,
        "capital_usd": outlay.capital_usd,
        "upkeep_usd_per_year": outlay.upkeep_usd_per_year,
        "life_years": outlay.life_years,
        "net_usd_per_year": net_usd,
        "net_low_usd_per_year": benefit.low - outlay.usd_per_year,
        "net_high_usd_per_year": benefit.high - outlay.usd_per_year,
        "shown": is_significant(net_usd, benefit.half_width, saving.solver_usd, one_sided=True),
        "npv_usd": life(total.value, rate),
        "npv_low_usd": life(total.low, rate),
        "npv_high_usd": life(total.high, rate),
        "payback_years": outlay.payback_years(total.value),
        "payback_low_years": outlay.payback_years(total.high),
        "payback_high_years": outlay.payback_years(total.low),
    }


def estimated(question: Question, saving: Outcome, outlay: Outlay) -> Row:
    return {
        "saving_usd_per_year": saving.total_usd,
        "more_true_insecure_mwh_per_year": -saving.true_insecure_mwh,
        "capital_usd": outlay.capital_usd,
        "net_usd_per_year": saving.with_risk_usd(question.insecure_usd_per_mwh)
        - outlay.usd_per_year,
    }


def equipped(question: Question, sensed: Option, how: Sensing) -> Iterator[Row]:
    grid, survey = (
        question.grid,
        context_of(question.case, question.with_only(sensed.strategy)).survey,
    )
    for name in sensed.lines:
        n, sections = grid.index("line", name), grid.sections_by_line.get(name, [])
        placed = survey.of(n).sensor if survey and sections[1:] else [False] * len(sections)
        yield {
            "line": name,
            "from_bus": grid.lines[n].from_bus,
            "to_bus": grid.lines[n].to_bus,
            "length_km": float(grid.length_km[n]),
            "sensors": options.sensor_count(question, name, how),
            "sections": [each.id for each, has in zip(sections, placed, strict=True) if has],
        }
