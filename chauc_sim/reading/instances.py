"""Tables with one attrs instance in each row."""

import csv
import difflib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

import attrs
import numpy as np

from chauc_sim.reading.numbers import numbers
from chauc_sim.reading.table import Findings, Table, as_id, as_inert_text, says_total
from chauc_sim.reading.units import plain_name
from chauc_sim.support import typed
from chauc_sim.support.errors import InputError

T = TypeVar("T")
_TRUTH = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False),
}


def records(table: Table, cls: type[T], newer: Collection[str] = ()) -> dict[int, T]:
    """The valid rows, by row number. The rest are reported. A blank cell takes the default.

    `newer` are the fields that did not exist when the table may have been written.
    """
    hints, fields = typed.field_types(cls), attrs.fields_dict(cls)  # type: ignore[arg-type]
    required = [name for name, field in fields.items() if field.default is attrs.NOTHING]
    report_unknown_columns(table, list(hints), newer)
    with table.findings.carrying_on():
        table.need(*required)
    complete = all(map(table.column, required))
    headers = {name: header for name in hints if (header := table.column(name))}
    numeric = [name for name in headers if float in (hints[name], *get_args(hints[name]))]
    parsed = numbers(table, [headers[name] for name in numeric], blanks=True)
    for n, name in enumerate(numeric):
        parsed[:, n] = table.unit(name, headers[name]).convert(parsed[:, n])
    texts = {name: table.text(header) for name, header in headers.items()}

    found = {}
    for n, row in enumerate(table.cells.index):
        values, faults = {}, []
        for name in headers:
            cell, may_be_none = texts[name][n], type(None) in get_args(hints[name])
            try:
                if not cell and name in required and not may_be_none:
                    raise InputError(f"{name}: the value is missing")
                if cell or name in required:
                    value = (
                        parsed[n, numeric.index(name)]
                        if name in numeric
                        else _value(hints[name], cell)
                    )
                    if cell and name in numeric and np.isnan(value):
                        faults.append("")  # reported with its column
                        continue
                    values[name] = typed.convert(hints[name], value if cell else None, name)
                    if validator := fields[name].validator:
                        validator(None, fields[name], values[name])
            except InputError as error:
                faults.append(str(error))
        if complete and not faults:
            try:
                found[row] = cls(**values)
            except InputError as error:
                faults.append(str(error))
        for fault in filter(None, faults):
            name, _, cause = fault.partition(": ")
            table.error(row, headers.get(name.partition("[")[0], name), cause)
    return found


def without_totals(table: Table, cls: type) -> Table:
    """The table without its rows of totals. A valid row is an asset, even one named "Total"."""
    totals = np.zeros(len(table.cells), dtype=bool)
    labels = dict.fromkeys([str(table.cells.columns[0]), *table.need("id")])
    suspects = {
        n for header in labels for n, text in enumerate(table.text(header)) if says_total(text)
    }
    for n in sorted(suspects):
        alone = attrs.evolve(table, cells=table.cells.iloc[[n]], findings=Findings())
        totals[n] = not records(alone, cls)
        if not totals[n]:
            # A spreadsheet's sums can fill every column, bus numbers too.
            table.warn(
                f"row {table.cells.index[n]} is named like a total, but is complete, so it is "
                "read as an asset; delete it if it is a total"
            )
    return table.without_rows(totals, "totals")


def report_unknown_columns(table: Table, known: Sequence[str], newer: Collection[str] = ()) -> None:
    """A column that looks like a misspelt one is an error; any other is said to be left out."""
    names = {plain_name(name): name for name in known}
    seen, used = set(), set(map(table.column, known))
    absent = [plain for plain, name in names.items() if table.column(name) is None]
    for header in map(str, table.cells):
        plain = plain_name(header)
        if plain in seen:
            table.findings.errors.append(f"{table.place}: column {header!r}: appears twice")
        seen.add(plain)
        if plain in names or header in used:
            continue
        near = [names[each] for each in difflib.get_close_matches(plain, absent, cutoff=0.75)]
        if older := [name for name in near if name not in newer]:
            table.findings.errors.append(
                f"{table.place}: unknown column {header!r}; did you mean {older[0]!r}?"
            )
        else:
            hint = f"; did you mean {near[0]!r}?" if near else ""
            table.findings.warnings.append(f"{table.place}: column {header!r} is not used{hint}")


def write_records(
    path: Path, rows: Sequence[Mapping[str, Any]], cls: type, always: Sequence[str] = ()
) -> None:
    """As CSV, leaving out the columns that only hold their default, unless `always` wanted."""
    fields = attrs.fields_dict(cls)
    names = [
        name
        for name in fields
        if name in always or any(row[name] != fields[name].default for row in rows)
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [names, *([_cell(row[n]) for n in names] for row in rows)]
        )


def _value(hint: Any, cell: str) -> Any:
    if bool in (hint, *get_args(hint)):
        return _TRUTH.get(cell.lower(), cell)
    if get_origin(hint) is Literal:
        return next((choice for choice in get_args(hint) if choice.lower() == cell.lower()), cell)
    if get_origin(hint) is tuple:
        return [[_float_or_text(part) for part in pair.split(":")] for pair in cell.split()]
    return as_id(cell)


def _float_or_text(text: str) -> float | str:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(":".join(map(_cell, pair)) for pair in value)
    if isinstance(value, str):
        return as_inert_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else repr(float(value)).removesuffix(".0")
