"""RAW files against the grids that they were written from, and against PowSyBl's DC flow."""

import gzip
import itertools
from collections import Counter

import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import network
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.psse.network import Network
from chauc_sim.importers.psse.raw import read_raw
from tests.importers.raw_writer import STYLES, random_raw

VERSIONS = range(29, 37)


def read(path, text=None):
    if text is not None:
        path.write_bytes(text.encode())
    return Network(read_raw(path, Notes()), 1.0, False, Notes())


def flows_mw(found, injection_mw):
    grid = Grid(tuple(found.buses), tuple(found.lines), (Unit("u", found.buses[0].id, 0, 1),), ())
    given_mw = np.array([injection_mw.get(bus, 0) for bus in grid.ids("bus")])
    return dict(zip(grid.ids("line"), network(grid).flow_mw(given_mw), strict=True))


@pytest.mark.parametrize("seeds", [1, pytest.param(20, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("version", VERSIONS)
def test_a_random_grid_reads_back_in_every_version_and_style(tmp_path, version, seeds):
    for seed, style in itertools.product(range(seeds), STYLES):
        meant = random_raw([seed, version, STYLES.index(style)], version, style)
        found = read(tmp_path / f"{style}-{seed}.raw", meant.text)
        assert {bus: mw for bus, mw in found.load_mw.items() if mw} == pytest.approx(meant.load_mw)
        assert {unit.id: unit.max_mw for unit in found.generators} == meant.max_mw
        assert [link.max_mw for link in found.links] == meant.link_mw
        assert meant.overhead == {
            line.id: (line.static_rating_mw, line.emergency_rating_mw, line.length_km or 0)
            for line in found.lines
            if line.overhead
        }
        injection_mw = {bus: -mw for bus, mw in meant.load_mw.items()}
        injection_mw["1"] -= sum(injection_mw.values())
        assert flows_mw(found, injection_mw) == pytest.approx(
            meant.flows_mw(injection_mw), abs=1e-5
        )


@pytest.mark.parametrize("version", [30, 33, 36])
def test_a_file_cut_at_any_row_is_refused_or_warned_of(tmp_path, version):
    rows = random_raw(0, version, "bare").text.splitlines()
    for count in range(len(rows) - 1):
        (path := tmp_path / "cut.raw").write_text("\n".join(rows[:count]))
        try:
            read_raw(path, notes := Notes())
        except cs.InputError:
            continue
        assert "it ends before" in str(notes.warnings())


@pytest.mark.parametrize("version", VERSIONS)
def test_a_file_that_states_the_wrong_version_is_refused_or_reads_alike(tmp_path, version):
    text = random_raw(1, version, "bare").text
    right = read(tmp_path / "right.raw", text)
    for stated in VERSIONS:
        try:
            found = read(tmp_path / "wrong.raw", text.replace(f", {version},", f", {stated},", 1))
        except cs.InputError:
            continue
        assert (found.lines, found.links, found.load_mw) == (
            right.lines,
            right.links,
            right.load_mw,
        )


def assert_flows_of_powsybl(path, their_path=None):
    """The injections are those that PowSyBl's flows imply, so its choice of slack bus is moot."""
    powsybl = pytest.importorskip("pypowsybl", reason='pip install ".[peers]"')
    theirs, ours = powsybl.network.load(str(their_path or path)), read(path)
    powsybl.loadflow.run_dc(theirs, powsybl.loadflow.Parameters(distributed_slack=False))
    expected_mw, injection_mw = {}, Counter()
    for table in (
        theirs.get_lines(),
        theirs.get_2_windings_transformers(),
        theirs.get_3_windings_transformers(),
    ):
        for name, row in table.filter(regex=r"^p\d$").dropna().iterrows():
            *buses, circuit = (part.strip() for part in name.split("-")[1:])
            injection_mw.update(dict(zip(buses, row, strict=True)))
            own = "_".join([*buses, circuit])
            windings = {f"{own} winding {n}": mw for n, mw in enumerate(row, 1)}
            expected_mw |= windings if len(buses) == 3 else {own: row["p1"]}
    found_mw = flows_mw(ours, injection_mw)
    assert found_mw == pytest.approx(
        {name: mw for name, mw in expected_mw.items() if name in found_mw or abs(mw) > 1e-6},
        rel=1e-4,
        abs=1e-3,
    )
    assert max(map(abs, found_mw.values())) > 1


@pytest.mark.parametrize("seeds", [2, pytest.param(20, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("version", [32, 33, 35])
def test_a_random_grid_has_the_flows_of_powsybl(tmp_path, version, seeds):
    for seed in range(seeds):
        text = random_raw(seed, version, "bare", extras=False).text
        (path := tmp_path / f"{seed}.raw").write_text(text)
        assert_flows_of_powsybl(path)


@pytest.mark.parametrize("name", ["RTS-GMLC.RAW", "case3_3w_v33.raw", "case14_v35.raw"])
def test_a_public_file_has_the_flows_of_powsybl(data, tmp_path, name):
    text = gzip.decompress((data / "psse" / f"{name}.gz").read_bytes()).decode()
    (path := tmp_path / name).write_text(text)
    if "v35" in name:  # it lacks the table of switching devices, so PowSyBl loses its transformers
        text = text.replace("0 / END OF BRANCH", "0\n0 / END OF BRANCH")
    (mended := tmp_path / "mended.raw").write_text(text)
    assert_flows_of_powsybl(path, mended)
