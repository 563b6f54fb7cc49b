"""Reading and writing a case folder."""

from collections.abc import Sequence
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from chauc_sim.cases.assets import SITE_SETTINGS, read_grid, write_grid
from chauc_sim.cases.files import CASE_FILE, FORMAT_VERSION, CaseFiles, is_part_of_a_case
from chauc_sim.cases.plausibility import doubts
from chauc_sim.cases.series import SeriesTables
from chauc_sim.grid.calendar import STEP
from chauc_sim.grid.case import Case, StoredForecast
from chauc_sim.grid.conditions import SERIES_KINDS
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.hourly import HOURLY
from chauc_sim.grid.inside_hour import HOUR_MINUTES
from chauc_sim.grid.network import network
from chauc_sim.reading.opening import WRITTEN_HERE
from chauc_sim.reading.table import Findings, as_inert_text
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import within
from chauc_sim.support.files import new_folder
from chauc_sim.support.locks import reading

SeriesFormat = Literal["parquet", "csv"]


def read_case(folder: str | PathLike[str]) -> Case:
    """Read and check a case folder, and give the case for `case=`.

    Args:
        folder: The folder that holds `case.toml`.

    Example:
        >>> lines = cs.read_case("mygrid").grid.ids("line")  # doctest: +SKIP
    """
    return opened_case(Path(folder), Findings())


def opened_case(folder: Path, findings: Findings) -> Case:
    case = inspect_case(folder, findings)
    findings.raise_first("; `chauc check` lists them all")
    assert case
    return case


def inspect_case(folder: Path, findings: Findings) -> Case | None:
    """The case, or None if it has errors. Every error and warning is added to the findings."""
    with findings.carrying_on(), reading(folder / CASE_FILE):
        files = CaseFiles(folder, findings)
        grid, ids = read_grid(files)
        tables = SeriesTables(files, grid, ids)
        pa.default_memory_pool().release_unused()
        if grid:
            with findings.carrying_on(), within(folder):
                network(grid)
        if findings.errors or grid is None:
            return None
        actual, forecasts = tables.assemble(grid)
        if findings.errors:
            return None
        s = files.settings
        with within(folder):
            about = s.history, s.synthetic, s.source, s.utc_offset_h, findings.warnings
            name, start = s.name or folder.resolve().name, tables.calendar.start
            more = tables.fine, tables.hourly(), tables.at_sites
            case = Case(name, grid, start, actual, forecasts, *about, *more)
        findings.warnings += [
            f"{place}: is not a table that this case uses" for place in files.unused()
        ]
        findings.warnings += [f"{folder}: {doubt}" for doubt in doubts(case)]
        return case.computed_from(*inputs) if (inputs := tables.inputs()) else case
    return None


def write_case(
    case: Case,
    folder: str | PathLike[str],
    *,
    series: SeriesFormat = "parquet",
    overwrite: bool = False,
) -> None:
    """Write a case folder, with the weather of each line in tables of its own."""
    with new_folder(Path(folder), CASE_FILE, is_part_of_a_case if overwrite else None) as staging:
        fill_folder(case, staging, series)


def fill_folder(case: Case, folder: Path, series: SeriesFormat) -> None:
    grid, actual = case.grid, case.actual.arrays()
    if (actual["wind_angle_deg"] == 90).all() and "wind_angle_deg" not in case.fine:
        del actual["wind_angle_deg"]
    forecast_names = {stored.series for stored in case.forecasts}
    if (
        actual["irradiance_w_m2"] == grid.irradiance_w_m2
    ).all() and "irradiance_w_m2" not in forecast_names:
        del actual["irradiance_w_m2"]
    write_grid(grid, folder)
    for name, values in actual.items():
        minutes = HOUR_MINUTES
        if fine := case.fine.get(name):
            values, minutes = values.repeat(HOUR_MINUTES // fine.minutes, axis=0), fine.minutes
            values[:, fine.columns] = fine.values
        whole = StoredForecast(name, None, case.start, values)
        write_series(folder, name, grid, [whole], series, timedelta(minutes=minutes))
    for name, varied in case.hourly.items():
        ids = np.array(grid.ids(HOURLY[name].kind))[varied.columns].tolist()
        _write_table(
            folder, name, ids, [StoredForecast(name, None, case.start, varied.values)], series
        )
    for name in forecast_names:
        write_series(
            folder,
            f"forecast_{name}",
            grid,
            [s for s in case.forecasts if s.series == name],
            series,
        )

    settings: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": case.name,
        "synthetic": case.synthetic,
        "source": case.source,
        "utc_offset_h": case.utc_offset_h,
        "history": case.history,
        "weather": {
            "solar": "measured" if "irradiance_w_m2" in actual else "fixed",
            **{name: getattr(grid, name) for name in SITE_SETTINGS},
        },
    }
    text = tomli_w.dumps({key: value for key, value in settings.items() if value is not None})
    (folder / CASE_FILE).write_text(text, encoding="utf-8")


def write_series(
    folder: Path,
    name: str,
    grid: Grid,
    parts: Sequence[StoredForecast],
    form: SeriesFormat,
    step: timedelta = STEP,
) -> None:
    _write_table(folder, name, grid.ids(SERIES_KINDS[parts[0].series]), parts, form, step)


def _write_table(
    folder: Path,
    name: str,
    ids: Sequence[str],
    parts: Sequence[StoredForecast],
    form: SeriesFormat,
    step: timedelta = STEP,
) -> None:
    if not ids:
        return
    values: Floats = np.vstack([part.values for part in parts])
    frame = pd.DataFrame(
        values, columns=[as_inert_text(each) if form == "csv" else each for each in ids]
    )
    times = [pd.date_range(part.start, periods=len(part.values), freq=step) for part in parts]
    frame.insert(0, "time", np.concatenate(times))
    if parts[0].issued:
        frame.insert(
            0,
            "issued",
            pd.DatetimeIndex([part.issued for part in parts]).repeat([len(t) for t in times]),
        )
    if form == "csv":
        frame.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d %H:%M")
    else:
        write_parquet(frame, folder / f"{name}.parquet")


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False)
    marked = table.replace_schema_metadata(table.schema.metadata | {WRITTEN_HERE: b"1"})
    pq.write_table(marked, path, compression="zstd")
