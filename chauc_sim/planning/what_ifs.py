"""Sensitivities: how an option fares under other assumptions, by the screening estimate."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import pandas as pd

from chauc_sim.planning.costs import Investment
from chauc_sim.planning.evaluator import Evaluator
from chauc_sim.planning.objective import PARTS, Objective
from chauc_sim.planning.options import Option
from chauc_sim.support.layers import merged

_LOWER_CAP, _SECTION_KM = 1.1, 5.0
_SENSOR_COST_MULTIPLE, _OTHER_COST_MULTIPLE = 3, 2  # the price of sensors is the least sure
_LOAD_FACTORS = {"5 % lower": 0.95, "5 % higher": 1.05}
_FUEL_FACTORS = {"25 % cheaper": 0.75, "25 % dearer": 1.25}
_VOLL_FACTORS = {"half": 0.5, "three times": 3.0}


class WhatIf(NamedTuple):
    name: str
    saving: pd.DataFrame
    investment: Investment
    objective: Objective


def what_ifs(
    evaluators: dict[Option, Evaluator], planned: dict[Option, pd.DataFrame], objective: Objective
) -> dict[Option, list[WhatIf]]:
    """For each option that has an evaluator. The first is the plan's own assumptions."""
    usual = {o: WhatIf("as planned", planned[o], o.investment, objective) for o in evaluators}
    found = {o: [usual[o], *_of_its_own(o, own, usual[o])] for o, own in evaluators.items()}
    for words, factor in _LOAD_FACTORS.items():
        for evaluator in dict.fromkeys(evaluators.values()):
            shifted = evaluator.with_load(factor)
            # More load may leave a base case that sheds, against which reliability cannot count.
            counted = objective if shifted.shortfall is None else shifted.objective
            for option in (each for each in evaluators if evaluators[each] is evaluator):
                saving = shifted.saving(option.strategy)
                found[option].append(WhatIf(f"load {words}", saving, option.investment, counted))
    for option, evaluator in evaluators.items():
        found[option] += _at_other_prices(evaluator, usual[option])
    return found


def _of_its_own(option: Option, evaluator: Evaluator, usual: WhatIf) -> Iterator[WhatIf]:
    multiple, dearer = _OTHER_COST_MULTIPLE, "its costs doubled"
    if option.kind == "sensors":
        multiple, dearer = _SENSOR_COST_MULTIPLE, f"sensors {_SENSOR_COST_MULTIPLE} times as dear"
        for name, saving in _with_worse_ratings(option, evaluator):
            yield usual._replace(name=name, saving=saving)
    costlier = sum([option.investment] * multiple, Investment())
    yield usual._replace(name=dearer, investment=costlier)


def _with_worse_ratings(
    sensors: Option, evaluator: Evaluator
) -> Iterator[tuple[str, pd.DataFrame]]:
    problem, strategy = evaluator.problem, sensors.strategy
    cap = min(_LOWER_CAP, (1 + (problem.scenario.dlr.cap or _LOWER_CAP + 1)) / 2)
    capped = attrs.evolve(strategy, settings=merged(strategy.settings, {"dlr": {"cap": cap}}))
    yield f"ratings capped at {cap:g} times ambient-adjusted", evaluator.saving(capped)

    if not (cut := bool(problem.grid.sections)):
        everywhere = {"dlr": {"sensors_per_line": "all"}}  # as sensors were priced
        strategy = attrs.evolve(strategy, settings=merged(strategy.settings, everywhere))
    sections = {} if cut else {"section_km": _SECTION_KM, "section_lines": None}
    local = evaluator.with_world(sensors.lines, wind_locality=1.0, **sections)
    yield "wind as local as on sheltered ground", local.saving(strategy)


def _at_other_prices(evaluator: Evaluator, usual: WhatIf) -> Iterator[WhatIf]:
    """The same dispatch is priced again, so no price can pass a penalty factor and reverse it.

    All fuels move together, which leaves the merit order as it is.
    """
    unserved_usd = evaluator.sample.dearest_usd_per_mwh * usual.saving["load_shed_mwh"]
    for words, factor in _FUEL_FACTORS.items():
        saving = usual.saving.copy()
        saving["production_usd"] *= factor
        saving["reliability_usd"] -= (factor - 1) * unserved_usd
        saving["total_usd"] = saving[PARTS].sum(axis=1)
        yield usual._replace(name=f"fuel {words}", saving=saving)
    voll = evaluator.problem.scenario.market.lost_load_usd_per_mwh
    for words, factor in _VOLL_FACTORS.items():
        saving = usual.saving.copy()
        saving["reliability_usd"] += (factor - 1) * voll * saving["load_shed_mwh"]
        saving[["expected_contingency_usd", "unpaid_contingency_usd"]] *= factor
        saving["total_usd"] = saving[PARTS].sum(axis=1)
        yield usual._replace(name=f"lost load at {words} its value", saving=saving)
