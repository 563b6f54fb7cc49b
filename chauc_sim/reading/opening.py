"""The one reader of users' tables: CSV however it was saved, xlsx and Parquet."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from chauc_sim.reading.table import Findings, Reading, Table, as_text, listed
from chauc_sim.reading.text import check_size, read_text
from chauc_sim.reading.units import plain_name
from chauc_sim.reading.workbooks import sheet_names, sheet_rows
from chauc_sim.support import limits
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
WRITTEN_HERE = b"chauc_sim"
"""Marks a Parquet file in standard time and our own units, whatever `[reading]` says of others."""

_TITLE_ROWS = 30
_CELLS_AT_ONCE = 1_000_000
_REMARK = re.compile(
    r"(#|\*|//)\s*[^\W\d]{2}|(notes?|sources?)\b\s*:|(\W*[^\W\d]{2,}\b){4}", re.IGNORECASE
)
Rows = Iterable[tuple[int, list[str]]]


@attrs.frozen
class Source:
    """A file, or one sheet of it, decoded into rows but not yet parsed as a table."""

    place: str
    rows: Iterator[tuple[int, list[str]]]
    delimiter: str
    most_rows: int


def read_table(
    path: Path,
    key: str | Sequence[str],
    reading: Reading,
    findings: Findings,
    sheet: str | None = None,
    most_rows: int = limits.TABLE_CELLS,
) -> Table:
    """Read a table whose header row is the first that has a `key` column, or one of several."""
    keys = [key] if isinstance(key, str) else key
    if path.suffix.lower() == ".parquet":
        return _parquet_table(path, keys, reading, findings, most_rows)
    return framed(
        open_source(path, keys, reading, findings, sheet), keys, reading, findings, most_rows
    )


def open_source(
    path: Path, keys: Sequence[str], reading: Reading, findings: Findings, sheet: str | None = None
) -> Source:
    place = f"{path} [{sheet}]" if sheet else str(path)
    if path.suffix.lower() == ".xlsx":
        rows = _chosen_sheet(path, sheet, keys, findings)
        return Source(place, iter(rows), "", len(rows))
    text = read_text(path, limits.TABLE_BYTES, reading.encoding, findings.warnings)
    delimiter = _delimiter(place, text, keys)
    return Source(place, _csv_rows(place, text, delimiter), delimiter, text.count("\n"))


def framed(
    source: Source,
    keys: Sequence[str],
    reading: Reading,
    findings: Findings,
    most_rows: int = limits.TABLE_CELLS,
) -> Table:
    place, top = source.place, list(itertools.islice(source.rows, _TITLE_ROWS))
    require(top, f"{place}: is empty")
    heads = [n for n, (_, row) in enumerate(top) if _names(row, keys)]
    require(heads, f"{place}: row {top[0][0]}: has no column {keys[0]!r}; it has {top[0][1][:8]}")
    head = max(heads[:2], key=lambda n: sum(map(bool, top[n][1])))  # a title may be just "Time"
    number, header = top[head][0], [as_text(name) for name in top[head][1]]
    if head:
        findings.warnings.append(f"{place}: the rows above the header in row {number} are left out")
    for name, count in Counter(filter(None, header)).items():
        require(count == 1, f"{place}: row {number}, column {name!r}: appears twice")
    _check_shape(place, source.most_rows, sum(map(bool, header)))

    body = _body(place, itertools.chain(top[head + 1 :], source.rows), header, findings)
    cells = _frame(itertools.islice(body, most_rows + 1), header, compact=bool(source.delimiter))
    require(len(cells) <= most_rows, f"{place}: has over {most_rows:,} rows, the limit")
    return Table(place, cells, reading, findings, source.delimiter)


def _names(row: Iterable[str], keys: Sequence[str]) -> bool:
    return not set(map(plain_name, keys)).isdisjoint(map(plain_name, row))


def _check_shape(place: object, rows: int, columns: int) -> None:
    most_cells, most_columns = limits.TABLE_CELLS, limits.TABLE_COLUMNS
    require(
        columns <= most_columns, f"{place}: has {columns:,} columns; the limit is {most_columns:,}"
    )
    require(
        rows * columns <= most_cells,
        f"{place}: has {rows * columns:,} cells; the limit is {most_cells:,}",
    )


def _parquet_table(
    path: Path, keys: Sequence[str], reading: Reading, findings: Findings, most_rows: int
) -> Table:
    check_size(path, 8 * limits.TABLE_CELLS)
    try:
        with pq.ParquetFile(path) as file:
            _check_shape(path, file.metadata.num_rows, file.metadata.num_columns)
            require(
                file.metadata.num_rows <= most_rows,
                f"{path}: has over {most_rows:,} rows, the limit",
            )
            ours = WRITTEN_HERE in (file.schema_arrow.metadata or {})
            stored = file.read()
        stored.validate(full=True)  # damaged text would otherwise fail only when it is used
        cells: pd.DataFrame = stored.to_pandas()
        cells = cells.reset_index(drop=cells.index.name is None).rename(columns=str)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read as Parquet: {error}") from None
    del stored
    pa.default_memory_pool().release_unused()  # or a year of a large grid is held twice
    require(_names(cells.columns, keys), f"{path}: has no column {keys[0]!r}")
    require(cells.columns.is_unique, f"{path}: a column appears twice")
    cells = cells.set_axis(range(1, len(cells) + 1))
    return Table(str(path), cells, Reading(stamps="beginning") if ours else reading, findings)


def _chosen_sheet(
    path: Path, sheet: str | None, keys: Sequence[str], findings: Findings
) -> list[tuple[int, list[str]]]:
    """The sheet asked for or named as the file, or else the first that has a key column."""
    names = [sheet] if sheet else sheet_names(path)
    named = [name for name in names if plain_name(name) == plain_name(path.stem)]
    first_filled: list[tuple[int, list[str]]] = []
    for name in named or names:
        rows = sheet_rows(path, name, findings)
        first_filled = first_filled or rows
        if any(_names(row, keys) for _, row in rows[:_TITLE_ROWS]):
            if not named and names[1:]:
                findings.warnings.append(f"{path}: only the sheet {name!r} is read")
            return rows
    return first_filled


def _lines(place: str, text: str) -> Iterator[str]:
    for number, found in enumerate(re.finditer(r"[^\n]*\n?", text), 1):
        if found.end() - found.start() > limits.LINE_CHARACTERS:
            raise InputError(
                f"{place}: row {number}: has over {limits.LINE_CHARACTERS:,} characters, the limit"
            )
        yield found[0]


def _delimiter(place: str, text: str, keys: Sequence[str]) -> str:
    for line in itertools.islice(_lines(place, text), _TITLE_ROWS):
        for delimiter in sorted(",;\t|", key=line.count, reverse=True):
            if _names(line.split(delimiter, limits.TABLE_COLUMNS), keys):
                return delimiter
    return max(",;\t|", key=text[:2000].count)


def _csv_rows(place: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(_lines(place, text), delimiter=delimiter, skipinitialspace=True)
    try:
        for written in reader:
            if any(row := list(map(str.strip, written))):
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(
            f"{place}: row {reader.line_num}: {error}; is a quote left open?"
        ) from None


def _body(place: str, rows: Rows, header: list[str], findings: Findings) -> Rows:
    """Each row's cells under a header. Remarks are left out, and other stray cells reported."""
    width = len(header)
    named = [position for position, name in enumerate(header) if name]
    remarks, strays = [], []
    for number, row in rows:
        if len(named) > 1 and not any(row[1:]) and _REMARK.match(row[0][:200]):
            remarks.append(number)
            continue
        if len(row) != width or len(named) != width:
            cells = [row[position] if position < len(row) else "" for position in named]
            counts_rows = not header[0] and row[0].isdigit()  # pandas' index
            if sum(map(bool, row)) - counts_rows > sum(map(bool, cells)):
                strays.append(number)
            row = cells
        yield number, row
    if remarks:
        findings.warnings.append(f"{place}: remarks left out: row {listed(remarks)}")
    if strays:
        findings.errors.append(
            f"{place}: row {listed(strays, 6)}: has a value under no header; "
            "a comma inside a number or a name needs quotes around it"
        )


def _frame(body: Rows, header: list[str], *, compact: bool) -> pd.DataFrame:
    """A compact frame holds Arrow strings, which take a sixth of the memory of Python's."""
    names, rows = list(filter(None, header)), iter(body)
    if not compact:
        whole = dict(rows)
        return pd.DataFrame(list(whole.values()), list(whole), names, dtype=object)
    numbers: list[Any] = []
    columns: list[list[Any]] = [[] for _ in names]
    while True:
        # One flat list: a list for each row would keep Python's garbage collector busy.
        some, cells = [], []
        for number, row in itertools.islice(rows, max(_CELLS_AT_ONCE // len(names), 100)):
            some.append(number)
            cells += row
        if not some:
            break
        numbers.append(pa.array(some, pa.int64()))
        for n, column in enumerate(columns):
            own = cells[n :: len(names)]
            column.append(pa.array(own, pa.string(), memory_pool=pa.system_memory_pool()))
    table = pa.table([pa.chunked_array(each, pa.string()) for each in columns], names)
    frame: pd.DataFrame = table.to_pandas(types_mapper=pd.ArrowDtype, use_threads=False)
    return frame.set_axis(pa.chunked_array(numbers, pa.int64()).to_numpy())
