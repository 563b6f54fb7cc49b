"""Weather at other steps, in several files and zones, and with faults outside the case.

Sunshine is pvlib's clear sky or its real TMY3 file. The rest is invented.
"""

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import chauc_sim as cs
from chauc_sim.cases.steps import Steps
from chauc_sim.cases.sunshine import disagreement
from chauc_sim.grid.calendar import Calendar
from chauc_sim.importers.own_weather import OwnWeather, write_imported
from tests.cases.test_downloads_of_weather import SUNNY, TMY3, save

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")

UTC = pd.date_range("2020-02-27", "2020-03-03", freq="h", inclusive="left")
CASE = slice(30, 78)  # its hours, among those


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


def clear_sky_w_m2(utc):
    """The mean of the hour that begins at each time."""
    minutes = pd.date_range(utc[0], periods=12 * len(utc), freq="5min", tz="UTC")
    position = pvlib.solarposition.spa_python(minutes + pd.Timedelta("150s"), 32, -99)
    ghi = pvlib.clearsky.haurwitz(position["apparent_zenith"])["ghi"]
    return ghi.to_numpy().reshape(-1, 12).mean(axis=1)


GHI = clear_sky_w_m2(UTC)
AIR_C = np.arange(len(UTC)) / 4


def era5(kind="era5"):
    hourly = pd.Series(3600 * np.roll(GHI, 1), UTC)
    ssrd = {
        "era5": hourly,
        "ensemble": hourly.rolling(3, min_periods=1).sum(),
        "land": hourly.groupby((UTC - pd.Timedelta("1h")).floor("D")).cumsum(),
    }[kind]
    fields = {"t2m": 273.15 + AIR_C, "u10": 3 + 0 * AIR_C, "v10": 4 + 0 * AIR_C, "ssrd": ssrd}
    data = {name: ("valid_time", np.asarray(values)) for name, values in fields.items()}
    return xr.Dataset(data, {"valid_time": UTC, "latitude": 32.0, "longitude": -99.0})


def plain(utc=UTC, **columns):
    site = {"latitude": 32, "longitude": -99, "wind_speed_m_s": 2.0, "wind_direction_deg": 90}
    air_c = (utc - UTC[0]) / pd.Timedelta("4h")
    return pd.DataFrame({"time_utc": utc, "air_temperature_c": air_c, **site, **columns})


def air_c(case):
    return case.actual.air_temperature_c[:, 0]


@pytest.mark.parametrize(
    ("kind", "step_h"),
    [("era5", 3), thorough("era5", 6), thorough("land", 3), ("land", 6), ("ensemble", 3)],
)
def test_era5_at_a_longer_step_keeps_its_own_period_of_accumulation(folder, kind, step_h):
    save(era5(kind).isel(valid_time=slice(0, None, step_h)), folder(SUNNY) / "weather.nc")
    case = cs.read_case(folder(SUNNY))
    assert air_c(case) == pytest.approx(AIR_C[CASE])
    assert case.actual.irradiance_w_m2[:, 0] == pytest.approx(GHI[CASE], abs=0.08 * GHI.max())
    assert f"rows are {step_h} hours apart" in str(case.warnings)


@pytest.mark.parametrize("kind", [thorough("era5"), "land"])
def test_era5_comes_as_a_file_for_each_month_and_variable(folder, kind):
    (weather := folder(SUNNY) / "weather").mkdir()
    for name, field in era5(kind).items():
        for month, days in enumerate([slice(None, "2020-02-28"), slice("2020-02-29", None)]):
            save(field.sel(valid_time=days).to_dataset(), weather / f"{name}-{month}.nc")
    case = cs.read_case(weather.parent)
    assert air_c(case) == pytest.approx(AIR_C[CASE])
    assert case.actual.irradiance_w_m2[:, 0] == pytest.approx(GHI[CASE])
    assert "sun's" not in str(case.warnings)


def test_era5_for_a_point_comes_as_csv(folder):
    era5().to_dataframe().to_csv(folder(SUNNY) / "weather.csv")
    case = cs.read_case(folder(SUNNY))
    assert case.actual.irradiance_w_m2[:, 0] == pytest.approx(GHI[CASE])
    assert case.actual.wind_speed_m_s == pytest.approx(5)
    era5().to_dataframe().assign(longitude="99 W").to_csv(folder() / "weather.csv")
    with pytest.raises(cs.InputError, match="'99 W' is not a number"):
        cs.read_case(folder())


@pytest.mark.parametrize(
    ("form", "offset_h"), [("era5", 5.75), ("plain", -3.5), thorough("era5", 5.5)]
)
def test_hours_of_utc_are_averaged_over_those_of_a_half_hour_zone(folder, form, offset_h):
    toml = folder() / "case.toml"
    toml.write_text(toml.read_text().replace("-6", str(offset_h)))
    if form == "era5":
        save(era5(), toml.with_name("weather.nc"))
    else:
        plain(wind_direction_deg=np.resize([350, 10], len(UTC))).to_csv(
            toml.with_name("weather.csv"), index=False
        )
    case = cs.read_case(toml.parent)
    assert air_c(case) == pytest.approx((24 + np.arange(48) - offset_h) / 4)
    assert not case.fine
    if form == "plain":  # the line runs north, and the wind never turns through south
        assert np.abs((case.actual.wind_angle_deg + 90) % 180 - 90).max() <= 5.001


@pytest.mark.parametrize(("year", "minute_ends"), [(2020, True), (1999, False)])
def test_an_epw_may_have_several_records_an_hour(folder, year, minute_ends):
    top = ["LOCATION,X,TX,USA,x,0,32,-99,-6,400", *["COMMENTS,"] * 6, "DATA PERIODS,1,4,Data"]
    rows = [
        f"{year},{t.month},{t.day},{t.hour + 1},{t.minute + 15 * minute_ends},?,"
        f"{t.hour + t.minute / 60}," + ",".join(["0"] * 13 + ["90", "2"] + ["0"] * 13)
        for t in pd.date_range(f"{year}-02-27", periods=4 * 96, freq="15min")
    ]
    (folder() / "weather.epw").write_text("\n".join(top + rows))
    fine = cs.read_case(folder()).fine["air_temperature_c"]
    assert fine.minutes == 15
    assert fine.values[:, 0] == pytest.approx(np.arange(192) % 96 / 4)


def test_tables_at_three_hours_are_interpolated_and_a_daily_one_is_refused(folder):
    rows = plain()[CASE][::3]
    expected_c = np.minimum(AIR_C[CASE], rows["air_temperature_c"].max())
    rows.to_csv(weather := folder() / "weather.csv", index=False)
    assert air_c(cs.read_case(folder())) == pytest.approx(expected_c)
    plain()[::24].to_csv(weather, index=False)
    with pytest.raises(cs.InputError, match="its rows are 24 hours apart"):
        cs.read_case(folder())
    weather.unlink()
    for name in "air_temperature_c", "wind_speed_m_s":
        by_line = rows[["time_utc", name]].rename(columns={name: "ab"})
        by_line.to_csv(folder() / f"{name}.csv", index=False)
    assert air_c(cs.read_case(folder())) == pytest.approx(expected_c)


def test_files_are_joined_by_site_and_time_at_the_finest_step(folder):
    (weather := folder() / "weather").mkdir()
    fine = pd.date_range(UTC[50], UTC[-1], freq="30min")
    plain()[:52].to_csv(weather / "1 before.csv", index=False)
    plain(fine).to_csv(weather / "2 after.csv", index=False)
    plain(latitude=33)[CASE].to_csv(weather / "3 elsewhere.csv", index=False)
    plain(UTC - pd.Timedelta("40D"), air_temperature_c=0).to_csv(weather / "4.csv", index=False)
    case = cs.read_case(folder())
    assert air_c(case) == pytest.approx(AIR_C[CASE] + (np.arange(30, 78) >= 52) / 16)
    assert "2 after.csv differs from an earlier file at 2020-02-28T20:30" in str(case.warnings)

    plain()[:45].to_csv(weather / "1 before.csv", index=False)
    with pytest.raises(cs.InputError, match=r"32, -99 has no air_.* from 2020-02-28T15:00 to"):
        cs.read_case(folder())


def test_an_importer_takes_a_folder_of_weather(folder, tmp_path_factory):
    plain().to_csv(folder() / "weather.csv", index=False)
    given, out = tmp_path_factory.mktemp("given"), tmp_path_factory.mktemp("out")
    for n, rows in enumerate([plain()[:50], plain()[50:]]):
        rows.assign(air_temperature_c=n).to_csv(given / f"{n}.csv", index=False)
    own, case = OwnWeather(given, stated_offset_h=-6), cs.read_case(folder())
    assert own.calendar(case.calendar) == Calendar(UTC[0] - pd.Timedelta("6h"), len(UTC))
    for overwrite in False, True:
        assert air_c(write_imported(case, own, out, overwrite)).tolist() == [0] * 20 + [1] * 28


FAULTS = {
    "gap": lambda rows, n: rows.drop(range(n, n + 8)),
    "code": lambda rows, n: rows.assign(wind_speed_m_s=np.where(rows.index == n, -9999, 2)),
    "blank": lambda rows, n: rows.assign(wind_speed_m_s=np.where(rows.index == n, np.nan, 2)),
    "repeat": lambda rows, n: pd.concat([rows, rows[n : n + 1]]),
}


@pytest.mark.parametrize(
    ("fault", "by_line"),
    [
        ("gap", False),
        ("code", True),
        *(thorough(each, by_line) for each in ("blank", "repeat") for by_line in (False, True)),
    ],
)
def test_a_fault_counts_only_inside_the_case(folder, fault, by_line):
    def read(row, toml=""):
        rows = FAULTS[fault](plain(), row)
        for name in ("air_temperature_c", "wind_speed_m_s") if by_line else ():
            table = rows[["time_utc", name]].rename(columns={name: "ab"})
            table.to_csv(folder() / f"{name}.csv", index=False)
        if not by_line:
            rows.to_csv(folder() / "weather.csv", index=False)
        return cs.read_case(folder(toml))

    for outside in 22, 78:
        assert air_c(read(outside)) == pytest.approx(AIR_C[CASE])
    with pytest.raises(cs.InputError):
        read(60)
    assert air_c(read(60, "period = [2020-02-28, 2020-02-28]")) == pytest.approx(AIR_C[30:54])


def test_real_sunshine_shows_a_wrong_time_zone():
    data, about = pvlib.iotools.read_tmy3(TMY3, coerce_year=2019)
    place = np.array([[about["latitude"], about["longitude"]]])

    def said(late_h):
        time = data.index.tz_localize(None) + pd.Timedelta(hours=late_h - 1)
        steps = Steps(pd.DatetimeIndex([pd.NaT] * len(time)), time)
        return disagreement(data[["ghi"]].to_numpy(float), steps, place, about["TZ"])

    assert said(0) is None
    assert "1 h after" in said(1)
    assert "1 h before" in said(-1)
    assert "5 h after" in said(5)


def test_a_case_warns_of_utc_that_was_read_as_local_time(folder):
    rows = plain(irradiance_w_m2=GHI).rename(columns={"time_utc": "time"})
    rows.to_csv(folder() / "weather.csv", index=False)
    assert "sunshine comes about 6 h after the sun's" in str(cs.read_case(folder()).warnings)
