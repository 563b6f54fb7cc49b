"""One strategy's record: a JSON line for each message, its arrays in Parquet, and checkpoints."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import structlog

from chauc_sim.grid.calendar import DAY, STEP
from chauc_sim.grid.grid import Grid
from chauc_sim.store.checkpoint import checkpoint_bytes, read_checkpoint
from chauc_sim.support import typed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import check_version, finite

SCHEMA_VERSION = 1
_BLOCK_BYTES = 2**22
_KEYS = ("event", "time", "scenario", "member", "level")
_ASSET_COLUMNS = {"system": {}, "binding": {"line": "line", "contingency": "line"}}

Store = Callable[[Path, bytes], None]
"""Takes each finished table and checkpoint."""
_RESOLUTIONS = {
    "_mw": 2.0**-14,
    "_usd_per_mwh": 2.0**-14,
    "_c": 2.0**-10,
    "_m_s": 2.0
    ** -18,  # annealing is very sensitive to low wind, and `reprice` starts from the record
    "_deg": 2.0**-6,
    "_w_m2": 2.0**-6,
}
"""By the end of a column's name. LoTS, money and energy are kept whole."""


class StrategyFolder:
    """A checkpoint is written last, so a day counts as done exactly when it has one."""

    def __init__(self, path: Path) -> None:
        self.path, self.events_path = path, path / "events.jsonl"

    def checkpoint_path(self, day: date) -> Path:
        """The checkpoint of the midnight at which a day begins."""
        return self.path / "checkpoints" / f"{day}.npz"

    def table_path(self, name: str, day: date) -> Path:
        return self.path / "tables" / name / f"{day}.parquet"

    def checkpoints(self) -> list[date]:
        return sorted(
            date.fromisoformat(file.stem) for file in self.path.glob("checkpoints/????-??-??.npz")
        )

    def table_files(self, name: str = "*", before: date | None = None) -> list[Path]:
        """The files of a table from before a midnight: by default, the last checkpoint."""
        before = before or max(self.checkpoints(), default=date.min)
        files, end = self.path.glob(f"tables/{name}/????-??-??.parquet"), before.isoformat()
        return sorted((file for file in files if file.stem < end), key=str)

    def last_step(self, name: str, day: date, column: str) -> Any:
        """A column at the last time in one day's table. It is empty if there is no such table."""
        if not (path := self.table_path(name, day)).exists():
            return np.zeros(0)
        with pq.ParquetFile(path) as stored:
            rows = stored.read(["time", column], use_threads=False).to_pandas()
        return rows[column][rows["time"] == rows["time"].max()].to_numpy()

    def events(self, *kinds: str, holding: bytes = b"") -> Iterator[dict[str, Any]]:
        """Every complete line, or those of some types, or those of them that hold some text."""
        if not self.events_path.exists():
            return
        with self.events_path.open("rb") as file:
            before = 0
            # A year's log is tens of MB, in which few lines are wanted.
            while block := file.read(_BLOCK_BYTES) + file.readline():
                for begin, line in _lines_of(block, kinds) if holding in block else ():
                    if holding not in line:
                        continue
                    try:
                        event = json.loads(line)
                    except (ValueError, RecursionError):
                        number = before + block.count(b"\n", 0, begin) + 1
                        raise InputError(f"{self.events_path}: line {number} is damaged") from None
                    check_version(self.events_path, event.get("schema"), SCHEMA_VERSION)
                    if not kinds or event["type"] in kinds:
                        yield event
                before += block.count(b"\n")

    def messages(self, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """The data of each message of a type, and its arrays as steps by assets."""
        loaded: dict[str, tuple[str, Any]] = {}
        for event in self.events(kind):
            arrays: dict[str, Any] = {}
            for file in event["tables"]:
                name = file.split("/")[1]
                if not name.startswith(_snake(kind)):
                    continue  # a distribution, or the weather inside a step
                if loaded.get(name, ("",))[0] != file:
                    loaded[name] = file, pq.read_table(self.path / file).to_pandas()
                rows = (table := loaded[name][1])[table["event"] == event["id"]]
                steps, floats = rows["time"].nunique(), rows.select_dtypes(float)
                arrays |= {str(key): floats[key].to_numpy().reshape(steps, -1) for key in floats}
            yield event["data"], arrays


class Recorder:
    """Writes the record, after truncating it to the last checkpoint, which is in `restored`."""

    def __init__(
        self,
        folder: StrategyFolder,
        strategy: str,
        grid: Grid,
        first_day: date,
        step: timedelta,
        store: Store,
        reads_back: bool,
    ) -> None:
        """If a resume `reads_back` what was seen and forecast, those tables are kept whole."""
        self._strategy, self._step = strategy, step
        self._whole = ("observation_", "forecast_") if reads_back else ()
        self._folder, self._grid, self._store = folder, grid, store
        self._rows: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
        self.day = max(folder.checkpoints(), default=first_day)
        self.restored = (
            read_checkpoint(folder.checkpoint_path(self.day)) if self.day > first_day else None
        )
        self._next_id, size = (self.restored or {}).get("log", (1, 0))

        for file in set(folder.table_files(before=date.max)) - set(folder.table_files()):
            file.unlink()
        folder.path.mkdir(parents=True, exist_ok=True)
        if size > (folder.events_path.stat().st_size if folder.events_path.exists() else 0):
            raise InputError(f"{folder.events_path}: is shorter than its last checkpoint records")
        self._file = folder.events_path.open("ab", buffering=0)
        self._file.truncate(size)
        # Wrapped on its own, so that the host program's structlog and logging stay as they are.
        self._log = structlog.wrap_logger(
            _Lines(self._file),
            processors=[structlog.processors.JSONRenderer(allow_nan=False, default=str)],
            wrapper_class=structlog.BoundLogger,
            context_class=dict,
        ).bind(schema=SCHEMA_VERSION)

    def record(self, message: Any, agent: str, cause: int | None, now: datetime) -> int:
        data: dict[str, Any] = {}
        groups: dict[_Table, dict[str, Any]] = defaultdict(dict)
        _split(message, _snake(type(message).__name__), data, groups)
        start = getattr(message, "start", None)
        for table, arrays in groups.items():
            columns = self._columns(table, arrays, start if isinstance(start, datetime) else now)
            self._rows[table.name, table.kind].append(
                {"event": np.full(len(columns["time"]), self._next_id), **columns}
            )
        tables = [table.name for table in groups]
        return self._write(now, agent, type(message).__name__, cause, data, tables)

    def _write(
        self, now: datetime, agent: str, kind: str, cause: int | None, data: Any, tables: list[str]
    ) -> int:
        number: int = self._next_id
        self._next_id += 1
        self._log.msg(
            strategy=self._strategy,
            id=number,
            time=now.isoformat(),
            agent=agent,
            type=kind,
            cause=cause,
            data=data,
            tables=[f"tables/{name}/{self.day}.parquet" for name in tables],
        )
        return number

    def checkpoint(self, state: dict[str, Any]) -> None:
        """End the day: write its tables, and then the checkpoint that marks them complete."""
        for (name, kind), parts in self._rows.items():
            self._store(
                self._folder.table_path(name, self.day),
                parquet_bytes(self._table(name, kind, parts)),
            )
        self._rows.clear()
        os.fsync(self._file.fileno())
        self.day += DAY
        log = self._next_id, os.fstat(self._file.fileno()).st_size
        self._store(self._folder.checkpoint_path(self.day), checkpoint_bytes(state | {"log": log}))

    def close(self) -> None:
        self._file.close()

    def _columns(self, table: "_Table", arrays: dict[str, Any], start: datetime) -> dict[str, Any]:
        """Arrays of [scenarios by] [steps by] assets, as the columns of a long table."""
        name, kind = table.name, table.kind
        first = np.asarray(next(iter(arrays.values())))
        if kind == "binding":
            time = np.datetime64(start, "ms") + first["step"] * np.timedelta64(STEP, "ms")
            return {"time": time, **{key: first[key] for key in (first.dtype.names or ())[1:]}}
        assets = 1 if kind == "system" else len(self._grid.ids(kind))
        shape = (*first.shape, 1) if kind == "system" else first.shape
        if shape[-1:] != (assets,) or any(
            np.shape(each) != first.shape for each in arrays.values()
        ):
            raise InputError(f"{name}: {', '.join(arrays)} must all have one value for each {kind}")
        scenario, step, asset = np.indices((1,) * (3 - len(shape)) + shape, dtype=np.int32).reshape(
            3, -1
        )
        apart = self._step / len(first) if name.startswith("weather_path") else STEP
        columns = {
            "time": np.datetime64(start, "ms") + step * np.timedelta64(apart, "ms"),
            kind: asset,
        }
        columns |= {key: np.ravel(values).astype(float) for key, values in arrays.items()}
        if len(shape) < 3:
            return columns
        if table.axis == "scenario":
            if (
                self._step < STEP
            ):  # half the size, beside other tables that are several times theirs
                columns |= {key: columns[key].astype(np.float32) for key in arrays}
            said = list(arrays.values())  # most plants and lines have no error in any scenario
        else:
            said = [~np.isnan(values) for values in arrays.values()]
        used = np.any([np.any(values, axis=(0, 1)) for values in said], axis=0)[asset]
        columns[table.axis] = np.array(table.levels)[scenario] if table.levels else scenario
        return {key: values[used] for key, values in columns.items()}

    def _table(self, table: str, kind: str, parts: Sequence[dict[str, Any]]) -> Any:
        names = dict.fromkeys(name for part in parts for name in part)
        columns = {
            name: np.concatenate(
                [p[name] if name in p else np.full(len(p["time"]), np.nan) for p in parts]
            )
            for name in names
        }
        if self._step < STEP and not table.startswith(self._whole):
            columns = {name: _rounded(name, values) for name, values in columns.items()}
        keys = {key: columns.pop(key) for key in _KEYS if key in columns}
        columns.pop("system", None)
        for key, asset_kind in _ASSET_COLUMNS.get(kind, {kind: kind}).items():
            index, ids = columns.pop(key), pa.array(self._grid.ids(asset_kind), pa.string())
            keys[key] = pa.DictionaryArray.from_arrays(pa.array(index, mask=index < 0), ids)
        everywhere = pa.array(np.zeros(len(keys["time"]), np.int8))
        columns["strategy"] = pa.DictionaryArray.from_arrays(everywhere, [self._strategy])
        return pa.table(keys | columns)


def parquet_bytes(table: Any) -> bytes:
    floats = [field.name for field in table.schema if pa.types.is_floating(field.type)]
    pq.write_table(
        table,
        sink := pa.BufferOutputStream(),
        compression="zstd",
        use_dictionary=[name for name in table.column_names if name not in floats],
        use_byte_stream_split=floats,
        write_statistics=False,
    )
    return bytes(sink.getvalue())


def _lines_of(block: bytes, kinds: Sequence[str]) -> Iterator[tuple[int, bytes]]:
    """The complete lines that may be of some types, or all, each with where it begins."""
    names = b"|".join(re.escape(json.dumps(kind).encode()) for kind in kinds)
    mark, end = re.compile(b'"type": (?:' + names + b")" if kinds else b""), 0
    while found := mark.search(block, end):
        begin, end = block.rfind(b"\n", 0, found.start()) + 1, block.find(b"\n", found.end()) + 1
        if not end:
            return
        yield begin, block[begin:end]


class _Lines:
    """structlog's last stage. Unbuffered, so that a killed run has lost nothing but a part line."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def msg(self, line: str) -> None:
        rest = memoryview(f"{line}\n".encode())
        while rest:
            rest = rest[self._file.write(rest) :]


class _Table(NamedTuple):
    """`axis` names the first of three axes. Its column holds the `levels`, or else counts."""

    name: str
    kind: str
    axis: str = "scenario"
    levels: tuple[float, ...] = ()


def _split(message: Any, name: str, data: dict[str, Any], groups: dict[_Table, Any]) -> None:
    """Sort a message's fields into those for its log line and those for tables."""
    for field in attrs.fields(type(message)):
        value, kind = getattr(message, field.name), field.metadata.get("per")
        if not field.metadata.get("logged", True):
            continue
        if kind and value is not None:
            stem = field.metadata.get("table", name) if np.ndim(value) < 3 else "error_scenarios"
            groups[_Table(f"{stem}_{kind}", kind)][field.name] = value
        elif "stacked" in field.metadata:
            if value is not None:
                data[field.name] = _split_stacked(value, groups, *field.metadata["stacked"])
        elif attrs.has(type(value)) and not hasattr(value, "to_data"):
            _split(value, name, data, groups)
        elif not kind:
            data[field.name] = finite(typed.plain(value))


def _split_stacked(
    part: Any, groups: dict[_Table, Any], stem: str, axis: str, values_column: str
) -> dict[str, Any]:
    """Put the arrays of a distribution in tables of their own, and give the rest of it."""
    data, levels = {}, tuple(getattr(part, "levels", ()))
    for field in attrs.fields(type(part)):
        value, kind = getattr(part, field.name), field.metadata.get("per")
        if not kind:
            data[field.name] = typed.plain(value)
        elif value is not None:
            column = values_column if field.name == "values" else field.name
            groups[_Table(f"{stem}_{kind}", kind, axis, levels)][column] = value
    return data


def _snake(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


def _rounded(column: str, values: Floats) -> Floats:
    """To a power of two, so that the tables of a run in minutes compress well."""
    for ending, resolution in _RESOLUTIONS.items():
        if column.endswith(ending):
            return np.asarray(np.round(values / resolution) * resolution + 0.0)  # no minus zero
    return values
