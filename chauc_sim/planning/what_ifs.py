"""How the chosen sensors hold up if the assumptions are worse, by the quick estimate."""

from collections.abc import Iterator

import attrs

from chauc_sim.planning.costs import Outlay
from chauc_sim.planning.evaluator import Evaluator
from chauc_sim.planning.options import Option
from chauc_sim.planning.screening_model import Outcome
from chauc_sim.support.layers import merged

_LOWER_CAP, _DEARER, _SECTION_KM = 1.1, 3, 5.0


def what_ifs(evaluator: Evaluator, sensed: Option) -> Iterator[tuple[str, Outcome, Outlay]]:
    scenario, strategy, outlay = evaluator.question.scenario, sensed.strategy, sensed.outlay
    yield "as planned", (planned := evaluator.saving(strategy)), outlay

    cap = min(_LOWER_CAP, (1 + (scenario.dlr.cap or _LOWER_CAP + 1)) / 2)
    capped = attrs.evolve(strategy, settings=merged(strategy.settings, {"dlr": {"cap": cap}}))
    yield f"ratings capped at {cap:g} times ambient-adjusted", evaluator.saving(capped), outlay

    if not (cut := bool(evaluator.question.grid.sections)):
        # Sensors were priced for its whole length.
        sensors = {"dlr": {"sensors_per_line": "all"}}
        strategy = attrs.evolve(strategy, settings=merged(strategy.settings, sensors))
    sections = {} if cut else {"section_km": _SECTION_KM, "section_lines": None}
    local = evaluator.in_another_world(sensed.lines, wind_locality=1.0, **sections)
    yield "wind as local as on sheltered ground", local.saving(strategy), outlay

    dearer = sum([outlay] * _DEARER, Outlay())
    yield f"sensors {_DEARER} times as dear", planned, dearer
