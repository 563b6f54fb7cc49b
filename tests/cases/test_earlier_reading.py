"""A run that an earlier release began reads its case as that release did, to the last bit.

Such a run knows its case by an exact digest. That depends on the processor wherever series are
computed, so no sample can be stored, and the release is taken from git instead.
"""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from benchmarks.against_release import export, output_of
from tests.cases.test_downloads_of_weather import SUNNY, save
from tests.cases.test_weather_steps_and_files import GHI, UTC, era5, plain

RELEASE = "7e16aae"  # 0.3.0
GIVEN = {"strategies": ["dlr"], "days": 2, "settings": {"dlr.lines": ["ab"]}, "workers": 1}
FILLED = "reading.fill_hours = 3\n" + SUNNY


def era5_every_third_hour(case):
    save(era5().isel(valid_time=slice(0, None, 3)), case(SUNNY) / "weather.nc")


def open_meteo_every_third_hour(case):
    top = "latitude,longitude,utc_offset_seconds\n32,-99,0\n\n"
    top += "time,temperature_2m (°C),wind_speed_10m (km/h),shortwave_radiation (W/m²)\n"
    rows = [f"{t:%Y-%m-%dT%H:%M},25.0,7.2,{ghi:.0f}\n" for t, ghi in zip(UTC, GHI, strict=True)]
    (case(SUNNY) / "weather.csv").write_text(top + "".join(rows[::3]), encoding="utf-8")


def a_table_and_its_forecast_every_third_hour(case):
    for name in "weather", "forecast_weather":
        plain(irradiance_w_m2=GHI)[::3].to_csv(case(FILLED) / f"{name}.csv", index=False)


def a_vendors_ratings(case):
    random = np.random.default_rng(0)
    for name, least, most in ("rating_mw", 1200, 2500), ("air_temperature_c", 0, 40):
        table = pd.DataFrame({"time_utc": UTC, "ab": random.uniform(least, most, len(UTC))})
        table.to_csv(case() / f"{name}.csv", index=False)


def cut_short_and_moved(tmp_path):
    """The run's totals when it was whole, and where its case is now."""
    totals = cs.read_run(tmp_path / "run").totals
    (tmp_path / "run/summary.json").unlink()
    (tmp_path / "run/dlr/checkpoints/2020-03-01.npz").unlink()
    (moved := tmp_path / "moved").mkdir()
    for file in filter(Path.is_file, list(tmp_path.iterdir())):
        shutil.move(file, moved)
    return totals, moved


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    try:
        export(RELEASE, source := tmp_path_factory.mktemp("release"))
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and a checkout that has commit {RELEASE}")
    return source


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "weather",
    [
        era5_every_third_hour,
        open_meteo_every_third_hour,
        a_table_and_its_forecast_every_third_hour,
        a_vendors_ratings,
    ],
)
def test_a_run_of_the_last_release_resumes(release, folder, tmp_path, weather):
    weather(folder)
    given = GIVEN | {"case": str(tmp_path), "out": str(tmp_path / "run")}
    script = f"import chauc_sim as cs; assert cs.__version__ == '0.3.0'; cs.run(**{given})"
    output_of(release, "-c", script)
    whole, moved = cut_short_and_moved(tmp_path)
    totals = cs.resume(tmp_path / "run", case=moved, workers=1).totals
    assert totals["total_usd"]["dlr"] == pytest.approx(whole["total_usd"]["dlr"])


@pytest.mark.filterwarnings("ignore")
def test_a_case_that_has_moved_is_read_under_its_runs_rules(folder, tmp_path):
    era5_every_third_hour(folder)
    settings = GIVEN["settings"] | {"world.earlier_weather": True}
    cs.run(**GIVEN | {"settings": settings}, case=tmp_path, out=tmp_path / "run")
    _, moved = cut_short_and_moved(tmp_path)
    with pytest.raises(cs.InputError, match="give the original or its folder"):
        cs.resume(tmp_path / "run", case=cs.read_case(moved), workers=1)
    assert cs.resume(tmp_path / "run", case=moved, workers=1).totals["days"].item() == 2
