"""One HTML file that needs nothing else. Text is escaped on its way in."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from importlib import resources
from pathlib import Path

import attrs
import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Text

from chauc_sim.analysis.spreadsheets import csv_text
from chauc_sim.reports.abbreviations import spell_out
from chauc_sim.reports.style import choose_fonts
from chauc_sim.reports.table import Table
from chauc_sim.support.files import write_atomically


@attrs.frozen
class Interval:
    """A row of an interval chart. With no interval, its ends are not finite."""

    label: str
    value: float
    low: float
    high: float
    text: str
    colour: str
    significant: bool


class Page:
    def __init__(self, title: str) -> None:
        self._title, self._parts = title, [f"<h1>{escape(title)}</h1>"]
        self._spelt_out: set[str] = set()

    def _add(self, html: str, drawn: str = "") -> None:
        """A note follows whatever first uses an abbreviation. `drawn` is the text in an image."""
        note = spell_out(f"{re.sub('<[^>]*>', ' ', html)} {drawn}", self._spelt_out)
        self._parts.append(html + (f'<p class="terms">{note}</p>' if note else ""))

    @contextmanager
    def folded(self, summary: str, *, is_open: bool = False) -> Iterator[None]:
        before = set(self._spelt_out)
        self._parts.append(f"<details{' open' * is_open}><summary>{escape(summary)}</summary>")
        yield
        self._parts.append("</details>")
        if not is_open:
            self._spelt_out = before  # a reader may never open it

    @contextmanager
    def side_by_side(self) -> Iterator[None]:
        """Where there is room. Each thing that is added is one column."""
        first = len(self._parts)
        yield
        columns = "".join(f"<div>{part}</div>" for part in self._parts[first:])
        self._parts[first:] = [f'<div class="beside">{columns}</div>']

    def points(self, sentences: Iterable[str]) -> None:
        self._add(f"<ul>{''.join(f'<li>{escape(each)}</li>' for each in sentences)}</ul>")

    def intervals(self, rows: Sequence[Interval], caption: str) -> None:
        self._add(_chart_html(rows, caption))

    def heading(self, text: str) -> None:
        self._add(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, style: str = "") -> None:
        self._add(f'<p class="{style}">{escape(text)}</p>')

    def markup(self, html: str) -> None:
        """Add HTML as it is. The caller must have escaped any user's text."""
        self._parts.append(html)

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
        drawn = " ".join(text.get_text() for text in figure.findobj(Text))
        self._add(f'<p class="chart"><img alt="{escape(description)}" src="{source}"></p>', drawn)

    def table(self, table: Table) -> None:
        """Show a table, with a link that saves all of its data as CSV."""
        content = base64.b64encode(csv_text(table.data).encode("utf-8-sig")).decode()
        self._add(
            '<div><p class="cue">Scroll the table sideways for more columns \u2192</p>'
            f'{table.html()}</div><p class="save">'
            f'<a download="{escape(table.name)}.csv" href="data:text/csv;base64,{content}">'
            f"Save as CSV ({len(table.data):,} row{'s' * (len(table.data) != 1)})</a></p>"
        )

    def write(self, path: Path) -> Path:
        style, script = (
            resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
            for name in ("page.css", "page.js")
        )
        html = (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<link rel="icon" href="data:,">'
            f"<title>{escape(self._title)}</title><style>{style}</style></head>\n<body>\n"
            + "\n".join(self._parts)
            + f'\n<script type="module">{script}</script></body></html>\n'
        )
        write_atomically(path, html.encode())
        return path


def _chart_html(rows: Sequence[Interval], caption: str) -> str:
    """The chart is HTML and not an image, so that it stays legible at any width."""
    ends = np.array([0, *(x for row in rows for x in (row.value, row.low, row.high))])
    least, span = ends[np.isfinite(ends)].min(), np.ptp(ends[np.isfinite(ends)]) or 1

    def at(value: float) -> float:
        return float(100 * (value - least) / span)

    cells = []
    for row in rows:
        marks = f'<i class="zero" style="left:{at(0):.1f}%"></i>'
        if np.isfinite(row.high - row.low):
            width = at(row.high) - at(row.low)
            marks += f'<i class="range" style="left:{at(row.low):.1f}%;width:{width:.1f}%"></i>'
        point = "point significant" if row.significant else "point"
        marks += f'<i class="{point}" style="left:{at(row.value):.1f}%"></i>'
        cells.append(
            f'<span>{escape(row.label)}</span><span class="track" style="color:{row.colour}">'
            f'{marks}</span><span class="number">{escape(row.text)}</span>'
        )
    return (
        f"<figure><figcaption>{escape(caption)}</figcaption>"
        f'<div class="intervals">{"".join(cells)}</div></figure>'
    )
