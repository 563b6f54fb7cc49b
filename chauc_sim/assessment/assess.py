"""Assessing one line from its measured current, and writing what was found."""

import tempfile
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from chauc_sim.assessment import example, findings, words
from chauc_sim.assessment.history import History
from chauc_sim.assessment.line_file import LineSource, read_line, told_of_the_line_file
from chauc_sim.assessment.records import write_csv
from chauc_sim.assessment.scada import read_scada
from chauc_sim.assessment.weather import read_line_weather, reader_for
from chauc_sim.grid.calendar import STEP, Calendar
from chauc_sim.reading.table import Findings
from chauc_sim.support.errors import CaseWarning
from chauc_sim.support.files import finite, write_json
from chauc_sim.support.rules import require

PAGE = "line.html"
FORMAT_VERSION = 1

_RESULTS = PAGE, "series.csv", "sag.csv", "events.csv", "summary.json"


@attrs.frozen(eq=False)
class LineAssessment:
    """What `assess_line` found.

    Attributes:
        verdict: The findings in a few sentences.
        summary: The headline figures by name, such as `hottest_c` and `years_left`.
        series: A row for each step, with its current, peak temperature, LoTS, ratings and sag.
        sag: Each span's sag and tension, initial and final, in steps of 5 C.
        events: The hottest moments, with their causes.
        warnings: All that was held, interpolated or left out of the data.
        path: The folder that was written, if any.

    Example:
        >>> hottest_c = cs.assess_line().series["temperature_c"].max()  # doctest: +SKIP
    """

    verdict: str
    summary: dict[str, Any] = attrs.field(repr=False)
    series: pd.DataFrame = attrs.field(repr=False)
    sag: pd.DataFrame = attrs.field(repr=False)
    events: pd.DataFrame = attrs.field(repr=False)
    warnings: list[str] = attrs.field(repr=False)
    path: Path | None


def assess_line(
    line: LineSource | None = None,
    out: str | PathLike[str] | None = None,
    *,
    current: pd.DataFrame | None = None,
    weather: pd.DataFrame | None = None,
    overwrite: bool = False,
) -> LineAssessment:
    """Work out a line's temperature, sag, clearance and remaining life from its measured current.

    Args:
        line: A line file, or a mapping of its keys. By default, a synthetic example.
        out: A folder for `line.html` and the tables. By default nothing is written.
        current: A frame to use in place of the line file's `current` table.
        weather: A frame to use in place of its `weather` table.
        overwrite: Whether to replace the results that are in `out`.

    Example:
        >>> years = cs.assess_line().summary["years_left"]
    """
    found = assessed(line, None if out is None else Path(out), current, weather, overwrite)
    for doubt in found.warnings:
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    return found


def assessed(
    source: LineSource | None,
    out: Path | None,
    current: pd.DataFrame | None = None,
    weather: pd.DataFrame | None = None,
    overwrite: bool = False,
) -> LineAssessment:
    if source is None and out is None:
        with tempfile.TemporaryDirectory() as scratch:
            return assessed(example.write_example(Path(scratch)), None, current, weather)
    if out:
        _check_room(out, source is None, overwrite)
        source = example.write_example(out) if source is None else source
    assert source is not None
    doubts = Findings()
    line = read_line(source, doubts)
    given = {"current": current, "weather": weather}
    tables = {key: line.path(key) if frame is None else frame for key, frame in given.items()}
    written = [(out / name).resolve() for name in _RESULTS] if out else []
    for table in tables.values():
        require(
            not isinstance(table, Path) or table.resolve() not in written,
            f"{table}: a result has the same name; choose another folder",
        )

    with told_of_the_line_file(line, doubts):
        scada = read_scada(tables["current"], line, doubts)
        first, last = pd.to_datetime(scada.current_a.edges_s[[0, -1]], unit="s").floor(STEP)
        needed = Calendar(first.to_pydatetime(), (last - first) // STEP + 1)
        reader = attrs.evolve(reader_for(line, "weather", doubts), needed=needed)
        site = read_line_weather(tables["weather"], line, reader)
        require(not site.is_forecast, f"{site.place}: column 'issued': belongs in a forecast")
    with told_of_the_line_file(line, doubts):  # apart, so that a table's own faults come first
        history = History.of(line, scada, site, doubts.warnings)
    summary = findings.summary(history)
    verdict = " ".join([*words.verdict(history, summary), *words.cautions(history, summary)])
    frames = history.series, history.sag_table, findings.events(history)
    found = LineAssessment(verdict, summary, *frames, doubts.warnings, out)
    if out:
        _write(history, found, out)
    return found


def _check_room(out: Path, for_example: bool, overwrite: bool) -> None:
    """Other files may be in the folder, and are left alone."""
    require(not out.exists() or out.is_dir(), f"{out}: is a file, not a folder")
    for name in example.FILES * for_example:
        require(
            not (out / name).exists(),
            f"{out / name}: already exists, and the example would replace it; name the line file "
            "to assess, or choose another folder",
        )
    for name in _RESULTS * (not overwrite):
        require(
            not (out / name).exists(),
            f"{out / name}: already exists; choose another folder, or pass --overwrite",
        )


def _write(history: History, found: LineAssessment, out: Path) -> None:
    from chauc_sim.assessment.page import write_page  # only a page needs Matplotlib

    for name in "series", "sag", "events":
        table = getattr(found, name)
        decimals = dict.fromkeys(table.select_dtypes(float), 3) | {"lots_pct": 6}
        write_csv(table.round(decimals), out / f"{name}.csv")
    about = {"format_version": FORMAT_VERSION, **found.summary, "warnings": found.warnings}
    write_json(out / "summary.json", finite(about))
    write_page(history, found.summary, found.warnings, out / PAGE)
