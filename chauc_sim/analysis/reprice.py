"""A run's flows priced again under other conductor assumptions, without solving anything."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.grid.calendar import STEP, midnight
from chauc_sim.grid.conditions import LINE_SERIES, Conditions, WeatherPath
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.exposure import steady, unsteady
from chauc_sim.lines.loss_of_life import ConductorSettings, LossOfLife, initial_lots_pct
from chauc_sim.scenario.events import Reconductor
from chauc_sim.support import typed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError, unknown
from chauc_sim.support.rules import number, require
from chauc_sim.world.along_lines import as_conditions


@attrs.frozen
class _Assumptions(ConductorSettings):
    conductor: str | None = None
    emissivity: float | None = number(None, above=0, most=1)
    absorptivity: float | None = number(None, most=1)
    corrosivity: float | None = number(None, above=0, most=3)
    initial_lots_pct: float | None = number(None, most=70)

    def given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def reprice(records: Records, strategy: str, changes: Mapping[str, Any]) -> pd.DataFrame:
    usual = attrs.asdict(records.scenario_of(strategy).conductor)
    assumed = typed.build(_Assumptions, usual | dict(changes))
    conductors = CATALOGUE | records.grid.conductors  # which may have grown since the run
    if assumed.conductor not in (None, *conductors):
        raise InputError(f"conductor: {unknown('conductor', assumed.conductor, conductors)}")
    lines = tuple(
        attrs.evolve(line, **assumed.given("corrosivity", "initial_lots_pct"))
        for line in records.grid.lines
    )
    grid = attrs.evolve(records.grid_of(strategy), lines=lines, conductors=conductors)
    known_events = records.known_events(strategy, grid, assumed)
    before = min([midnight(records.start), *(event.at for event in known_events.events)]) - STEP
    for line in lines if assumed.conductor else ():
        if line.overhead:
            known_events.post(Reconductor(at=before, line=line.id, conductor=assumed.conductor))
    known_events.take_due(Reconductor, before)  # another type, but no younger

    flows = records.wide(strategy, "dispatch_line", "flow_mw")
    weather = {
        name: records.wide(strategy, "observation_line", name).to_numpy() for name in LINE_SERIES
    }
    weather_path = _paths(records, strategy, len(flows)) if assumed.inertia else {}
    chains, step = Chains.of(grid), records.scenario.real_time.step
    by_line = as_conditions(weather)
    by_section = _section_paths(records, strategy, len(flows)) if grid.sections else {}

    def parts(t: int) -> Conditions:
        """The weather in the parts of a step, by piece."""
        inside = WeatherPath(**{name: values[t] for name, values in weather_path.items()})
        path = inside.conditions(by_line[t]) if weather_path else by_line[t][None]
        found = {name: values[:, chains.line] for name, values in path.weather().items()}
        for name, values in by_section.items():
            found[name][:, chains.is_section] = values[t] if assumed.inertia else values[t].mean(0)
        return as_conditions(found)

    lots_pct, end_c = initial_lots_pct(grid, assumed, records.scenario.seed)[chains.line], None
    cost_usd, dlr_usd, lost_pct, eto_h, hottest_c = np.zeros((5, len(lines)))
    flow_mw = flows.to_numpy()
    for t, time in enumerate(flows.index.to_pydatetime()):  # type: ignore[attr-defined]
        for renewal in known_events.take_due(Reconductor, time):
            lots_pct[chains.pieces(grid.index("line", renewal.line))] = 0
        loss_of_life = _with_surface(known_events.piece_loss_of_life(time), assumed)
        now_mw = flow_mw[t, chains.line]
        if assumed.inertia:
            found = unsteady(loss_of_life, lots_pct, end_c, parts(t), now_mw, step / STEP)
        else:
            found = steady(loss_of_life, lots_pct, parts(t)[0], now_mw, step / STEP)
        usd, end_c = chains.total(found.cost_usd), found.end_c
        cost_usd += usd
        dlr_usd += usd * known_events.equipped([time])[0]
        lost_pct += chains.most(found.lots_pct) - chains.most(lots_pct)
        eto_h += chains.most(found.hot_h)
        lots_pct, hottest_c = found.lots_pct, np.maximum(hottest_c, chains.most(found.peak_c))
        if assumed.at_end_of_life == "replace" and (time + step).date() != time.date():
            lots_pct[lots_pct >= assumed.end_of_life_pct] = 0
    return pd.DataFrame(
        {
            "line": grid.ids("line"),
            "depreciation_usd": cost_usd if assumed.wear_lines == "all" else dlr_usd,
            "lots_lost_pct": lost_pct,
            "lots_pct": chains.most(lots_pct),
            "eto_hours": eto_h,
            "max_temperature_c": hottest_c,
        }
    )


def _section_paths(records: Records, strategy: str, steps: int) -> dict[str, Floats]:
    require(
        records.scenario_of(strategy).world.log_sections == "step",
        "the log does not hold the weather at each section, which pricing them again needs; "
        'run with world.log_sections = "step"',
    )
    table, count = records.table(strategy, "weather_path_section"), len(records.grid.sections)
    return {name: table[name].to_numpy().reshape(steps, -1, count) for name in LINE_SERIES}


def _paths(records: Records, strategy: str, steps: int) -> dict[str, Floats]:
    """The weather that changed inside steps, as steps by parts by lines."""
    table, lines = records.table(strategy, "weather_path_line"), len(records.grid.lines)
    return {k: table[k].to_numpy().reshape(steps, -1, lines) for k in LINE_SERIES if k in table}


def _with_surface(loss_of_life: LossOfLife, assumed: _Assumptions) -> LossOfLife:
    conductor = attrs.evolve(
        loss_of_life.thermal.conductor, **assumed.given("emissivity", "absorptivity")
    )
    return attrs.evolve(
        loss_of_life, thermal=attrs.evolve(loss_of_life.thermal, conductor=conductor)
    )
