"""A run folder's tables and events as frames, for the days that each strategy has finished."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from chauc_sim.clock.messages import EventWithdrawn
from chauc_sim.grid.calendar import STEP, midnight
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.loss_of_life import ConductorSettings
from chauc_sim.scenario.built_grid import strategys_grid
from chauc_sim.scenario.events import EVENT_TYPES, Event
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.store.run_folder import MANIFEST, RunFolder
from chauc_sim.store.run_log import StrategyFolder
from chauc_sim.support import typed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError, unknown
from chauc_sim.support.rules import require

T = TypeVar("T")


class Records:
    """It sees the folder as it was when opened, so that a live run reads consistently."""

    def __init__(self, path: Path) -> None:
        self._folder = RunFolder(path)
        self.manifest = self._folder.manifest()
        self._manifest_bytes = (path / MANIFEST).read_bytes()
        self.scenario = scenario = self.manifest.scenario
        assert scenario.start
        self.start: date = scenario.start
        self.strategies: tuple[str, ...] = scenario.strategies
        self.ends: dict[str, date] = {
            s: max(self.folder.strategy(s).checkpoints(), default=self.start)
            for s in self.strategies
        }
        self._scenarios = {name: scenario.of(name) for name in self.strategies}
        lines = (line for own in self._scenarios.values() for line in own.dlr.lines or ())
        self.dlr_lines = list(dict.fromkeys(lines))  # of any strategy
        self._cache: dict[Hashable, Any] = {}
        self.baseline: str = scenario.baseline or self.strategies[0]

    @property
    def folder(self) -> RunFolder:
        """Frames are read when first asked for, and by then the folder may hold another run."""
        path = self._folder.path
        require(
            (path / MANIFEST).is_file() and (path / MANIFEST).read_bytes() == self._manifest_bytes,
            f"{path}: was overwritten or removed after it was opened; open it again with read_run",
        )
        return self._folder

    @cached_property
    def grid(self) -> Grid:
        return self.folder.grid()

    def scenario_of(self, strategy: str) -> Scenario:
        """With that strategy's own settings, events and plug-ins."""
        require(strategy in self.strategies, unknown("strategy", strategy, self.strategies))
        return self._scenarios[strategy]

    def grid_of(self, strategy: str) -> Grid:
        """With the links and storage that it adds, and the equipment that it replaces."""
        return strategys_grid(self.grid, self.scenario_of(strategy))

    def dlr_lines_of(self, strategy: str) -> list[str]:
        return list(self.scenario_of(strategy).dlr.lines or ())

    def begun_with(self, trait: str) -> list[str]:
        """The strategies that have finished a day and have a trait, such as `prices_wear`."""
        return [name for name in self.begun if getattr(self.scenario.rules(name), trait)]

    @property
    def begun(self) -> list[str]:
        """The strategies that have finished a day."""
        return [name for name in self.strategies if self.ends[name] > self.start]

    @property
    def default_strategy(self) -> str:
        """The strategy to show when only one can be: plain DLR, as in the paper, if it is there."""
        require(self.begun, f"{self.folder.path}: no strategy has finished a day yet")
        return "dlr" if "dlr" in self.begun else self.begun[0]

    @cached_property
    def hottest_line(self) -> str:
        """The line with sensors whose temperature has the highest 99th percentile."""
        lines = self.dlr_lines or [line.id for line in self.grid.lines if line.overhead]
        temperature_c = self.wide(
            self.default_strategy, "health_report_line", "temperature_c", assets=lines
        )
        return str(temperature_c.quantile(0.99).idxmax())

    def log(self, strategy: str) -> StrategyFolder:
        self.scenario_of(strategy)
        return self.folder.strategy(strategy)

    def settlements(self, strategy: str) -> list[dict[str, Any]]:
        """One for each finished day."""
        folder, end = self.folder, self.ends[strategy]
        return self.cached(("settlements", strategy), lambda: folder.settlements(strategy, end))

    def table(
        self,
        strategy: str,
        name: str,
        columns: Sequence[str] | None = None,
        *,
        assets: Sequence[str] | None = None,
        days: Collection[date] | None = None,
    ) -> pd.DataFrame:
        """Rows as they were logged. With `days`, only from the files written on them."""
        files, kind = self._files(strategy, name, days), name.rpartition("_")[2]
        keys = ["event", "time", *{"system": [], "binding": ["line"]}.get(kind, [kind])]
        parts = []
        for file in files:
            part = _read(file, None if columns is None else [*keys, *columns])
            parts.append(
                part
                if assets is None
                else part.filter(pc.field(kind).isin(pa.array(assets, pa.string())))
            )
        if not parts:
            return pd.DataFrame(columns=[*keys, *(columns or ())])
        frame: pd.DataFrame = pa.concat_tables(parts, promote_options="default").to_pandas()
        return frame.reindex(columns=[*keys, *columns]) if columns is not None else frame

    def in_force(
        self, strategy: str, name: str, columns: Sequence[str], **where: Any
    ) -> pd.DataFrame:
        """For each simulated step, the rows of the last message that covered it."""
        rows = self.table(strategy, name, columns, **where)
        latest = rows["event"] == rows.groupby("time")["event"].transform("max")
        simulated = rows["time"] < midnight(self.ends[strategy])
        return rows[latest & simulated].sort_values("time", kind="stable", ignore_index=True)

    def binding_limits(self, strategy: str, days: Collection[date] | None = None) -> pd.DataFrame:
        """The binding line limits of the schedule in force and of real time, in time order."""
        if days is None:
            return self.cached(("binding", strategy), lambda: self._binding(strategy, None)).copy()
        return self._binding(strategy, days)

    def _binding(self, strategy: str, days: Collection[date] | None) -> pd.DataFrame:
        columns = ["contingency", "flow_mw", "limit_mw", "shadow_price_usd_per_mwh"]
        in_force = self.in_force(strategy, "schedule_system", [], days=days)
        markets = {
            "day_ahead": self.table(strategy, "schedule_binding", columns, days=days).merge(
                in_force
            ),
            "real_time": self.table(strategy, "dispatch_binding", columns, days=days),
        }
        parts = [rows.assign(market=name) for name, rows in markets.items()]
        rows = pd.concat([part for part in parts if len(part)] or parts[:1])
        rows = rows[["time", "market", "line", *columns]].astype(
            {"line": object, "contingency": object}
        )
        return rows.sort_values("time", kind="stable", ignore_index=True)

    def by_day(
        self, strategy: str, name: str, columns: Sequence[str], days: Collection[date] | None = None
    ) -> Iterator[tuple[Any, dict[str, Floats]]]:
        """Each day's times, and its columns as arrays of times by assets.

        A schedule's times may repeat. Storage and links, which events can add, are not supported.
        """
        count = len(self.grid.ids(name.rpartition("_")[2]))
        for file in self._files(strategy, name, days) if count else ():
            part = _read(file, ["time", *columns])
            found = {key: np.full(len(part), np.nan) for key in columns}
            found |= {key: part[key].to_numpy() for key in part.column_names[1:]}
            yield (
                part["time"].to_numpy()[::count],
                {k: v.reshape(-1, count) for k, v in found.items()},
            )

    def wide(
        self,
        strategy: str,
        name: str,
        column: str,
        assets: Sequence[str] | None = None,
        days: Collection[date] | None = None,
    ) -> pd.DataFrame:
        """One column in force, as times by assets in the case's order."""
        ids = np.array(self.grid.ids(name.rpartition("_")[2]), dtype=object)
        kept = np.ones(len(ids), dtype=bool) if assets is None else np.isin(ids, list(assets))
        times, values = [np.zeros(0, "datetime64[ms]")], [np.zeros((0, kept.sum()))]
        for when, found in self.by_day(strategy, name, [column], days):
            times.append(when)
            values.append(found[column][:, kept])
        index = pd.DatetimeIndex(np.concatenate(times), name="time")
        frame = pd.DataFrame(np.concatenate(values), index, ids[kept].tolist())
        in_force = ~index.duplicated(keep="last") & (index < pd.Timestamp(self.ends[strategy]))
        return frame if in_force.all() else frame[in_force].sort_index()

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """For small results that several tables and figures need, and that take long to read."""
        if key not in self._cache:
            self._cache[key] = compute()
        found: T = self._cache[key]
        return found

    def _files(self, strategy: str, name: str, days: Collection[date] | None) -> list[Path]:
        log, end = self.log(strategy), self.ends[strategy]
        if days is None:
            return log.table_files(name, end)
        paths = (log.table_path(name, day) for day in sorted(days) if day < end)
        return [path for path in paths if path.exists()]

    def hourly(self, strategy: str, name: str, column: str, **where: Any) -> pd.DataFrame:
        """As `wide`, averaged over each hour."""
        steps = self.wide(strategy, name, column, **where)
        return steps if self.scenario.real_time.step == STEP else steps.resample(STEP).mean()

    def known_events(
        self, strategy: str, grid: Grid | None = None, conductor: ConductorSettings | None = None
    ) -> KnownEvents:
        """Every event that the log holds, less those that were withdrawn."""
        scenario = self.scenario_of(strategy)
        scenario = attrs.evolve(scenario, conductor=conductor or scenario.conductor)
        known_events = KnownEvents(grid or self.grid_of(strategy), scenario)
        classes = {cls.__name__: cls for cls in EVENT_TYPES.values()}
        standing: list[Event] = []
        logged = self.log(strategy).events(*classes, EventWithdrawn.__name__)
        for event in self.cached(("events", strategy), lambda: list(logged)):
            if cls := classes.get(event["type"]):
                fields = attrs.fields_dict(cls)
                standing.append(cls(**{k: v for k, v in event["data"].items() if k in fields}))
            else:
                standing.remove(typed.build(Event, event["data"]["event"], "event"))
        for each in standing:
            known_events.post(each)
        return known_events


def _read(file: Path, columns: Sequence[str] | None) -> Any:
    try:
        with pq.ParquetFile(file) as stored:
            held = stored.metadata.schema.names  # an older release wrote fewer
            wanted = [key for key in columns or held if key in held and key != "strategy"]
            return stored.read(wanted, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file}: cannot be read as Parquet: {error}") from None
