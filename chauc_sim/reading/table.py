"""A user's table once it is open: its cells, how to read them, and what was found wrong."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, Literal

import attrs
import pandas as pd

from chauc_sim.reading.units import OWN, Unit, plain_name, spellings, unit_named
from chauc_sim.support.errors import Faults, InputError, unknown, within
from chauc_sim.support.rules import number, require

_NUMBER_LIKE = re.compile(r"[1-9]\d{0,14}[.,]00?|\d([.,]\d+)?E\+0\d")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_TOTAL = re.compile(r"(grand |sub-?|system )?totals?:?|sum|average|mean", re.IGNORECASE)
_FAULTS_SHOWN = 20
_SUGGESTIONS = 50  # each costs a comparison with every known name


@attrs.frozen
class Reading:
    """Settings that resolve ambiguous formats: the `[reading]` table of `case.toml`."""

    date_order: Literal["day_first", "month_first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    time_zone: str | None = None
    encoding: str | None = None
    stamps: Literal["beginning", "ending"] | None = None
    fill_hours: float | None = number(None, most=24)
    units: dict[str, str] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        for name, unit in self.units.items():
            with within("units"):
                unit_named(name, unit)

    def stated(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in attrs.fields_dict(Reading)}
        return {name: value for name, value in values.items() if value not in (None, {})}

    def under(self, top: "Reading") -> "Reading":
        """These settings, overridden by those that another states."""
        return attrs.evolve(Reading(**self.stated() | top.stated()), units=self.units | top.units)


class StoredNumber(str):
    """A workbook's number. Unlike typed text, it leaves no doubt about its decimal mark."""


class Findings(Faults):
    """The errors and warnings in some files, collected so that all can be shown at once."""

    def __init__(self, *, as_before: bool = False, earlier_weather: bool = False) -> None:
        """The options read files as an earlier release did, faults and all, for its stored runs.

        `as_before` is for runs before format 3. `earlier_weather` is for those before format 4,
        which took weather whose rows are hours apart for hourly weather with gaps.
        """
        super().__init__()
        self.warnings: list[str] = []
        self.as_before, self.earlier_weather = as_before, earlier_weather
        self.earlier_format = False  # what such a folder holds must still open

    def raise_first(self, advice: str = "") -> None:
        if self.errors:
            more = f" (and {len(self.errors) - 1} more{advice})" if self.errors[1:] else ""
            raise InputError(self.errors[0] + more)

    def raise_together(self) -> None:
        """In one message, for a file that no `chauc check` could be run on."""
        if faults := list(dict.fromkeys(self.errors)):
            more = [f"and {len(faults) - _FAULTS_SHOWN} more"] * (len(faults) > _FAULTS_SHOWN)
            raise InputError("\n".join([*faults[:_FAULTS_SHOWN], *more]))


@attrs.frozen(eq=False, slots=False)
class Table:
    """`cells` is indexed by the row numbers that the user sees, under headers as written."""

    place: str
    cells: pd.DataFrame
    reading: Reading
    findings: Findings
    delimiter: str = ","  # empty for a workbook

    @cached_property
    def _headers(self) -> dict[str, str]:
        return {plain_name(header): str(header) for header in reversed(self.cells.columns)}

    def column(self, name: str) -> str | None:
        """The header that spells a name, in any letter case and spacing, and in any unit."""
        return next(filter(None, map(self._headers.get, spellings(name))), None)

    def unit(self, name: str, header: str | None = None) -> Unit:
        """The unit that a header states, or else the one in the settings."""
        if stated := spellings(name).get(plain_name(header or "")):
            return stated
        return unit_named(name, self.reading.units[name]) if name in self.reading.units else OWN

    def need(self, *names: str) -> list[str]:
        missing = [name for name in names if self.column(name) is None]
        require(
            not missing, f"{self.place}: has no column {' and no column '.join(map(repr, missing))}"
        )
        return [self.column(name) or name for name in names]

    def text(self, header: str) -> list[str]:
        return [as_text(cell) for cell in self.cells[header].tolist()]

    def distinct(self, header: str) -> tuple[Any, list[str]]:
        """A code for each row, and the text of each code, in the order of first appearance."""
        codes, cells = pd.factorize(self.cells[header], use_na_sentinel=False)
        return codes, [as_text(cell) for cell in cells.tolist()]

    def first_row(self, where: Any) -> int:
        return int(self.cells.index[int(where.argmax())])

    def ids(self, header: str) -> list[str]:
        return [as_id(cell) for cell in self.text(header)]

    def without_rows(self, left_out: Any, what: str) -> "Table":
        """Without the rows of a mask, which a warning names."""
        if not left_out.any():
            return self
        self.warn(f"{what} left out: row {listed(self.cells.index[left_out])}")
        return attrs.evolve(self, cells=self.cells[~left_out])

    def warn(self, text: str) -> None:
        self.findings.warnings.append(f"{self.place}: {text}")

    def at(self, row: object, header: str) -> str:
        return f"{self.place}: row {row}, column {header!r}"

    def error(self, row: object, header: str, cause: str) -> None:
        self.findings.errors.append(f"{self.at(row, header)}: {cause}")

    def errors(self, rows: Any, header: str, cause: str) -> None:
        """One message for a fault that repeats down a column."""
        others = f" (also in rows {listed(rows[1:], 5)})" if len(rows) > 1 else ""
        self.error(rows[0], header, cause + others)

    def unknown(self, kind: str, name: str, known: Collection[str]) -> str:
        if len(self.findings.errors) < _SUGGESTIONS:
            return unknown(kind, name, known)
        return f"unknown {kind} {name!r}"


def listed(items: Sequence[Any] | Any, most: int = 12) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def says_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(text))


def as_id(text: str) -> str:
    """An id that a spreadsheet or pandas took for a number, such as 3.0, as it was meant."""
    if _NUMBER_LIKE.fullmatch(text) and (value := float(text.replace(",", "."))).is_integer():
        return str(int(value))
    return text


def as_inert_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. The reader takes the quote off again."""
    return f"'{text}" if _FORMULA.match(text) else text


def as_text(cell: Any) -> str:
    if isinstance(cell, StoredNumber):
        return cell
    if isinstance(cell, str):
        text = cell.strip()
        return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
    if cell is None or pd.isna(cell) is True:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
