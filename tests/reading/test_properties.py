"""Valid input is read to the right values in every supported form, and damaged input is read or
refused.

For a long fuzz, set HYPOTHESIS_PROFILE=fuzz.
"""

import re
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chauc_sim import InputError
from chauc_sim.cases.series_table import read_series
from chauc_sim.cases.sites import sites_of
from chauc_sim.grid.assets import Unit
from chauc_sim.grid.calendar import Calendar
from chauc_sim.importers.matpower.importer import read_matpower
from chauc_sim.importers.matpower.tables import read_tables
from chauc_sim.reading.instances import records, without_totals
from chauc_sim.reading.opening import read_table
from chauc_sim.reading.row_times import TIME_KEYS
from chauc_sim.reading.table import Findings, Reading
from chauc_sim.reading.vendors import read_weather

HOUR, ZONE = pd.Timedelta(hours=1), "America/New_York"
MATPOWER = (Path(__file__).parents[1] / "faults/nonconvex.m").read_text()
SERIES = [
    "time,A,B\n2023-07-13 00:00,1,2\n2023-07-13 01:00,3,4.5\n2023-07-13 02:00,3,4\n",
    "Date;Hour Ending;A;DSTFlag\n11/05/2023;01:00;1,5;N\n11/05/2023;02:00;2;N\n"
    "11/05/2023;02:00;3;Y\n",
    "issued,timestamp,line,value\n2023-07-12,2023-07-13T00:00Z,A,1\n2023-07-12,2023-07-13T01:00Z,A,2\n",
    "Year,Month,Day,Hour,Minute,A (kW)\n2023,7,13,0,0,5\n2023,7,13,0,30,6\nTotal,,,,,11\n",
]
WEATHER = [
    "time,lat,lon,temp_f,wind_speed_mph,wind_direction\n2023-07-13 00:00,35,260,80,0,\n"
    "2023-07-13 01:00,35,260,81,3,90\n",
    "STATION,DATE,LATITUDE,LONGITUDE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyWindDirection,"
    "HourlyWindSpeed\n7,2023-07-13T00:53:00,35,-101,FM-15,80,VRB,9\n"
    "7,2023-07-13T02:53:00,35,-101,FM-15,81,100,9\n",
    "Source,Latitude,Longitude,Time Zone\nNSRDB,35,-101,-6\n"
    "Year,Month,Day,Hour,Minute,Temperature,Wind Speed\n2023,7,13,0,30,26,8\n2023,7,13,1,30,25,7\n",
    "location_id,latitude,longitude,utc_offset_seconds\n0,35,-101,0\n\n"
    "location_id,time,temperature_2m (°C),wind_speed_10m (km/h)\n0,2023-07-13T00:00,26,8\n"
    "0,2023-07-13T01:00,25,NaN\n",
]
UNITS = ['id,bus,min_mw,max_mw,startup_usd,cost_curve_mw_usd_per_h\ng,1,0,9,"$4,000",0:0 9:5\n']
PIECES = st.sampled_from(
    [
        *"0123456789,;\t\n\"'.-:/ e$%[]{}=#()",
        *(
            "",
            "nan",
            "Inf",
            "1e400",
            "1e300",
            "24:00",
            "9999",
            "0000",
            "+25:00",
            "Z",
            " DST",
            "time",
        ),
        *("Total", "VRB", "...", "%{\n", "\n%}\n", "mpc.bus", "\u0663", "\u00b2", "\x00", "PM"),
    ]
) | st.text(max_size=3)
READINGS = st.builds(
    Reading,
    date_order=st.sampled_from([None, "month_first"]),
    time_zone=st.sampled_from([None, ZONE]),
    stamps=st.sampled_from([None, "ending"]),
    fill_hours=st.sampled_from([None, 2]),
)


@st.composite
def damaged(draw, samples):
    """Half have one number changed, which often leaves them valid. The rest are cut anywhere."""
    text = draw(st.sampled_from(samples))
    if draw(st.booleans()):
        cells = re.finditer(r"(?<=[,; ])[\d.]+(?=[,; \n])", text)
        begin, end = draw(st.sampled_from([cell.span() for cell in cells][::-1]))
        return f"{text[:begin]}{draw(st.integers(0, 60))}{text[end:]}".encode()
    for _ in range(draw(st.integers(1, 3))):
        spans = [found.span() for found in re.finditer(r"[^,;\s]+", text)]  # whole cells
        spans += [(at, at + size) for at, size in enumerate([0, 1, 999] * 999) if at <= len(text)]
        begin, end = draw(st.sampled_from(spans))
        text = text[:begin] + draw(PIECES) + text[end:]
    return text.encode("utf-8", "replace")


def on_disk(content, read, name="table.csv"):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        content(path) if callable(content) else path.write_bytes(content)
        return read(path)


def series(path, reading, kind="bus"):
    table = read_table(path, TIME_KEYS, reading, Findings())
    found = read_series(table, "load_mw", kind, ["A", "B"], -5)
    table.findings.raise_first()
    return found


def line_series(content, reading):
    return on_disk(content, lambda path: series(path, reading, "line"))


def weather(content, reading):
    findings = Findings()
    export = on_disk(content, lambda path: read_weather(path, None, reading, findings, -5))
    sites = sites_of(export, -5)
    findings.raise_first()
    return sites


def units(content):
    table = on_disk(content, lambda path: read_table(path, "id", Reading(), Findings()))
    table = without_totals(table, Unit)
    found = list(records(table, Unit).values())
    table.findings.raise_first()
    assert len(found) == len(table.cells)
    return found


def matpower(content):
    return on_disk(content, lambda path: read_matpower(path, Calendar(datetime(2020, 1, 1), 24)))


@pytest.mark.parametrize(
    ("sample", "zone", "first", "minutes", "values"),
    [
        (0, None, "2023-07-13 00:00", 60, [[1, 2], [3, 4.5], [3, 4]]),
        (1, ZONE, "2023-11-04 23:00", 60, [[1.5, 0], [2, 0], [3, 0]]),
        (2, None, "2023-07-12 19:00", 60, [[1, 0], [2, 0]]),
        (3, None, "2023-07-13 00:00", 30, [[0.005, 0], [0.006, 0]]),
    ],
)
def test_each_undamaged_series_has_its_values(sample, zone, first, minutes, values):
    found = line_series(SERIES[sample].encode(), Reading(date_order="month_first", time_zone=zone))
    assert (found.steps.time[0], found.steps.minutes) == (pd.Timestamp(first), minutes)
    assert found.values == pytest.approx(np.array(values))


@pytest.mark.parametrize(
    ("sample", "first", "longitude", "air_c", "wind_m_s"),
    [
        (0, "2023-07-13 00:00", -100, [26.667, 27.222], [0, 1.341]),
        (1, "2023-07-13 00:00", -101, [26.667, 26.944, 27.222], [4.023] * 3),
        (2, "2023-07-13 01:00", -101, [26, 25], [8, 7]),
        (3, "2023-07-12 19:00", -101, [26, 25], [2.222] * 2),
    ],
)
def test_each_undamaged_weather_table_has_its_values(sample, first, longitude, air_c, wind_m_s):
    found = weather(WEATHER[sample].encode(), Reading(fill_hours=2))
    assert (found.steps.time[0], found.places.tolist()) == (pd.Timestamp(first), [[35, longitude]])
    assert found.weather.air_temperature_c[:, 0] == pytest.approx(air_c, abs=1e-3)
    assert found.weather.wind_speed_m_s[:, 0] == pytest.approx(wind_m_s, abs=1e-3)


def test_the_undamaged_asset_table_and_matpower_file_have_their_values():
    curve = (0, 0), (9, 5)
    assert units(UNITS[0].encode()) == [
        Unit("g", "1", 0, 9, startup_usd=4000, cost_curve_mw_usd_per_h=curve)
    ]
    case = matpower(MATPOWER.encode())
    assert case.actual.load_mw.max(axis=0) == pytest.approx([0, 100])
    assert [(x.reactance_pu, x.static_rating_mw) for x in case.grid.lines] == [(0.05, 300)]
    assert case.grid.units[1].cost_curve_mw_usd_per_h == ((0, 0), (150, 4500))


def assert_some_are_read_and_some_refused(check, *strategies):
    """A reader that refused everything would pass any check of what it reads."""
    was_read = []

    @given(st.tuples(*strategies))
    def attempt(arguments):
        try:
            check(*arguments)
        except InputError:
            was_read.append(False)
        else:
            was_read.append(True)

    attempt()
    assert 0.15 <= np.mean(was_read) <= 0.85


def test_a_damaged_series_table_is_refused_or_has_a_number_for_every_step():
    def check(content, reading):
        found = line_series(content, reading)
        assert np.isfinite(found.values).all()
        assert found.values.shape == (len(found.steps.time), 2)

    assert_some_are_read_and_some_refused(check, damaged(SERIES), READINGS)


@given(st.binary(max_size=40), READINGS)
def test_random_bytes_are_refused(content, reading):
    with pytest.raises(InputError, match=r"table\.csv"):
        line_series(content, reading)


def test_a_damaged_weather_table_is_refused_or_has_a_number_for_every_step():
    def check(content, reading):
        found = weather(content, reading).weather
        assert np.isfinite([found.air_temperature_c, found.wind_speed_m_s]).all()
        assert found.wind_direction_deg is None or np.isfinite(found.wind_direction_deg).all()

    assert_some_are_read_and_some_refused(check, damaged(WEATHER), READINGS)


def test_a_damaged_asset_table_is_refused_or_gives_an_asset_for_every_row():
    assert_some_are_read_and_some_refused(units, damaged(UNITS))


def test_a_damaged_matpower_file_is_refused_or_gives_a_case():
    def check(content):
        assert np.isfinite(matpower(content).actual.load_mw).all()

    with_fuels = MATPOWER + "mpc.genfuel = {'wind'; 'coal'};\n"
    assert_some_are_read_and_some_refused(check, damaged([MATPOWER, with_fuels]))


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=10, max_size=10),
    st.sampled_from([" ", ",", "\t", " , ", " ... it's [more\n "]),
    st.sampled_from([";", "\n", ";\n", "; % it's ]; mpc = 0\n", "\n%{\n1 2\n%}\n"]),
    st.sampled_from(["{!r}", "{:+.17e}"]),
)
def test_a_matrix_reads_back_however_matlab_spells_it(values, comma, row_end, form):
    row = [2.0, *values]
    matrix = row_end.join([comma.join(map(form.format, row))] * 2)
    tables = on_disk(f"{MATPOWER}\nmpc.gen = [{matrix}];".encode(), read_tables)
    assert tables.gen.tolist() == [row, row]


def hour_ending(local):
    return (local.hour + 1).map("{:02d}:00".format)


def repeated(local):
    return local.tz_localize(None).duplicated()


TIME_FORMS = {
    "plain": lambda standard, _: ({"Timestamp": standard.strftime("%Y-%m-%d %H:%M")}, None),
    "spelt": lambda standard, _: ({"Date/Time": standard.strftime("%b %d, %Y %I:%M %p")}, None),
    "serial": lambda standard, _: (
        {"time": ((standard - datetime(1899, 12, 30)) / (24 * HOUR)).map("{:.6f}".format)}, None),
    "to 24:00": lambda standard, _: (
        {"time": standard.strftime("%m/%d/%Y ") + hour_ending(standard)}, None),
    "date and time": lambda standard, _: (
        {"Date": standard.strftime("%d.%m.%Y"), "Time": standard.strftime("%H:%M")}, None),
    "hours from 1": lambda standard, _: (
        {"Year": standard.year, "Month": standard.month, "Day": standard.day,
         "Hour": standard.hour + 1}, None),
    "offsets": lambda _, local: ({"datetime": local.map(pd.Timestamp.isoformat)}, None),
    "PJM": lambda _, local: (
        {"datetime_beginning_utc": local.tz_convert("UTC").strftime("%m/%d/%Y %I:%M:%S %p"),
         "datetime_beginning_ept": local.strftime("%m/%d/%Y %I:%M:%S %p")}, None),
    "ERCOT": lambda _, local: (
        {"OperDay": local.strftime("%m/%d/%Y"), "HourEnding": hour_ending(local),
         "DSTFlag": np.where(repeated(local), "Y", "N")}, ZONE),
    "ERCOT native load": lambda _, local: (
        {"Hour Ending": local.strftime("%m/%d/%Y ") + hour_ending(local)
         + pd.Index(np.where(repeated(local), " DST", ""))}, ZONE),
}  # fmt: skip


@given(
    st.sampled_from(list(TIME_FORMS)),
    st.sampled_from(["2023-03-11", "2023-11-04", "2024-02-28", "2023-12-31"]),
    st.sampled_from([",", ";", "\t", "xlsx", "parquet"]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
    st.integers(0, 2**16),
)
def test_a_series_reads_back_the_same_in_any_form(form, first, kind, encoding, long, seed):
    """The days take in both changes of the clock, and the rows are shuffled."""
    standard = pd.date_range(first, periods=48, freq="h")
    local = (standard + 5 * HOUR).tz_localize("UTC").tz_convert(ZONE)
    values = np.random.default_rng(seed).uniform(0, 2000, (48, 2)).round(2)
    columns, zone = TIME_FORMS[form](standard, local)
    frame = pd.DataFrame(columns | {"A": values[:, 0], "B": values[:, 1]})
    if long:
        frame = frame.melt(list(columns), var_name="Bus", value_name="load (kW)")
        frame["load (kW)"] = (frame["load (kW)"] * 1000).round()
    frame = frame.sample(frac=1, random_state=seed)

    def write(path):
        if kind == "xlsx":
            frame.to_excel(path, index=False)
        elif kind == "parquet":
            frame.to_parquet(path, index=False)
        else:
            decimal = "," if kind == ";" else "."
            frame.to_csv(path, sep=kind, decimal=decimal, encoding=encoding, index=False)

    order = "day_first" if form == "date and time" else "month_first"
    reading = Reading(date_order=order, time_zone=zone)
    found = on_disk(write, lambda path: series(path, reading), f"t.{kind if kind[1:] else 'csv'}")
    assert found.steps.time.tolist() == standard.tolist()
    assert found.values == pytest.approx(values)


def test_damaged_text_in_a_parquet_file_is_refused():
    def write(path):
        pd.DataFrame({"time": ["2023-07-13"], "A": [1]}).to_parquet(path, compression=None)
        path.write_bytes(path.read_bytes().replace(b"2023", b"2\xff23"))

    with pytest.raises(InputError, match="cannot be read as Parquet"):
        on_disk(write, lambda path: series(path, Reading()), "t.parquet")
