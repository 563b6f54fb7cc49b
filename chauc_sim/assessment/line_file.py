"""The line file: one line's conductor, place, limits and spans, and where its data are."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.cases.assets import ConductorRow
from chauc_sim.conductor import sag
from chauc_sim.conductor.annealing import Annealing
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.duty import WIND_UNCERTAINTY
from chauc_sim.conductor.heat_balance import Weather, ampacity_a
from chauc_sim.conductor.types import Conductor, StressStrain
from chauc_sim.grid.assets import Bus, Line, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.loss_of_life import ConductorSettings, annealing_of
from chauc_sim.lines.thermal import MW_PER_KV_A, Thermal, usual_normal_c
from chauc_sim.reading.table import Findings, Reading
from chauc_sim.reading.text import read_toml
from chauc_sim.reading.times import standard_offset_h
from chauc_sim.settings import SecuritySettings
from chauc_sim.support import typed
from chauc_sim.support.errors import InputError, unknown, within
from chauc_sim.support.files import check_version
from chauc_sim.support.rules import number, require
from chauc_sim.world.wind import OPEN_COUNTRY_SHEAR

FORMAT_VERSION = 1
SEASONS = "winter", "spring", "summer", "autumn"
USUAL_EMERGENCY_C = SecuritySettings().emergency_temperature_c

LineSource = str | PathLike[str] | Mapping[str, Any]
ConductorSource = str | Mapping[str, Any]

_TABLES = "current", "weather", "forecast"
_ANY_KV = 100.0  # stands in where no voltage is given, and cancels out of every current


@attrs.frozen
class _OwnConductor(ConductorRow):
    stress_strain: StressStrain | None = None


def conductor_of(given: object) -> tuple[str, Conductor]:
    """A name and its conductor, from a code word or a table of data that may be `like` one."""
    spelling = {name.lower(): name for name in CATALOGUE}
    if isinstance(given, str):
        name = spelling.get(given.strip().lower())
        require(name, f"conductor: {unknown('conductor', given, CATALOGUE)}")
        return str(name), CATALOGUE[str(name)]
    if not isinstance(given, Mapping):
        raise InputError(f'conductor: must be a name such as "Drake", or a table, not {given!r}')
    data: dict[str, Any] = {"id": "own conductor"}
    if "like" in given:
        name, like = conductor_of(str(given["like"]))
        data = {"id": f"{name}, with own data"} | typed.plain(like)
    data |= {key: value for key, value in given.items() if key != "like"}
    row = typed.build(_OwnConductor, data, "conductor")
    return row.id, row.conductor()


@attrs.frozen
class ScadaSettings:
    """The `[scada]` table. `hold_hours` is how long a value stands when no row follows it."""

    hold_hours: float | None = number(None)
    frozen_hours: float = number(6.0, above=0)
    frozen: Literal["keep", "leave_out"] = "keep"
    good_quality: tuple[str, ...] | None = None


@attrs.frozen
class LineReading(Reading):
    """`tables` has, by name, what holds for one table alone."""

    tables: dict[str, Reading] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        for name in self.tables:
            require(name in _TABLES, f"tables: {unknown('table', name, _TABLES)}")

    def of(self, table: str) -> Reading:
        return self.under(self.tables.get(table, Reading()))


@attrs.frozen
class LineFile:
    """Its keys, but for `conductor`. Currents are those of a whole phase."""

    latitude: float = number(least=-90, most=90)
    longitude: float = number(least=-180, most=180)
    bearing_deg: float = number(most=360)
    utc_offset_h: float = number(least=-12, most=14)
    name: str = "line"
    synthetic: bool = False
    current: str | None = None
    weather: str | None = None
    conductors_per_phase: int = number(1, least=1, most=16)
    voltage_kv: float | None = number(None, above=0, most=1500)
    power_factor: float | None = number(None, above=0, most=1)
    elevation_m: float = number(0.0, least=-500, most=6000)
    normal_temperature_c: float | None = number(None, least=40, most=300)
    emergency_temperature_c: float | None = number(None, least=40, most=300)
    max_temperature_c: float | None = number(None, least=40, most=300)
    static_rating_a: float | None = number(None, above=0)
    equipment_limit_a: float | None = number(None, above=0)
    equipment_emergency_limit_a: float | None = number(None, above=0)
    static_air_temperature_c: float = number(40.0, least=-50, most=60)
    static_wind_m_s: float = number(0.5, most=10)
    irradiance_w_m2: float = number(1033.0, most=1600)
    seasonal_air_temperature_c: dict[str, float] = attrs.field(factory=dict)
    solar: Literal["fixed", "measured", "sun"] | None = None
    wind_angle_deg: float = number(90.0, most=90)
    measured_at_m: float = number(10.0, above=0)
    conductor_height_m: float = number(10.0, above=0)
    shear_exponent: float = number(OPEN_COUNTRY_SHEAR, most=1)
    wind_uncertainty: float = number(WIND_UNCERTAINTY, most=1)
    initial_lots_pct: float = number(0.0, most=70)
    end_of_life_pct: float = number(ConductorSettings().end_of_life_pct, above=0, most=30)
    corrosivity: float = number(1.0, above=0, most=3)
    step_minutes: int | None = number(None, least=1)
    spans: tuple[sag.Span, ...] = ()
    columns: dict[str, str] = attrs.field(factory=dict)
    scada: ScadaSettings = attrs.field(factory=ScadaSettings)
    reading: LineReading = attrs.field(factory=LineReading)

    def __attrs_post_init__(self) -> None:
        require(self.name.strip(), "name: must not be blank")
        require(not 60 % (self.step_minutes or 1), "step_minutes: must divide the hour")
        if emergency_a := self.equipment_emergency_limit_a:
            require(
                emergency_a >= (self.equipment_limit_a or np.inf),
                "equipment_emergency_limit_a: needs an equipment_limit_a, and must not be below it",
            )


@attrs.frozen(eq=False, slots=False)
class SingleLine:
    """A line file with its conductor, as a grid of one line that the simulator's models can rate.

    `origin` is the file, if there is one, and `stated` has the keys that it gives.
    """

    file: LineFile
    conductor_name: str
    conductor: Conductor
    origin: Path | None
    stated: frozenset[str]

    def path(self, key: str) -> Path:
        """Where the table is that a key names."""
        name = getattr(self.file, key)
        require(name, f"{self.origin or 'line'}: {key}: is required; give the path of its table")
        path = (self.origin.parent if self.origin else Path()) / Path(name).expanduser()
        require(path.exists(), f"{self.origin or 'line'}: {key}: {path}: no such file")
        return path

    @cached_property
    def spans(self) -> list[sag.StrungSpan]:
        """Spans that are strung alike are one strain section, unless they state a ruling span."""
        alike = defaultdict[object, list[float]](list)
        for span in self.file.spans:
            if span.tension_n and not span.ruling_span_m:
                alike[span.tension_n, span.at_c].append(span.length_m)
        found = []
        for n, span in enumerate(self.file.spans, 1):
            if not span.ruling_span_m and len(lengths_m := alike[span.tension_n, span.at_c]) > 1:
                span = attrs.evolve(span, ruling_span_m=sag.ruling_span_m(lengths_m))
            with within(f"spans[{n}]"):
                found.append(sag.strung(self.conductor, span))
                found[-1].tension_n(span.at_c)  # which tells of a load that it cannot bear
        return found

    @cached_property
    def critical_span(self) -> sag.StrungSpan | None:
        """The first to run out of clearance."""
        limited = [span for span in self.spans if not np.isnan(span.clearance_limit_c)]
        return min(limited, key=lambda span: span.clearance_limit_c, default=None)

    @property
    def normal_c(self) -> float:
        """The conductor's own normal temperature, whatever its clearance allows."""
        return self.file.normal_temperature_c or float(usual_normal_c(self.conductor))

    @property
    def static_weather(self) -> Weather:
        file = self.file
        air_c, wind_m_s = file.static_air_temperature_c, file.static_wind_m_s
        return Weather(air_c, wind_m_s, 90.0, file.irradiance_w_m2, file.elevation_m)

    def ampacity_a(self, weather: Weather, temperature_c: float) -> Any:
        """Of the whole bundle."""
        return self.file.conductors_per_phase * ampacity_a(self.conductor, weather, temperature_c)

    @property
    def mw_per_a(self) -> float:
        return float(MW_PER_KV_A * (self.file.voltage_kv or _ANY_KV))

    @cached_property
    def grid(self) -> Grid:
        file = self.file
        static_a = float(self.ampacity_a(self.static_weather, self.normal_c))
        require(static_a, "normal_temperature_c: the static weather alone heats it beyond this")

        def mw(current_a: float | None) -> float | None:
            return current_a and current_a * self.mw_per_a

        span: dict[str, Any] = attrs.asdict(self.critical_span.span) if self.critical_span else {}
        line = Line(
            file.name,
            "from",
            "to",
            reactance_pu=1.0,
            static_rating_mw=mw(file.static_rating_a or static_a),
            voltage_kv=file.voltage_kv or _ANY_KV,
            conductor=self.conductor_name,
            normal_temperature_c=file.normal_temperature_c,
            emergency_temperature_c=file.emergency_temperature_c,
            max_temperature_c=file.max_temperature_c,
            equipment_limit_mw=mw(file.equipment_limit_a),
            equipment_emergency_limit_mw=mw(file.equipment_emergency_limit_a),
            conductors_per_phase=file.conductors_per_phase,
            span_m=span.pop("length_m", None),
            **span,
        )
        return Grid(
            tuple(Bus(end, file.latitude, file.longitude) for end in ("from", "to")),
            (line,),
            (Unit("idle", "from", 0, 1),),  # a grid must have one
            conductors={self.conductor_name: self.conductor},
            irradiance_w_m2=file.irradiance_w_m2,
            elevation_m=file.elevation_m,
            static_air_temperature_c=file.static_air_temperature_c,
            static_wind_m_s=file.static_wind_m_s,
        )

    @cached_property
    def thermal(self) -> Thermal:
        return Thermal.of(self.grid, may_rate_zero=True)

    @property
    def annealing(self) -> Annealing:
        settings = ConductorSettings(share_by_type=True)
        return annealing_of(self.conductor, settings, self.file.corrosivity)


def read_line(source: LineSource, findings: Findings) -> SingleLine:
    """From a line file, or from a mapping of its keys."""
    origin = None if isinstance(source, Mapping) else Path(source)
    data = (
        dict(source) if isinstance(source, Mapping) else read_toml(Path(source), findings.warnings)
    )
    check_version(origin or Path("line"), data.pop("format_version", 1), FORMAT_VERSION)
    stated = frozenset(data)
    with within(origin):
        require("conductor" in data, "conductor: is required")
        name, conductor = conductor_of(data.pop("conductor"))
        reading = typed.build(LineReading, data.get("reading", {}), "reading")
        if reading.time_zone:
            data.setdefault("utc_offset_h", standard_offset_h(reading.time_zone))
        line = SingleLine(typed.build(LineFile, data), name, conductor, origin, stated)
        _ = line.thermal  # so that any fault in its limits or spans names the file
    if abs((line.file.longitude / 15 - line.file.utc_offset_h + 12) % 24 - 12) > 3.5:
        findings.warnings.append(
            f"{origin or 'line'}: longitude and utc_offset_h disagree, which moves the sun; west "
            "is negative in both"
        )
    return line


@contextmanager
def told_of_the_line_file(line: SingleLine, findings: Findings) -> Iterator[None]:
    """Raise all that the readers find, with their advice about `case.toml` turned to this file."""

    def reworded(text: str) -> str:
        own = line.origin.name if line.origin else "the line's keys"
        text = text.replace("weather.measured_at_m", "measured_at_m")
        return text.replace("case.toml", own).replace("the case's days", "the current's days")

    with findings.carrying_on():
        yield
    findings.errors[:] = map(reworded, findings.errors)
    findings.warnings[:] = dict.fromkeys(map(reworded, findings.warnings))
    findings.raise_together()
