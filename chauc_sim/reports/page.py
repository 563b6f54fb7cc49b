"""One HTML file that needs nothing else. All text is escaped on its way in."""

import base64
import io
import numbers
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from chauc_sim.analysis.tables import csv_text
from chauc_sim.reports import names
from chauc_sim.reports.explorer.markup import explorer_html
from chauc_sim.reports.fonts import choose_fonts
from chauc_sim.reports.intervals import Row, chart_html
from chauc_sim.scenario.built_in_strategies import label
from chauc_sim.support.files import write_atomically


class Page:
    def __init__(self, title: str, money: names.Money = names.millions) -> None:
        self._title, self._parts, self._money = title, [f"<h1>{escape(title)}</h1>"], money

    @contextmanager
    def folded(self, summary: str, *, is_open: bool = False) -> Iterator[None]:
        self._parts.append(f"<details{' open' * is_open}><summary>{escape(summary)}</summary>")
        yield
        self._parts.append("</details>")

    @contextmanager
    def side_by_side(self) -> Iterator[None]:
        """Where there is room. Each thing that is added is one column."""
        first = len(self._parts)
        yield
        columns = "".join(f"<div>{part}</div>" for part in self._parts[first:])
        self._parts[first:] = [f'<div class="beside">{columns}</div>']

    def points(self, sentences: Iterable[str]) -> None:
        self._parts.append(f"<ul>{''.join(f'<li>{escape(each)}</li>' for each in sentences)}</ul>")

    def intervals(self, rows: Sequence[Row], caption: str) -> None:
        self._parts.append(chart_html(rows, caption))

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, style: str = "") -> None:
        self._parts.append(f'<p class="{style}">{escape(text)}</p>')

    def explorer(self, data: dict[str, Any]) -> None:
        self._parts.append(explorer_html(data))

    def figure(self, figure: Figure, description: str) -> None:
        image = io.BytesIO()
        if lacking := choose_fonts(figure):
            warning = (
                f"No installed font has the characters {lacking[:20]}, so figures show them as "
                "boxes; install one that has, such as Noto Sans CJK, and write the report again."
            )
            warnings.warn(warning, stacklevel=1)
            self.paragraph(warning, "caution")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # said once, above
            figure.savefig(image, format="png", dpi=110)
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        self._parts.append(f'<p><img alt="{escape(description)}" src="{source}"></p>')

    def table(self, table: pd.DataFrame, name: str, shown: pd.DataFrame | None = None) -> None:
        """Show a table or a part of it, with a link that saves the whole as CSV."""
        shown = table if shown is None else shown
        columns = [_column(str(column), shown[column], self._money) for column in shown]
        rows = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
        content = base64.b64encode(csv_text(table).encode("utf-8-sig")).decode()
        self._parts.append(
            f'<div class="table"><table>{rows}</table></div><p class="save">'
            f'<a download="{escape(name)}.csv" href="data:text/csv;base64,{content}">'
            f"Save as CSV ({len(table):,} rows)</a></p>"
        )

    def write(self, path: Path) -> Path:
        style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
        html = (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<link rel="icon" href="data:,">'
            f"<title>{escape(self._title)}</title><style>{style}</style></head>\n<body>\n"
            + "\n".join(self._parts)
            + "\n</body></html>\n"
        )
        write_atomically(path, html.encode())
        return path


def _column(name: str, values: "pd.Series[float]", money: names.Money) -> list[str]:
    numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    timed = pd.api.types.is_datetime64_dtype(values)
    whole = numeric and bool((values.dropna() % 1 == 0).all())

    def cell(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d %H:%M}"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if numeric and isinstance(value, numbers.Real):
            return names.number(name, float(value), whole, money)
        return label(str(value)) if name in ("strategy", "baseline") else str(value)

    style = ' class="number"' if numeric else ' class="time"' if timed else ""
    head = f"<th{style}>{escape(names.title(name))}</th>"
    return [head, *(f"<td{style}>{escape(cell(value))}</td>" for value in values)]
