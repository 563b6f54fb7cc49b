"""ERA5, ASOS, EPW and TMY3, and the codes for missing values. All but pvlib's TMY3 are invented."""

import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import chauc_sim as cs
from chauc_sim.cases.folder import opened_case
from chauc_sim.grid.calendar import Calendar
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.reading.table import Findings
from tests.builders import START
from tests.mutations import mutated

UTC = pd.date_range("2020-02-28", periods=24 * 3, freq="h")
SUNNY = '[weather]\nsolar = "measured"\n'
pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")


def era5(time="valid_time", land=False):
    """The wind blows 3 m/s eastward and 4 northward, and the sun shines from 18 to 19 UTC."""
    ones, axes = np.ones((len(UTC), 2, 2), np.float32), (time, "latitude", "longitude")
    sun_j_m2 = 800 * 3600 * ((UTC.hour >= 19) | (UTC.hour == 0) if land else UTC.hour == 19)
    fields = {
        "t2m": 273.15 + UTC.hour.to_numpy(),
        "u10": 3 + 0 * UTC.hour,
        "v10": 4 + 0 * UTC.hour,
        "ssrd": sun_j_m2,
    }
    data = {
        name: (axes, ones * np.asarray(values)[:, None, None]) for name, values in fields.items()
    }
    return xr.Dataset(
        data, {time: UTC, "latitude": [32.25, 32], "longitude": [261, 261.25], "number": 0}
    )


def save(data, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data.to_netcdf(path)
    return path


@pytest.mark.parametrize("form", ["new", "old", "zipped", "land"])
def test_era5_is_read_in_each_of_its_forms(folder, form):
    case, data = folder(SUNNY), era5("time" if form == "old" else "valid_time", form == "land")
    if form == "old":
        early = data["time"] < UTC[30]
        data = xr.concat([data.where(early), data.where(~early)], pd.Index([1, 5], name="expver"))
    if form == "land":
        data = data.where(data["longitude"] == 261)
    if form == "zipped":
        with zipfile.ZipFile(case / "weather.nc", "w") as archive:
            for name, part in {"instant": data.drop_vars("ssrd"), "accum": data[["ssrd"]]}.items():
                archive.write(
                    save(part, case / f"{name}.nc"), f"data_stream-oper_stepType-{name}.nc"
                )
    else:
        save(data, case / "weather.nc")
    day = cs.read_case(case).actual[:24].map(np.ravel)
    assert day.air_temperature_c == pytest.approx((np.arange(24) + 6) % 24, abs=1e-3)
    assert day.wind_speed_m_s == pytest.approx([5] * 24)
    assert day.wind_angle_deg == pytest.approx([np.degrees(np.arctan2(3, 4))] * 24)
    assert day.irradiance_w_m2 == pytest.approx(800 * (np.arange(24) == 12))


def asos(zone_row=""):
    rows = [f"ABI,{t:%Y-%m-%d %H}:52,-99.0,32.0,{32 + 1.8 * t.hour:.2f},90.00,10.00,T" for t in UTC]
    rows[8] = "ABI,2020-02-28 08:52,-99.0,32.0,M,M,4.00,M"
    rows.insert(7, "ABI,2020-02-28 07:05,-99.0,32.0,M,10.00,30.00,M")
    return zone_row + "\n".join(["station,valid,lon,lat,tmpf,drct,sknt,p01i", *rows, ""])


@pytest.mark.parametrize(
    ("zone_row", "first"), [("", 6), ("#DEBUG: Time Zone     -> America/Chicago\n", 0)]
)
def test_asos_takes_each_hours_last_report_in_its_own_zone(folder, zone_row, first):
    (folder() / "weather.csv").write_text(asos(zone_row))
    day = cs.read_case(folder()).actual[:24].map(np.ravel)
    hours = (np.arange(24) + first) % 24
    assert day.air_temperature_c == pytest.approx(hours)
    assert day.wind_speed_m_s == pytest.approx(np.where(hours == 8, 4, 10) * 1852 / 3600)
    assert day.wind_angle_deg.tolist() == [90] * 24


def test_a_file_with_several_faults_has_them_all_told_at_once(tmp_path):
    text = asos().replace("tmpf", "dwpf").replace("lon,lat", "x,y").replace("ABI", "SJT", 1)
    (tmp_path / "w.csv").write_text(text.replace("30.00", "fast"))
    with pytest.raises(cs.InputError) as caught:
        OwnWeather(tmp_path / "w.csv").calendar(Calendar(START, 24))
    for fault in "latlon=yes", "no column 'tmpf'", "'fast' is not a number", "--utc-offset":
        assert fault in str(caught.value)


def epw():
    """February of one year and March of another, an hour ahead of the grid."""
    top = [
        "LOCATION,Invented,TX,USA,TMY3,0,32.0,-99.0,-5.0,400",
        *["COMMENTS,none"] * 6,
        "DATA PERIODS,1,1,Data",
    ]
    rows = [
        f"{year},{month},{day},{hour},60,?,{hour if hour != 5 else 99.9},0,50,99000,"
        f"0,0,300,{800 * (hour == 14)}," + ",".join(["0"] * 6 + ["90", str(day / 4)] + ["0"] * 13)
        for year, month, day in [(1987, 2, 27), (1987, 2, 28), (1994, 3, 1)]
        for hour in range(1, 25)
    ]
    return "\n".join([*top, *rows, ""])


def test_an_epw_is_laid_over_the_cases_own_days(folder):
    (folder(SUNNY) / "weather.epw").write_text(epw())
    case = cs.read_case(folder(SUNNY))
    days = case.actual.map(np.ravel)
    assert days.air_temperature_c[:23] == pytest.approx(np.arange(2, 25))
    assert np.flatnonzero(days.irradiance_w_m2).tolist() == [12, 36]
    assert days.wind_speed_m_s.tolist() == [7] * 47 + [0.25]
    assert "28 February again for the 29th" in " ".join(case.warnings)


TMY3 = Path(pvlib.__file__).parent / "data/723170TYA.CSV"


@pytest.mark.parametrize(
    "saved", [str, lambda text: text.replace(",", ";").lower()], ids=["as published", "saved again"]
)
def test_a_real_tmy3_has_each_rows_values_in_the_hour_that_it_ends(folder, saved):
    (folder(SUNNY) / "weather.csv").write_text(saved(TMY3.read_text()))
    rows = pd.read_csv(TMY3, skiprows=1)
    rows = rows[rows["Date (MM/DD/YYYY)"].str.startswith("02/28")][1:]  # it is at UTC-5
    day = cs.read_case(folder(SUNNY)).actual[:23].map(np.ravel)
    assert day.air_temperature_c.tolist() == rows["Dry-bulb (C)"].tolist()
    assert day.wind_speed_m_s.tolist() == rows["Wspd (m/s)"].tolist()
    assert day.irradiance_w_m2.tolist() == rows["GHI (W/m^2)"].tolist()


@pytest.mark.parametrize("name", ["weather.nc", "weather.epw", "asos.csv", "tmy3.csv"])
def test_a_damaged_download_gives_a_case_or_a_clear_error(folder, name):
    case, read, refused, tmy3 = folder(), 0, 0, TMY3.read_text().splitlines(keepends=True)
    texts = {
        "weather.epw": epw(),
        "asos.csv": asos(),
        "tmy3.csv": "".join(tmy3[:2] + tmy3[1380:1430]),
    }
    whole = texts[name].encode() if name in texts else save(era5(), case / name).read_bytes()
    (file := (case / "weather").with_suffix(Path(name).suffix)).write_bytes(whole)
    assert len(cs.read_case(case).actual) >= 24
    for content in mutated(whole, 15):
        file.write_bytes(content)
        try:
            cs.read_case(case)
            read += 1
        except cs.InputError as error:
            assert str(case) in str(error)
            refused += 1
    assert refused
    assert read >= refused / 4 or name == "weather.nc"  # these edits break any binary file


@pytest.mark.parametrize(
    ("column", "code"),
    [("wind_speed_m_s", 99), ("wind_speed_m_s", -9999), ("air_temperature_c", 999.9)],
)
def test_a_code_for_missing_is_a_gap(folder, column, code):
    site = {"latitude": 32, "longitude": -99, "air_temperature_c": 2.0, "wind_speed_m_s": 2.0}
    weather = pd.DataFrame({"time": UTC, **site})
    weather.loc[12:14, column] = code
    weather.to_csv(folder() / "weather.csv", index=False)
    with pytest.raises(cs.InputError, match=f"row 14, column '{column}': {code} is a code for"):
        cs.read_case(folder())
    assert (getattr(cs.read_case(folder("reading.fill_hours = 3")).actual, column) == 2).all()
    if code == 99:  # which an earlier release let through
        assert "read as it stands" in " ".join(cs.read_case(folder(version=2)).warnings)


def test_open_meteos_sun_is_of_the_hour_before_except_to_a_run_that_began_otherwise(folder):
    top = "latitude,longitude,utc_offset_seconds\n32,-99,-21600\n\n"
    top += "time,temperature_2m (°C),wind_speed_10m (km/h),shortwave_radiation (W/m²)\n"
    rows = "".join(f"{t:%Y-%m-%dT%H:%M},25.0,7.2,{800 * (t.hour == 13)}\n" for t in UTC)
    ((case := folder(SUNNY)) / "weather.csv").write_text(top + rows, encoding="utf-8")
    assert cs.read_case(case).actual.irradiance_w_m2[:24].argmax() == 12
    assert opened_case(case, Findings(as_before=True)).actual.irradiance_w_m2[:24].argmax() == 13


def test_lcd_version_2_leaves_variable_wind_blank(folder):
    top = "STATION,DATE,HourlyDryBulbTemperature,HourlyWindDirection,HourlyWindSpeed\n"
    rows = (f"X,{t:%Y-%m-%dT%H}:51:00,25.6,{'' if 5 < t.hour < 11 else 50.0},2.6\n" for t in UTC)
    (folder() / "weather.csv").write_text(top + "".join(rows))
    assert set(cs.read_case(folder()).actual.wind_angle_deg[:, 0]) == {50}
