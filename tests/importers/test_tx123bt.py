import http.server
import os
import pickle
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid import contingency
from chauc_sim.importers.tx123bt.files import published_files
from chauc_sim.importers.tx123bt.importer import read_tx123bt
from chauc_sim.lines.thermal import Thermal
from chauc_sim.optimize.screening import dlr_lines
from chauc_sim.settings import DlrSettings, MarketSettings


@pytest.fixture(scope="module")
def archive(data):
    return data / "tx123bt/tx123bt-2019.zip"


@pytest.fixture(scope="module")
def case(texas):
    return texas


def test_totals_ratings_and_screening_meet_the_reference_values(case, archive):
    load_mw, wind = case.actual.load_mw.sum(axis=1), case.grid.is_wind
    means = [case.actual.renewable_mw[:, kind].sum(axis=1).mean() for kind in (wind, ~wind)]
    assert np.round([load_mw.mean(), load_mw.max(), *means]).tolist() == [43818, 74666, 8062, 2090]
    with published_files(archive) as files:
        windy = case.actual.wind_speed_m_s > 0
        assert np.allclose(
            Thermal.of(case.grid).rating_mw(case.actual)[windy], files.rating_mw()[windy]
        )
    assert 1 - windy.mean() == pytest.approx(0.013, abs=0.001)
    lines = dlr_lines(case, DlrSettings(), MarketSettings())
    assert len(lines) == 21
    assert len(contingency.splitting(case.grid, "all")) == 19
    quick = [unit for unit in case.grid.units if unit.start_minutes]
    assert ({unit.fuel for unit in quick}, len(quick)) == ({"Natural Gas"}, 58)
    assert {"74", "192", "252"} <= set(lines)


def test_the_publishers_day_to_one_part_in_a_million(archive, example):
    said = example("tx123bt_published_day.py", archive, "2019-04-20")
    assert float(said.split()[-1]) == pytest.approx(7954662.65, rel=1e-6)


@pytest.mark.thorough
def test_a_real_day_is_solved_within_its_gap(case, tmp_path):
    run = cs.run(case=case, start="2019-07-01", days=1, strategies=["cha"], out=tmp_path, workers=1)
    assert run.totals["max_gap"].item() <= 0.01
    assert len(run.events.query("type == 'Forecast'")["data"].item()["probability"]) == 20


@pytest.fixture
def mirror(data, archive):
    """The publishers' files on a loopback server, with a list of what was asked for."""
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def translate_path(self, path):
            asked.append(path)
            return str(archive if path == "/a.zip" else data / "tx123bt/isd-lite" / Path(path).name)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


@pytest.mark.thorough
def test_with_no_source_it_downloads_once(case, mirror, chauc, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    url, asked = mirror
    options = "--archive-url", f"{url}/a.zip", "--stations-url", url, "--cache", "cache"
    assert "below still air" in chauc("import", "tx123bt", "--out", "case", *options).stdout
    assert cs.read_case(tmp_path / "case").fingerprint() == case.fingerprint()
    assert "/2020/722430-12960-2020.gz" in asked
    read_tx123bt(archive_url=f"{url}/a.zip", stations_url=url, cache=tmp_path / "cache")
    assert len(asked) == 13
    with pytest.raises(cs.InputError, match="the download failed"):
        read_tx123bt(archive_url=f"{url}/gone.zip", stations_url=url, cache=tmp_path / "empty")


def test_a_folder_reads_like_the_archive_and_a_missing_file_is_named(case, archive, tmp_path):
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(tmp_path)
    stations = archive.parent / "isd-lite"
    assert read_tx123bt(tmp_path, stations).fingerprint() == case.fingerprint()
    next(tmp_path.rglob("load_annual_D2.txt")).unlink()
    with pytest.raises(cs.InputError, match=r"load_annual_D2\.txt: the file is missing"):
        read_tx123bt(tmp_path, stations)


def test_a_pickle_that_names_other_code_is_refused_unrun(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    with zipfile.ZipFile(tmp_path / "a.zip", "w") as packed:
        packed.writestr("SCUC_Hourly-DLR/123bus_case_final.pkl", pickle.dumps(Trap()))
    with pytest.raises(cs.InputError, match="mkdir, which is not admitted"):
        read_tx123bt(tmp_path / "a.zip", tmp_path)
    assert not (tmp_path / "sprung").exists()
