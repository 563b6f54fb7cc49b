"""The account of a RAW file: each record is taken, or is named as left out."""

from chauc_sim.importers.notes import Notes
from chauc_sim.importers.psse import layouts
from chauc_sim.importers.psse.raw import Raw, Record
from chauc_sim.reading.table import listed
from chauc_sim.support.rules import require

_NO_EFFECT = (
    *("voltage droop controls", "areas", "switched shunts", "multi-section line groups", "zones"),
    *("inter-area transfers", "owners", "load types"),
)
_LEFT_OUT = {
    layouts.MULTI_TERMINAL: "the power that they move is missing",
    layouts.FACTS: "one in series is then an open circuit",
    layouts.GNE: "what they take and give is missing",
    layouts.INTERFACES: "no interface is limited",
    layouts.INTERFACE_ELEMENTS: "no interface is limited",
    layouts.BEYOND: "is the file of the version that it states?",
}


class Tally:
    """It begins with the tables that the case has no use for, or no model of, accounted for."""

    def __init__(self, raw: Raw, notes: Notes) -> None:
        self._raw, self._notes = raw, notes
        self._taken: dict[Record, bool] = {}
        for table, why in _LEFT_OUT.items():
            for record in raw.records(table):
                self._taken[record] = False
                name = f"row {record.row.line}" if table == layouts.BEYOND else record.row.text(0)
                notes.add(f"{table} left out", name, why=why)

    def take(self, record: Record) -> None:
        self._taken[record] = True

    def leave(self, record: Record, name: str, phrase: str, *, warn: bool = False) -> None:
        self._taken[record] = False
        self._notes.add(phrase, name, warn=warn)

    def summary(self) -> str:
        """How many records of each table are taken. One that is unaccounted for is an error."""
        taken, idle = [], []
        for table, records in self._raw.tables.items():
            if records and table in _NO_EFFECT:
                idle.append(f"{table} {len(records):,}")
            elif records:
                lost = [record.row.line for record in records if record not in self._taken]
                require(not lost, f"the {table} in row {listed(lost)} cannot be accounted for")
                count = sum(self._taken[record] for record in records)
                taken.append(f"{table} {count:,} of {len(records):,}")
        no_effect = f" Of no effect on DC flow: {', '.join(idle)}." * bool(idle)
        return f"Records taken: {', '.join(taken)}.{no_effect}"
