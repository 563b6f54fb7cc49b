"""Messages copied from pieces' logs into the joined one, with their tables and under new ids."""

from collections import defaultdict
from datetime import date, datetime
from pathlib import Path
from typing import Any

import attrs
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from chauc_sim.clock.messages import Dispatch, GateOpened
from chauc_sim.grid.calendar import DAY
from chauc_sim.store.checkpoint import read_checkpoint
from chauc_sim.store.run_log import Recorder, StrategyFolder, parquet_bytes
from chauc_sim.study.engine import Member
from chauc_sim.support.arrays import Floats
from chauc_sim.support.rules import require

_COPIED = "Forecast", "Schedule", "Dispatch", "RatingReport", "Settlement"
_SIMULATED_AGAIN = "conductors", "weather"


@attrs.frozen(eq=False)
class Copied:
    """A line of a piece's log."""

    folder: StrategyFolder
    line: dict[str, Any]


@attrs.frozen(eq=False)
class Replayed(Dispatch):
    copied: Copied = attrs.field(kw_only=True)


class PieceLog:
    def __init__(self, piece: Member) -> None:
        self.first, self.folder = piece.first, StrategyFolder(piece.folder)
        self._lines: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
        for line in self.folder.events(*_COPIED):
            self._lines[line["type"], line["data"].get("start") or line["data"]["day"]].append(line)
        self._flows: tuple[date, Any] | None = None

    def line(self, kind: str, start: str, last: bool = False) -> dict[str, Any]:
        found = self._lines[kind, start]
        require(found, f"{self.folder.path}: has no {kind} for {start}; delete it, and resume")
        return found[-1 if last else 0]

    def flow_mw(self, time: datetime) -> Floats:
        if not self._flows or self._flows[0] != time.date():
            table = pq.ParquetFile(self.folder.table_path("dispatch_line", time.date()))
            self._flows = time.date(), table.read(["time", "flow_mw"]).to_pandas()
        rows = self._flows[1]
        found: Floats = rows["flow_mw"].to_numpy()[rows["time"].to_numpy() == time]
        return found


class PieceLogs:
    def __init__(self, pieces: list[Member]) -> None:
        self._pieces, self._open = pieces, dict[date, PieceLog]()

    def of(self, day: date) -> PieceLog:
        """The log of the piece that holds a day. At most two are kept in memory."""
        piece = next(piece for piece in reversed(self._pieces) if piece.first <= day)
        if piece.first not in self._open:
            self._open = dict([*self._open.items()][-1:]) | {piece.first: PieceLog(piece)}
        return self._open[piece.first]

    def scheduling(self, kind: str, gate: GateOpened) -> Copied:
        """A re-commitment at midnight has the start of the day-ahead schedule, and comes later."""
        log = self.of(gate.start.date())
        return Copied(log.folder, log.line(kind, gate.start.isoformat(), last=gate.intraday))


class CopyingRecorder(Recorder):
    def __init__(self, logs: PieceLogs, *about: Any) -> None:
        super().__init__(*about)
        self._logs = logs
        self._new_ids: dict[Path, dict[int, int]] = defaultdict(dict)  # by the file to copy from

    def record(self, message: Any, agent: str, cause: int | None, now: datetime) -> int:
        message = message.copied if isinstance(message, Replayed) else message
        if not isinstance(message, Copied):
            agent = "ledger" if agent == "pieces" else agent
            return super().record(message, agent, cause, now)
        line, files = message.line, [message.folder.path / f for f in message.line["tables"]]
        if line["type"] == "Schedule":  # which answers the forecast just before it
            cause = self._next_id - 1
        tables = [file.parent.name for file in files]
        number = self._write(now, line["agent"], line["type"], cause, line["data"], tables)
        for file in files:
            self._new_ids[file][line["id"]] = number
        return number

    def checkpoint(self, state: dict[str, Any]) -> None:
        """Replayed agents get the state that they had in the piece, so that a fork can go on."""
        parts = defaultdict(list)
        for file, ids in self._new_ids.items():
            parts[file.parent.name].append(_renumbered(file, ids))
        self._new_ids.clear()
        for name, tables in parts.items():
            table = pa.concat_tables(tables, promote_options="default")
            self._store(self._folder.table_path(name, self.day), parquet_bytes(table))
        # On the eve of a seam, the next piece is the one that holds tomorrow's schedule.
        piece = self._logs.of(self.day + DAY).folder
        agents = read_checkpoint(piece.checkpoint_path(self.day + DAY))["agents"]
        own = {name: each for name, each in state["agents"].items() if name in _SIMULATED_AGAIN}
        super().checkpoint(state | {"agents": agents | own})


def _renumbered(file: Path, ids: dict[int, int]) -> Any:
    with pq.ParquetFile(file) as stored:
        table = stored.read(use_threads=False)
    place = pc.index_in(table["event"], pa.array(list(ids)))
    table = table.set_column(0, "event", pa.array(list(ids.values())).take(place))
    return table.filter(place.is_valid())
