"""A row of a RAW file, in PSS/E's free format.

Commas or blanks part the fields, a slash begins a comment, and a field that is left empty or cut
off takes its default.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import attrs

from chauc_sim.support.errors import InputError

_LONGEST_ROW = 5000
# A quote closes a name only before a separator, so that 'O'HARE' is one name.
_FIELD = re.compile(
    r"""\s*+(?:(?P<quote>['"])(?P<name>.*?)(?P=quote)(?=[\s,/]|$)(?!\s*',)|(?P<bare>[^\s,/]*+))"""
    r"\s*+(?P<comma>,)?"
)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([EeDd][+-]?[0-9]+)?")


class Quoted(str):
    """A field that stood in quotes, and so is no number that was left out."""


@attrs.frozen(eq=False)
class Row:
    """`line` counts from 1. `names` gives the position of each field, once its table is known."""

    line: int
    cells: list[str]
    names: Mapping[str, int] = attrs.field(factory=dict)

    def named(self, names: Mapping[str, int]) -> "Row":
        return Row(self.line, self.cells, names)

    @property
    def ends_table(self) -> bool:
        """Some writers number a bus or a zone 0, and its name then tells it from the end."""
        return self.cells[0] == "0" and not any(isinstance(cell, Quoted) for cell in self.cells)

    @property
    def ends_file(self) -> bool:
        return self.cells[0] in ("Q", "q") and not isinstance(self.cells[0], Quoted)

    def cell(self, field: str | int) -> str:
        """A field by its name or position. It is empty if the row or the version lacks it."""
        at = field if isinstance(field, int) else self.names.get(field, len(self.cells))
        return self.cells[at] if at < len(self.cells) else ""

    def text(self, field: str | int, default: str = "") -> str:
        return self.cell(field).strip() or default

    def number(self, field: str | int, default: float | None = None) -> float:
        cell = self.cell(field)
        if not cell and not isinstance(cell, Quoted):
            if default is None:
                raise self.fault(field, "is missing, and has no default")
            return default
        if is_number(cell) and math.isfinite(value := float(cell.upper().replace("D", "E"))):
            return value
        raise self.fault(field, f"{cell[:40]!r} is not a number")

    def whole(self, field: str | int, default: int | None = None) -> int:
        if not (value := float(self.number(field, default))).is_integer():
            raise self.fault(field, f"{value:g} is not a whole number")
        return int(value)

    def code(self, field: str, known: Collection[int], default: int = 1) -> int:
        if (value := self.whole(field, default)) not in known:
            raise self.fault(field, f"{value} is not one of {', '.join(map(str, known))}")
        return value

    def is_on(self, field: str, default: int = 1) -> bool:
        return bool(self.code(field, (0, 1), default))

    def limit(self, field: str, default: float = 0.0) -> float:
        """PSS/E writes asterisks for a limit too large for its column, which is as good as none."""
        return default if set(self.cell(field)) == {"*"} else self.number(field, default)

    def fault(self, field: str | int, cause: str) -> InputError:
        name = field + 1 if isinstance(field, int) else field
        return LayoutError(f"row {self.line}, field {name}: {cause}")


class LayoutError(InputError):
    """A row does not fit its table, which may be because the file is not of its stated version."""


@contextmanager
def as_version(version: int) -> Iterator[None]:
    """Say by which version's layout a row was found not to fit."""
    try:
        yield
    except LayoutError as error:
        raise InputError(f"{error} (in the layout of version {version})") from None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def rows_of(lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
    """Without blank lines and comments."""
    for number, line in lines:
        if len(line) > _LONGEST_ROW:
            raise InputError(f"row {number}: has over {_LONGEST_ROW:,} characters, the limit")
        if not line.lstrip().startswith("@!") and (cells := _cells(number, line)):
            yield Row(number, cells)


def _cells(number: int, line: str) -> list[str]:
    cells: list[str] = []
    for found in _FIELD.finditer(line):
        if found["quote"]:
            cells.append(Quoted(found["name"]))
        elif found["bare"].startswith(("'", '"')):
            raise InputError(f"row {number}: a quote is left open")
        elif found["bare"] or found["comma"]:
            cells.append(found["bare"])
        else:  # a comment, or the end of the line
            break
    return cells
