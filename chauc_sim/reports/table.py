"""One description of a table, which the terminal and the pages both render.

A column's label, unit and format follow from its name; see `analysis.names`.
"""

import numbers
from collections.abc import Collection, Mapping
from html import escape
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis import names, savings
from chauc_sim.analysis.benefits import KINDS
from chauc_sim.analysis.money import Scale
from chauc_sim.analysis.paired import PARTS
from chauc_sim.analysis.run import Run
from chauc_sim.analysis.shedding import CAUSES
from chauc_sim.scenario.built_in_strategies import BUILT_IN, label

_STRATEGIES = {name: label(name) for name in BUILT_IN}
# By column, what people read in place of the values that frames and CSV files keep.
_CELL_WORDS: dict[str, dict[Any, str]] = {
    "strategy": _STRATEGIES,
    "baseline": _STRATEGIES,
    "shown": {True: "significant", False: "not significant"},
    "kind_of_cost": {kind: kind.replace("_", " ") for kind in KINDS},
    "main_part": {part: names.name(part).lower() for part in PARTS},
    "cause": CAUSES,
    "verdict": {
        "cannot be told from zero": "not significant",
        "cannot be told from the solver's gap": "not significant, given the solver error",
        "dearer": "costlier",
    },
}
_TOTALS = [
    *("days", "day_ahead_usd", "redispatch_usd", "load_shed_usd", "depreciation_usd", "total_usd"),
    *("true_overload_mwh", "true_insecure_mwh", "dumped_mwh", "curtailment_mwh", "eto_line_hours"),
    *("overload_mwh", "insecure_mwh", "real_time_starts", "reserve_shortfall_mwh"),
    *("mean_gap", "max_gap"),
]


class _Column(NamedTuple):
    label: str
    unit: str
    cells: list[str]
    kind: str  # "number", "time" or "", which is also its class in the style sheet

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label

    @property
    def least_width(self) -> int:
        """In characters, with its text wrapped at every space. A time is never wrapped."""
        unbroken = self.cells if self.kind == "time" else " ".join(self.cells).split()
        return max(map(len, [*self.heading.split(), *unbroken]), default=0)


@attrs.frozen(eq=False)
class Table:
    """What people see of a frame.

    Attributes:
        name: The stem of the CSV file that a page offers.
        data: All that the CSV file holds.
        view: The rows and columns to show; by default, all of `data`.
        page_only: Columns for which a terminal has no room.
        labels: By column, a label to use in place of its usual one.
        transposed: Whether each row of `view` is shown as a column.
        missing: The text of a cell that has no number.
        rough: Whether amounts of money are given to three figures only.
        in_dollars: Whether they are never in millions, as unit prices of all sizes need.
    """

    name: str
    data: pd.DataFrame
    view: pd.DataFrame = attrs.Factory(lambda table: table.data, takes_self=True)
    page_only: Collection[str] = ()
    labels: Mapping[str, str] = attrs.Factory(dict)
    transposed: bool = False
    missing: str = "-"
    rough: bool = False
    in_dollars: bool = False

    def text(self) -> str:
        """Aligned in a fixed-width font, with each unit under its label."""
        columns = self._columns(self.page_only)
        units = any(column.unit for column in columns)
        aligned = []
        for column in columns:
            cells = [column.label, *[column.unit] * units, *column.cells]
            pad, width = str.rjust if column.kind == "number" else str.ljust, max(map(len, cells))
            aligned.append([pad(cell, width) for cell in cells])
        return "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))

    def html(self) -> str:
        tagged, columns = [], self._columns()
        for column in columns:
            style = f' class="{column.kind}"' if column.kind else ""
            cells = (f"<td{style}>{escape(cell)}</td>" for cell in column.cells)
            tagged.append([f"<th{style}>{escape(column.heading)}</th>", *cells])
        head, *rows = (f"<tr>{''.join(row)}</tr>" for row in zip(*tagged, strict=True))
        # Paper cannot scroll, so the style sheet picks a size of type at which these will fit.
        characters = sum(column.least_width + 1 for column in columns)
        return (
            f'<div class="table"><table style="--characters:{characters}">'
            f"<thead>{head}</thead>{''.join(rows)}</table></div>"
        )

    def _columns(self, omitted: Collection[str] = ()) -> list[_Column]:
        """A column that has a twin gives way to it."""
        keys = (names.TWINS.get(key, key) for key in map(str, self.view) if key not in omitted)
        columns = [self._column(key) for key in dict.fromkeys(keys)]
        if not self.transposed:
            return columns
        first, *rest = columns
        return [_Column("", "", [column.heading for column in rest], "")] + [
            _Column(head, "", [column.cells[n] for column in rest], "number")
            for n, head in enumerate(first.cells)
        ]

    def _column(self, key: str) -> _Column:
        values, words, unit = self.view[key], _CELL_WORDS.get(key, {}), names.unit(key)
        numeric = values.dtype.kind in "iuf"
        whole = numeric and bool((values.dropna() % 1 == 0).all())
        scale = self._scale(unit) if numeric and unit.startswith("M$") else Scale()
        unit = unit.replace("M$", scale.unit)

        def cell(value: object) -> str:
            if words and value in words:
                return words[value]
            if isinstance(value, pd.Timestamp):
                return f"{value:%Y-%m-%d %H:%M}"
            if isinstance(value, bool):
                return "yes" if value else "no"
            if numeric and isinstance(value, numbers.Real):
                known = not np.isnan(number := float(value))
                return names.number(key, number, whole, scale) if known else self.missing
            return str(value)

        figures = numeric or unit or key == "benefit_cost_ratio"  # some are already written out
        kind = "number" if figures else "time" if values.dtype.kind == "M" else ""
        return _Column(self.labels.get(key, names.name(key)), unit, list(map(cell, values)), kind)

    def _scale(self, unit: str) -> Scale:
        """Columns that share a unit are read together, and so share a scale."""
        if self.in_dollars:
            return Scale(in_millions=False, rough=self.rough)
        alike = self.view[[key for key in self.view if names.unit(str(key)) == unit]]
        amounts = alike.select_dtypes("number")
        if amounts.shape != alike.shape:  # some are already written out, in millions
            return Scale(rough=self.rough)
        return Scale.of(amounts.to_numpy(float).ravel(), rough=self.rough)


def run_totals(run: Run) -> Table:
    data = run.totals.reset_index()
    return Table("totals", data, data[["strategy", *_TOTALS]], transposed=True, missing="unknown")


def run_savings(run: Run, pairs: savings.Pairs, name: str = "savings") -> Table:
    data = savings.table(run, pairs)
    columns = _answer_first(data, ["strategy"], ["baseline"], "saving_usd", "shown")
    columns += [*_yearly(data, "saving"), "saving_rate", "days", "days_cheaper", "main_part"]
    columns += ["solver_usd"]
    view = data[columns].replace([-np.inf, np.inf], np.nan)  # too few days give no interval
    page_only = "baseline", "days", "saving_rate", "days_cheaper", "main_part", "solver_usd"
    return Table(name, data, view, page_only)


def run_benefits(run: Run, pairs: savings.Pairs) -> Table:
    data = savings.benefits(run, pairs)
    view = _row_for_each_kind(data, ["strategy"], "", "saving_usd")
    return Table("benefits", data, view, labels={"kind_of_cost": "Kind"})


def sweep_parts(data: pd.DataFrame, swept: list[str], name: str = "differences") -> Table:
    """The parts of `sweep_differences`."""
    compared = [] if "baseline" in data else ["setting", "against"]
    shown = data.astype(dict.fromkeys([*swept, *compared], str))
    view = _row_for_each_kind(shown, ["strategy", *swept, *compared], "more_", "difference_usd")
    columns = _answer_first(view, ["strategy", *swept, "kind_of_cost"], compared, "difference_usd")
    return Table(name, data, view[columns], labels={"kind_of_cost": "Kind"})


def _row_for_each_kind(data: pd.DataFrame, keys: list[str], stem: str, value: str) -> pd.DataFrame:
    """Production cost is always shown, and another kind if any row has a dollar of it."""
    parts = [
        data[keys].assign(
            kind_of_cost=kind,
            **{value: data[f"{stem}{kind}_usd"]},
            **{f"{end}_usd": data[f"{stem}{kind}_{end}_usd"] for end in ("low", "high")},
        )
        for kind in KINDS
        if kind == KINDS[0] or (data[f"{stem}{kind}_usd"].abs() >= 1).any()
    ]
    return pd.concat(parts).replace([-np.inf, np.inf], np.nan)


def sweep_differences(data: pd.DataFrame, swept: list[str], name: str = "differences") -> Table:
    """Of a sweep's `differences` or its `value_differences`."""
    compared = ["baseline"] if "baseline" in data else ["setting", "against"]
    page_only = ["gap_usd", "more_true_insecure_mwh", "break_even_usd_per_mwh"]
    columns = _answer_first(data, ["strategy", *swept], compared, "difference_usd", "verdict")
    columns += [*_yearly(data, "difference"), "seeds", "solver_usd", *page_only]
    # A setting's value is shown as it was written, and not rounded.
    view = data[columns].astype(dict.fromkeys([*swept, *compared], str))
    return Table(name, data, view, page_only)


def _answer_first(
    data: pd.DataFrame, keys: list[str], compared: list[str], value: str, *verdict: str
) -> list[str]:
    """The order of a comparison's first columns, which are all that a phone has room for.

    What the rows are `compared` with goes before the answer only if it tells them apart.
    """
    answer = [value, "low_usd", "high_usd", *verdict]
    differs = len(data[compared].drop_duplicates()) > 1 if compared else False
    return [*keys, *compared, *answer] if differs else [*keys, *answer, *compared]


def _yearly(data: pd.DataFrame, stem: str) -> list[str]:
    """The yearly figures matter only where there is capital to weigh them against."""
    built = data["capital_usd_per_year"].any()
    return [f"{stem}_usd_per_year", "capital_usd_per_year"] if built else []
