"""`chauc import`. Imports are inside the functions, so that `chauc --help` starts quickly."""

import shutil
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import platformdirs
import typer
from typer import Argument, Option

from chauc_sim.cli import options
from chauc_sim.cli.console import say, warn
from chauc_sim.support.limits import ASSET_ROWS, DAYS

if TYPE_CHECKING:
    from chauc_sim.grid.assets import Bus
    from chauc_sim.grid.calendar import Calendar
    from chauc_sim.grid.case import Case
    from chauc_sim.importers.own_weather import OwnWeather

app = typer.Typer(no_args_is_help=True, help="Make a case folder from another format.")

_FIRST_DAY, _MOST_DAYS = "2019-07-01", 3660

Weather = Annotated[
    Path | None, Option(metavar="FILE", help="Weather at sites, or a folder of it; or synthetic.")
]
WeatherForecast = Annotated[
    Path | None, Option(metavar="FILE", help="Its forecasts, with issue times.")
]
Coordinates = Annotated[
    Path | None, Option(metavar="FILE", help="A table of id, latitude and longitude.")
]
AllGenerators = Annotated[bool, Option("--all-generators", help="Take those out of service too.")]
Offset = Annotated[
    float | None, Option("--utc-offset", metavar="HOURS", help="The grid's standard time.")
]
ReadingKeys = Annotated[
    list[str] | None,
    Option("--reading", metavar="KEY=VALUE", help="A reading setting of case.toml; repeatable."),
]


@app.command("tx123bt")
def import_tx123bt(
    out: options.NewCase,
    source: Annotated[
        Path | None, Argument(metavar="[ZIP_OR_FOLDER]", help="Downloaded if left out.")
    ] = None,
    stations: Annotated[
        Path | None, Option(metavar="DIR", help="NOAA ISD-Lite files; downloaded if left out.")
    ] = None,
    archive_url: Annotated[
        str | None, Option(metavar="URL", help="A mirror of the archive.")
    ] = None,
    stations_url: Annotated[str | None, Option(metavar="URL", help="A mirror of ISD-Lite.")] = None,
    cache: Annotated[Path | None, Option(metavar="DIR", help="Where downloads are kept.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """The Texas 123-bus system, with its load, wind, solar and ratings for 2019."""
    from chauc_sim.cases.folder import write_case
    from chauc_sim.importers.tx123bt import importer as tx123bt

    _check_vacant(out, overwrite)
    archive_url = archive_url or tx123bt.ARCHIVE_URL
    case = tx123bt.read_tx123bt(
        source, stations, archive_url=archive_url, stations_url=stations_url, cache=cache
    )
    write_case(case, out, overwrite=overwrite)
    _summarise(case, out)


@app.command("rts-gmlc")
def import_rts_gmlc(
    source: Annotated[Path, Argument(metavar="FOLDER")],
    out: options.NewCase,
    weather: Weather = None,
    weather_forecast: WeatherForecast = None,
    utc_offset_h: Offset = None,
    reading: ReadingKeys = None,
    overwrite: options.Overwrite = False,
) -> None:
    """RTS-GMLC, or another grid in its layout, with its day-ahead forecasts."""
    from chauc_sim.importers.own_weather import write_imported
    from chauc_sim.importers.rts_gmlc.importer import read_rts_gmlc

    _check_vacant(out, overwrite)
    own = _own_weather(weather, weather_forecast, reading, utc_offset_h)
    _summarise(write_imported(read_rts_gmlc(source), own, out, overwrite), out)


@app.command("matpower")
def import_matpower(
    source: Annotated[Path, Argument(metavar="FILE.m")],
    out: options.NewCase,
    coordinates: Coordinates = None,
    start: Annotated[
        str | None,
        Option(metavar="DATE", help=f"The series' first day; {_FIRST_DAY} if synthetic."),
    ] = None,
    days: Annotated[
        int | None, Option(min=1, max=_MOST_DAYS, help="Their length; 92, or all that you give.")
    ] = None,
    load: Annotated[
        Path | None, Option(metavar="FILE.m", help="A change table of hourly load by area.")
    ] = None,
    contingencies: Annotated[
        Path | None, Option(metavar="FILE.m", help="A change table of outages.")
    ] = None,
    typical_units: Annotated[
        bool, Option("--typical-units", help="Assume start costs, times and ramps by fuel.")
    ] = False,
    all_generators: AllGenerators = False,
    weather: Weather = None,
    weather_forecast: WeatherForecast = None,
    utc_offset_h: Offset = None,
    reading: ReadingKeys = None,
    overwrite: options.Overwrite = False,
) -> None:
    """A MATPOWER case file, with a synthetic load shape unless you give one."""
    from chauc_sim.importers.matpower.importer import Extras, read_matpower
    from chauc_sim.importers.own_weather import write_imported

    _check_vacant(out, overwrite)
    own = _own_weather(weather, weather_forecast, reading, utc_offset_h)
    places = _places(coordinates, own)
    if load and not start:
        raise typer.BadParameter("needs --start, the day of its first hour", param_hint="--load")
    calendar = _calendar(start or _FIRST_DAY, days or (_MOST_DAYS if load else 92), own, load)
    extras = Extras(load, contingencies, typical_units, all_generators)
    case = read_matpower(source, calendar, places, extras)
    _summarise(write_imported(case, own, out, overwrite, synthetic_farms=True), out)


@app.command("psse")
def import_psse(
    source: Annotated[Path, Argument(metavar="FILE.raw")],
    out: options.NewCase,
    costs: Annotated[
        Path | None, Option(metavar="FILE", help="A row for each generator; needed.")
    ] = None,
    coordinates: Coordinates = None,
    load: Annotated[
        Path | None, Option(metavar="FILE", help="MW in time, by bus or by area.")
    ] = None,
    renewables: Annotated[Path | None, Option(metavar="FILE", help="MW in time, by plant.")] = None,
    length_unit: Annotated[
        str | None, Option(metavar="km|miles", help="Of the file's line lengths.")
    ] = None,
    start: Annotated[
        str, Option(metavar="DATE", help="The first day of a synthetic load.")
    ] = _FIRST_DAY,
    days: Annotated[int, Option(min=1, max=_MOST_DAYS, help="Its length.")] = 92,
    all_generators: AllGenerators = False,
    weather: Weather = None,
    weather_forecast: WeatherForecast = None,
    utc_offset_h: Offset = None,
    reading: ReadingKeys = None,
    overwrite: options.Overwrite = False,
) -> None:
    """A PSS/E RAW file of version 29 to 36. It writes a template for each table that you lack."""
    from chauc_sim.importers.own_weather import write_imported
    from chauc_sim.importers.psse import importer as psse

    _check_vacant(out, overwrite)
    own = _own_weather(weather, weather_forecast, reading, utc_offset_h)
    calendar = _calendar(start, days, own, load)
    templates = out.resolve().with_name(f"{out.resolve().name}-templates")
    tables = costs, _places(coordinates, own) if coordinates else None, load, renewables
    extras = psse.Extras(templates, *tables, length_unit, all_generators)
    case = psse.read_psse(source, calendar, extras, own)
    _summarise(write_imported(case, own, out, overwrite, synthetic_farms=not renewables), out)


@app.command("pypsa")
def import_pypsa(
    source: Annotated[Path, Argument(metavar="NETWORK", help="A netCDF file or a CSV folder.")],
    out: options.NewCase,
    weather: Weather = None,
    weather_forecast: WeatherForecast = None,
    utc_offset_h: Offset = None,
    reading: ReadingKeys = None,
    snapshots: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="time_zone=UTC, or stamps=ending; repeatable."),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """A PyPSA network, with its series. It needs the pypsa extra."""
    from chauc_sim.importers.pypsa.importer import import_network
    from chauc_sim.importers.pypsa.timing import Snapshots
    from chauc_sim.study.scenario_file import parse_assignment
    from chauc_sim.support import typed

    own = _own_weather(weather, weather_forecast, reading, utc_offset_h)
    when = typed.build(Snapshots, dict(map(parse_assignment, snapshots or ())), "--snapshots")
    _summarise(import_network(source, own, when, out, overwrite), out)


@app.command("hrrr")
def import_hrrr(
    out: Annotated[Path, Option(metavar="CASE", help="The case to add weather to.")],
    source: Annotated[
        Path | None, Argument(metavar="[GRIB2_FOLDER]", help="Downloaded if left out.")
    ] = None,
    case: Annotated[
        Path | None,
        Option(metavar="CASE", help="Leave this case alone, and add to a copy at --out."),
    ] = None,
    start: Annotated[str | None, Option(metavar="DATE")] = None,
    days: Annotated[int | None, Option(min=1, max=DAYS)] = None,
    utc_offset_h: Offset = None,
    forecasts: Annotated[bool, Option(help="Take the 18Z runs too.")] = True,
    look_ahead: Annotated[
        int, Option(min=0, max=24, metavar="HOURS", help="Forecast hours past each day.")
    ] = 0,
    fill_hours: Annotated[int, Option(min=0, max=24, help="The longest gap to interpolate.")] = 0,
    cache: Annotated[Path | None, Option(metavar="DIR", help="Where downloads are kept.")] = None,
) -> None:
    """NOAA's HRRR weather, for an existing case. The live download is untried."""
    from chauc_sim.cases.files import CASE_FILE
    from chauc_sim.importers.hrrr.importer import HrrrOptions, add_hrrr
    from chauc_sim.support import typed
    from chauc_sim.support.files import new_folder

    first = typed.convert(date | None, start, "--start")
    cache = cache or platformdirs.user_cache_path("chauc-sim") / "hrrr"
    how = HrrrOptions(cache, first, days, utc_offset_h, forecasts, look_ahead, fill_hours)

    def add(folder: Path) -> "Case":
        return add_hrrr(folder, source, how, lambda day: say(f"Reading {day}", aside=True))

    if case is None or case.resolve() == out.resolve():
        _summarise(add(out), out)
        return
    with new_folder(out, CASE_FILE) as staging:
        shutil.copytree(
            case,
            staging,
            dirs_exist_ok=True,
            ignore=lambda folder, names: [n for n in names if Path(folder, n).is_dir()],
        )
        made = add(staging)
    _summarise(made, out)


def _check_vacant(out: Path, overwrite: bool) -> None:
    from chauc_sim.cases.files import CASE_FILE
    from chauc_sim.support.files import check_vacant

    check_vacant(out, CASE_FILE, overwrite)


def _own_weather(
    actual: Path | None, forecast: Path | None, keys: list[str] | None, utc_offset_h: float | None
) -> "OwnWeather":
    from chauc_sim.importers.own_weather import OwnWeather
    from chauc_sim.reading.table import Reading
    from chauc_sim.study.scenario_file import parse_assignment
    from chauc_sim.support import typed
    from chauc_sim.support.layers import nested

    reading = typed.build(Reading, nested(dict(map(parse_assignment, keys or ()))), "--reading")
    return OwnWeather(actual, forecast, reading, utc_offset_h)


def _calendar(start: str, days: int, own: "OwnWeather", load: Path | None) -> "Calendar":
    """The days asked for. A synthetic load covers the user's weather instead, if there is any."""
    from chauc_sim.grid.calendar import STEPS_PER_DAY, Calendar, midnight
    from chauc_sim.support import typed

    asked = Calendar(midnight(typed.convert(date, start, "--start")), days * STEPS_PER_DAY)
    return asked if load else own.calendar(asked) or asked


def _places(coordinates: Path | None, own: "OwnWeather") -> "dict[str, Bus] | None":
    from chauc_sim.grid.assets import Bus
    from chauc_sim.reading.instances import records
    from chauc_sim.reading.opening import read_table
    from chauc_sim.reading.table import Findings

    if own.actual and not coordinates:
        raise typer.BadParameter(
            "needs --coordinates, to know where the lines are", param_hint="--weather"
        )
    if not coordinates:
        return None
    table = read_table(coordinates, "id", own.reading, Findings(), most_rows=ASSET_ROWS)
    places = {bus.id: bus for bus in records(table, Bus).values()}
    table.findings.raise_together()
    warn(table.findings.warnings)
    return places


def _summarise(case: "Case", out: Path) -> None:
    from chauc_sim.cli.output import describe

    warn(case.warnings)
    say(f"{case.source}\n\nWrote {out}: {describe(case)}")
