"""A table of one series for many assets: wide, with a column for each, or long, with a row."""

from collections.abc import Sequence

import attrs
import numpy as np

from chauc_sim.cases.steps import Steps, check_cells, filled, steps_of
from chauc_sim.grid.calendar import stamp
from chauc_sim.grid.case import RANGES
from chauc_sim.reading.numbers import has_numbers, numbers, without_codes
from chauc_sim.reading.row_times import Clock
from chauc_sim.reading.table import Findings, Table, as_id, listed, says_total
from chauc_sim.reading.units import plain_name, without_unit
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.rules import require

_ID_COLUMNS = "id", "asset", "name", "node", "zone", "area", "load_area"


@attrs.frozen(eq=False)
class Series:
    """Values by step and asset. `given` tells which assets had a column; the others are 0."""

    place: str
    steps: Steps
    values: Floats
    given: Bools


def read_series(
    table: Table,
    name: str,
    kind: str,
    ids: Sequence[str],
    utc_offset_h: float | None,
    most: Floats | None = None,
) -> Series:
    """`most` caps each asset's values. Only weather, which is by line, may have its gaps filled."""
    reader = _Reader(table, name, kind, ids, utc_offset_h, most)
    labels = (reader.table.column(each) for each in (kind, f"{kind}_id", *_ID_COLUMNS))
    label = next((each for each in labels if each and reader.asset(each) is None), None)
    in_columns = any(reader.asset(header) is not None for header in reader.headers)
    steps, assets, written = reader.long(label) if label and not in_columns else reader.wide()
    if reader.fill_hours or label or steps.is_coarse:
        written = reader.complete(steps, assets, written)
    if not np.array_equal(assets, np.arange(len(ids))):
        check_cells(table, len(steps.time), len(ids))
        values = np.zeros((len(steps.time), len(ids)))
        values[:, assets] = written
        written = values
    return Series(table.place, steps, written, np.isin(np.arange(len(ids)), assets))


class _Reader:
    """`wide` and `long` each return the steps, the table's assets, and their values by step."""

    def __init__(
        self,
        table: Table,
        name: str,
        kind: str,
        ids: Sequence[str],
        utc_offset_h: float | None,
        most: Floats | None,
    ) -> None:
        self._clock = Clock(table, ids)
        self.table = self._clock.without_totals()
        self._name, self._kind, self._ids = name, kind, ids
        self._offset_h, self._most = utc_offset_h, most
        self._exact = {each: n for n, each in enumerate(ids)}
        loose = {plain_name(each): n for n, each in enumerate(ids)}
        self._loose = loose if len(loose) == len(ids) else {}
        self._absent: Bools | None = None
        timing = self._clock.headers | {table.column("issued")}
        self.headers = [header for header in map(str, table.cells) if header not in timing]
        self.fill_hours = (table.reading.fill_hours or 0) if kind == "line" else 0

    def asset(self, label: str) -> int | None:
        for each in (label, without_unit(label, self._name)[0]):
            found = self._exact.get(as_id(each), self._loose.get(plain_name(each)))
            if found is not None:
                return found
        return None

    def wide(self) -> tuple[Steps, Ints, Floats]:
        table, columns, others = self.table, dict[int, str](), []
        for header in self.headers:
            if (n := self.asset(header)) is None:
                others.append(header)
            elif columns.setdefault(n, header) != header:
                table.findings.errors.append(f"{table.place}: column {header!r}: appears twice")
        assets = np.array(sorted(columns), dtype=int)
        headers = [columns[n] for n in assets]
        written = numbers(table, headers, blanks=bool(self.fill_hours))
        for header in others:
            self._account_for(header, written)
        for n, header in enumerate(headers):
            stated = None if header in self._exact else without_unit(header, self._name)[1]
            values = without_codes(
                table, self._name, header, written[:, n], gaps=bool(self.fill_hours)
            )
            written[:, n] = (stated or table.unit(self._name)).convert(values)
        most = None if self._most is None else self._most[assets]
        check_range(table, self._name, headers, written, most)
        steps, step = self._steps(self._clock, None)
        if np.array_equal(step, np.arange(len(steps.time))):
            return steps, assets, written
        values = np.full((len(steps.time), len(assets)), np.nan)
        values[step] = written
        return steps, assets, values

    def long(self, label: str) -> tuple[Steps, Ints, Floats]:
        header, table = self._value_column(label), self.table
        codes, texts = table.distinct(label)
        found = [self.asset(text) for text in texts]
        for code, text in enumerate(texts):
            if found[code] is None and not says_total(text):
                row = table.first_row(codes == code)
                table.error(row, label, table.unknown(self._kind, text, self._ids))
        asset = np.array([-1 if n is None else n for n in found], dtype=int)[codes]
        totals = (asset < 0) & np.array(list(map(says_total, texts)), dtype=bool)[codes]
        table.without_rows(totals, "totals")
        table = self.table = attrs.evolve(table, cells=table.cells[asset >= 0])
        assets, column = np.unique(asset[asset >= 0], return_inverse=True)

        unit = without_unit(header, self._name)[1] or table.unit(self._name, header)
        values = numbers(table, [header], blanks=(gaps := bool(self.fill_hours)))[:, 0]
        written = unit.convert(without_codes(table, self._name, header, values, gaps=gaps))[:, None]
        most = None if self._most is None else self._most[assets[column], None]
        check_range(table, self._name, [header], written, most)
        steps, step = self._steps(Clock(table, self._ids), column)
        values = np.full((len(steps.time), len(assets)), np.nan)
        self._absent = np.ones(values.shape, dtype=bool)
        values[step, column], self._absent[step, column] = written[:, 0], False
        return steps, assets, values

    def complete(self, steps: Steps, assets: Ints, values: Floats) -> Floats:
        """Fill what may be filled, and report the rows that a long table lacks."""
        labels = [f"{self._kind} {self._ids[n]!r}" for n in assets]
        if self.fill_hours or steps.is_coarse:
            return filled(self.table, self._name, steps, values, labels)
        if self._absent is not None:
            report_absent(self.table, steps, self._absent, labels)
        return values

    def _steps(self, clock: Clock, asset: Ints | None) -> tuple[Steps, Ints]:
        how = self._offset_h, asset, self.fill_hours
        return steps_of(self.table, clock, *how, weather=self._kind == "line")

    def _value_column(self, label: str) -> str:
        table, others = self.table, [header for header in self.headers if header != label]
        named = [table.column(self._name), table.column("value"), table.column("mw")]
        named += [header for header in others if without_unit(header, self._name)[1]]
        header = next(filter(None, named), others[0] if len(others) == 1 else None)
        require(header, f"{table.place}: has a column {label!r}, and needs one {self._name!r}")
        if unused := [repr(each) for each in others if each != header]:
            table.warn(f"column {listed(unused)} is not used")
        return str(header)

    def _account_for(self, header: str, written: Floats) -> None:
        """A column that names no asset is an error, unless it holds remarks or a total."""
        table = self.table
        if not has_numbers(table, header):
            table.warn(f"column {header!r} holds no numbers, and is left out")
        elif says_total(header) or self._sums(header, written):
            table.warn(f"column {header!r} is a total, and is left out")
        else:
            cause = table.unknown(self._kind, header, self._ids)
            table.findings.errors.append(f"{table.place}: column {header!r}: {cause}")

    def _sums(self, header: str, written: Floats) -> bool:
        aside = attrs.evolve(self.table, cells=self.table.cells[:100], findings=Findings())
        total = numbers(aside, [header])[:, 0]
        return written.shape[1] > 1 and bool(np.allclose(total, written[:100].sum(axis=1), 1e-3))


def report_absent(table: Table, steps: Steps, absent: Bools, labels: Sequence[str]) -> None:
    for column in np.flatnonzero(absent.any(axis=0))[:20].tolist():
        times = steps.time[absent[:, column]]
        more = f" and {len(times) - 1} more" if len(times) > 1 else ""
        table.findings.errors.append(
            f"{table.place}: column 'time': {labels[column]} has no row for {stamp(times[0])}{more}"
        )


def check_range(
    table: Table, name: str, headers: Sequence[str], values: Floats, most: Floats | None = None
) -> None:
    """`most` takes the place of the usual ceiling, by column or by cell."""
    low, high = RANGES.get(name, (0.0, np.inf))
    highs = np.broadcast_to(high if most is None else most, values.shape)
    for column, header in enumerate(headers):
        wrong = np.flatnonzero(
            (values[:, column] < low) | (values[:, column] > highs[:, column] + 1e-6)
        )
        if not len(wrong):
            continue
        value, hint = values[wrong[0], column], ""
        if name == "air_temperature_c" and value > high:
            hint = f"; is it in {'kelvin' if value > 180 else 'Fahrenheit'}? See reading.units"
        elif most is not None and value > 0:
            hint = ", the unit's max_mw" if name == "unit_max_mw" else ", the plant's capacity_mw"
        cause = f"{value:g} is outside {low:g} to {highs[wrong[0], column]:g}{hint}"
        table.errors(table.cells.index[wrong], header, cause)
