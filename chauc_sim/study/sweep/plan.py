"""A sweep file, expanded into its members."""

import itertools
import json
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.reading.text import read_toml
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.earlier_rules import with_rules_of
from chauc_sim.store.run_folder import FORMAT_VERSION as RUN_VERSION
from chauc_sim.store.sweep_folder import Cell, Plan
from chauc_sim.study.scenario_file import anchored, load_scenario
from chauc_sim.study.sweep.members import member_name
from chauc_sim.support import limits, typed
from chauc_sim.support.errors import InputError, unknown, within
from chauc_sim.support.files import check_version
from chauc_sim.support.layers import dotted, merged, nested
from chauc_sim.support.plugins import described
from chauc_sim.support.rules import require

FORMAT_VERSION = 1


@attrs.frozen
class SweepFile:
    """`hold` keeps some swept settings fixed for one strategy, which then runs once for them."""

    scenario: str | None = None
    strategies: tuple[Any, ...] | None = None
    seeds: tuple[int, ...] | None = None
    baseline: Any = None
    settings: dict[str, Any] = attrs.field(factory=dict)
    strategy: dict[str, Any] = attrs.field(factory=dict)
    vary: dict[str, Any] = attrs.field(factory=dict)
    hold: dict[str, dict[str, Any]] = attrs.field(factory=dict)


def spread(
    source: Path | Mapping[str, Any], overrides: Mapping[str, Any], run_version: int = RUN_VERSION
) -> tuple[Plan, dict[str, Scenario]]:
    """The plan, without its cases, and the scenario of each member."""
    file = source if isinstance(source, Path) else None
    notes: list[str] = []
    data, folder = (read_toml(file, notes), file.parent) if file else (dict(source), Path.cwd())  # type: ignore[arg-type]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    check_version(file or Path("sweep"), data.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    with within(file):
        require(data, "the sweep is empty; give it strategies, seeds or a [vary] table")
        sweep = typed.build(SweepFile, data)
        base = folder / sweep.scenario if sweep.scenario else None
        own = anchored({"strategy": sweep.strategy}, folder) if sweep.strategy else {}
        shared = merged(merged(own, anchored(nested(sweep.settings), folder)), nested(overrides))
        shared = with_rules_of(run_version, shared)
        if sweep.strategies is not None:
            require(sweep.strategies, "strategies: needs at least one value")
            shared["strategies"] = sweep.strategies
        common = load_scenario(base, shared)
        strategies = common.strategies
        named = sweep.baseline.name if isinstance(sweep.baseline, Strategy) else sweep.baseline
        baseline = named or common.baseline or strategies[0]
        seeds = (common.seed,) if sweep.seeds is None else sweep.seeds
        axes = _axes(sweep.vary)
        for name, values in {"seeds": seeds, **axes}.items():
            require(len(values), f"{name}: needs at least one value")
            require(
                len({repr(_label(value)) for value in values}) == len(values),
                f"{name}: a value is given twice",
            )
        for name in [baseline, *sweep.hold]:
            if name not in strategies:
                raise InputError(f"baseline or hold: {unknown('strategy', name, strategies)}")
        count = len(strategies) * len(seeds) * math.prod(map(len, axes.values()))
        require(
            count <= limits.SWEEP_CELLS,
            f"the sweep has {count:,} cells; the limit is {limits.SWEEP_CELLS:,}",
        )

        cells, members = [], {}
        for values, strategy in itertools.product(itertools.product(*axes.values()), strategies):
            point = dict(zip(axes, values, strict=True))
            here = anchored(merged(nested(point), nested(sweep.hold.get(strategy, {}))), folder)
            scenario = load_scenario(base, merged(shared, here))
            labels = {key: _label(value) for key, value in point.items()}
            capital_usd_per_year = scenario.rules(strategy).capital_usd_per_year
            for seed in seeds:
                member = attrs.evolve(scenario, seed=seed, strategies=(strategy,), baseline=None)
                name = member_name(member, point.get("case"))
                members[name] = member
                cells.append(Cell(labels, seed, strategy, name, capital_usd_per_year))
    held = {
        strategy: {key: _label(value) for key, value in dotted(settings).items()}
        for strategy, settings in sweep.hold.items()
    }
    defined = {name: common.strategy[name] for name in strategies if name in common.strategy}
    return Plan(baseline, tuple(cells), held=held, own=defined, run_version=run_version), members


def _axes(vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    axes = {}
    for key, values in dotted(vary).items():
        require(
            key not in ("seed", "strategies", "baseline"),
            f"vary.{key}: use `seeds`, `strategies` and `baseline` at the top",
        )
        axes[key] = list(typed.convert(tuple[Any, ...], values, f"vary.{key}"))
    return axes


def _label(value: Any) -> Any:
    if isinstance(value, int | float | str):
        return value
    return json.dumps(
        typed.plain(value), default=lambda each: getattr(each, "__name__", described(each))
    ).strip('"')
