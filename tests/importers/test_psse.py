"""PSS/E RAW files, against RTS-GMLC's own tables and PowSyBl's DC flow."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.grid.calendar import Calendar
from chauc_sim.grid.network import network
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.importers.psse.importer import Extras, read_psse
from tests.builders import START
from tests.mutations import mutated

# Invented: a loop through both kinds of transformer, in each of the ways that RAW states them.
SMALL = """\
 0, 50.0, 33, 0, 0, 60.00
invented
for tests
1,'WEST',230.0,3,1,1,1,1.0,0.0
2,'EAST',138.0,1,2,1,1,1.0,0.0
3,'LOW',13.8,1,2,1,1,1.0,0.0
4,'=FAR',230.0,1,1,1,1,1.0,0.0
0 / END OF BUS DATA, BEGIN LOAD DATA
2,'1 ',1,2,1,90.0,15.0,0.0,0.0,0.0,0.0,1,1
3,'1 ',1,2,1,30.0,5.0,0.0,0.0,0.0,0.0,1,1
4,'1 ',0,1,1,70.0,5.0,0.0,0.0,0.0,0.0,1,1
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'A ',120.0,8.0,100.0,-100.0,1.0,0,100.0,0.0,1.0,0.0,0.0,1.0,1,100.0,200.0,10.0,1,1.0
4,'1 ',0.0,0.0,100.0,-100.0,1.0,0,100.0,0.0,1.0,0.0,0.0,1.0,1,100.0,40.0,0.0,1,1.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1,4,'1 ',0.003,0.04,0.0,175.0,185.0,195.0,0,0,0,0,1,1,30.0,1,1.0
1,4,'2 ',0.003,0.05,0.0,175.0,185.0,195.0,0,0,0,0,0,1,30.0,1,1.0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
4,2,0,'T1',2,2,1,0,0,2,'TWO',1,1,1.0
0.002,0.184,200.0
241.5,230.0,5.0,400.0,510.0,600.0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0
140.0,138.0
1,2,3,'1 ',1,2,1,0,0,2,'THREE',1,1,1.0
0.001,0.10,100.0,0.002,0.12,60.0,0.003,0.2,80.0,1.0,0.0
1.0,230.0,0.0,100.0,120.0,130.0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0
1.025,138.0,0.0,110.0,0.0,0.0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0
0.95,13.8,30.0,50.0,0.0,0.0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
{dc}0 / END OF TWO-TERMINAL DC DATA, BEGIN VOLTAGE SOURCE CONVERTER DATA
{vsc}0 / END OF VOLTAGE SOURCE CONVERTER DATA, BEGIN IMPEDANCE CORRECTION DATA
0 / END OF IMPEDANCE CORRECTION DATA, BEGIN MULTI-TERMINAL DC DATA
0 / END OF MULTI-TERMINAL DC DATA, BEGIN MULTI-SECTION LINE DATA
0 / END OF MULTI-SECTION LINE DATA, BEGIN ZONE DATA
0 / END OF ZONE DATA, BEGIN INTER-AREA TRANSFER DATA
0 / END OF INTER-AREA TRANSFER DATA, BEGIN OWNER DATA
0 / END OF OWNER DATA, BEGIN FACTS CONTROL DEVICE DATA
{facts}0 / END OF FACTS CONTROL DEVICE DATA, BEGIN SWITCHED SHUNT DATA
0 / END OF SWITCHED SHUNT DATA, BEGIN GNE DEVICE DATA
0 / END OF GNE DEVICE DATA
Q
"""
AC = SMALL.format(dc="", vsc="", facts="")
WHOLE = SMALL.format(
    dc="'DC',1,6.2,100.0,500.0,0,0,0,'I',0,20,1.0\n"
    "1,2,25.0,5.0,0.0,6.8,230.0,0.5,1.0,1.5,0.51,0.00625,0,0,0,'1',0\n"
    "2,2,20.0,15.0,0.0,6.8,138.0,0.5,1.0,1.5,0.51,0.00625,0,0,0,'1',0\n",
    vsc="'VSC',1,0.71,1,1.0\n"
    "4,2,2,-20.0,0.95,100.0,0.1,50.0,40.0,1200.0,0.1,100.0,-110.0,4,100.0\n"
    "2,1,1,100.0,0.99,90.0,0.15,40.0,35.0,1200.0,0.15,150.0,-140.0,2,100.0\n",
    facts="'F',1,0,1,0,0,1.0,50.0,0,0.9,1.1,1.0,0,0.05,100.0,1,0,0,0,0,' '\n",
)


def case_of(text, folder):
    """With the template of costs filled in."""
    (raw := folder / "grid.raw").write_bytes(text if isinstance(text, bytes) else text.encode())
    given = Calendar(START, 24), Extras(folder, length_unit="miles"), OwnWeather()
    (folder / "costs.csv").unlink(missing_ok=True)
    try:
        read_psse(raw, *given)
    except cs.InputError as error:
        if "RAW has no costs" not in str(error):
            raise
    costs = pd.read_csv(folder / "costs.csv", dtype=str).assign(linear_usd_per_mwh=20)
    costs.to_csv(folder / "costs.csv", index=False)
    return read_psse(
        raw, given[0], Extras(folder, folder / "costs.csv", length_unit="miles"), given[2]
    )


def sample(data, name):
    return gzip.decompress((data / "psse" / f"{name}.gz").read_bytes())


def test_rts_gmlc_has_the_flows_of_its_own_tables(data, tmp_path):
    grid = case_of(sample(data, "RTS-GMLC.RAW"), tmp_path).grid
    rows = pd.read_csv(data / "rts-gmlc/RTS_Data/SourceData/branch.csv")
    a, b = (grid.indices("bus", map(str, rows[end])) for end in ("From Bus", "To Bus"))
    incidence = np.eye(73)[a] - np.eye(73)[b]
    weighted = incidence / (rows["X"] * rows["Tr Ratio"].replace(0, 1)).to_numpy()[:, None]
    injection_mw = np.random.default_rng(0).normal(0, 100, 73)
    injection_mw -= injection_mw.mean()
    expected_mw = weighted @ np.linalg.lstsq(incidence.T @ weighted, injection_mw)[0]

    def by_ends(one, other, flow_mw):
        total = np.zeros((73, 73))
        np.add.at(total, (one, other), flow_mw)
        return total - total.T

    found_mw = by_ends(grid.from_bus, grid.to_bus, network(grid).flow_mw(injection_mw))
    assert found_mw == pytest.approx(by_ends(a, b, expected_mw), abs=1e-6)
    lengths_km = by_ends(grid.from_bus, grid.to_bus, grid.length_km)
    stated_km = by_ends(a, b, 1.609344 * rows["Length"])
    assert lengths_km[stated_km != 0] == pytest.approx(stated_km[stated_km != 0])


@pytest.mark.parametrize("name", ["case3_3w_v33.raw", "invented"])
def test_three_windings_have_the_flows_of_powsybl(request, tmp_path, name):
    powsybl = pytest.importorskip("pypowsybl", reason='pip install ".[peers]"')
    text = AC if name == "invented" else sample(request.getfixturevalue("data"), name)
    case = case_of(text, tmp_path)
    theirs = powsybl.network.load(str(tmp_path / "grid.raw"))
    powsybl.loadflow.run_dc(theirs, powsybl.loadflow.Parameters(distributed_slack=False))
    injection_mw = -case.actual.load_mw.max(axis=0)
    injection_mw[0] = -injection_mw.sum()
    expected_mw = theirs.get_3_windings_transformers()[["p1", "p2", "p3"]].iloc[0].tolist()
    assert network(case.grid).flow_mw(injection_mw)[-3:] == pytest.approx(expected_mw, abs=1e-4)


def test_version_35_has_the_loads_and_branches_of_ieee_14(data, tmp_path):
    case = case_of(sample(data, "case14_v35.raw"), tmp_path)
    assert (len(case.grid.lines), len(case.grid.units)) == (20, 5)
    assert case.actual.load_mw.sum(axis=1).max() == pytest.approx(259)


def test_ratings_lengths_and_dc_lines_come_in_and_the_rest_is_told(tmp_path):
    case = case_of(WHOLE, tmp_path)
    line, (dc, vsc) = case.grid.lines[0], case.grid.links
    assert (line.id, line.static_rating_mw, line.emergency_rating_mw) == ("1_4_1", 175, 185)
    assert (line.length_km, line.reactance_pu) == pytest.approx((30 * 1.609344, 0.08))
    assert case.grid.ids("unit") == ["1_A", "4_1"] and "1_4_2" not in case.grid.ids("line")
    # 200 A through 6.2 ohms.
    assert (dc.least_mw, dc.max_mw, dc.loss_share) == pytest.approx((0, 100, 0.248 / 100))
    assert (vsc.from_bus, vsc.least_mw, vsc.max_mw) == ("4", -35, 35)
    assert "FACTS" in " ".join(case.warnings)


@pytest.mark.parametrize(("status", "left"), [(2, "13"), (3, "12"), (4, "23"), (0, "")])
def test_a_winding_may_be_out_of_service_alone(tmp_path, status, left):
    grid = case_of(AC.replace("'THREE',1,", f"'THREE',{status},"), tmp_path).grid
    assert "".join(name[-1] for name in grid.ids("line") if "winding" in name) == left


def test_version_34_has_breakers_and_generation_behind_loads(tmp_path):
    text = AC.replace(", 33,", ", 34,").replace("1,1\n3,'1 '", "1,1,0,20.0,0.0,1\n3,'1 '")
    breaker = f"1,4,'@1',0.0001,100.0,110.0,{'0,' * 10}1,1,1,2,'BREAKER'"
    text = text[: text.index("1,4,'1 '")] + (
        f"0 / END OF BRANCH DATA, BEGIN SYSTEM SWITCHING DEVICE DATA\n{breaker}\n"
        "0 / END OF SYSTEM SWITCHING DEVICE DATA, BEGIN TRANSFORMER DATA\n"
        + text[text.index("0 / END OF TRANSFORMER") :]
    )
    case = case_of(text, tmp_path)
    (line,) = case.grid.lines
    assert (line.id, line.static_rating_mw, line.emergency_rating_mw) == ("1_4_@1", 100, 110)
    assert case.actual.load_mw[:, 1].max() == pytest.approx(90 - 20)


def test_the_templates_filled_in_give_a_case_that_runs(chauc, tmp_path):
    (tmp_path / "grid.raw").write_text(WHOLE)
    told = chauc("import", "psse", "grid.raw", "--out", "case", status=2).stderr
    files = dict(re.findall(r"fill in (.*), and give it as (--\w+)", told))
    costs, places, load = (pd.read_csv(file) for file in files)
    assert places["name"][3] == "'=FAR" and load["area 2"].tolist() == [120] * 24
    filled = (
        costs.assign(kind=["", "solar"], linear_usd_per_mwh=[20, None]),
        places.assign(latitude=30 + 0.1 * places["id"], longitude=-99),
        load.assign(**{"area 2": 80}),
    )
    for file, table in zip(files, filled, strict=True):
        table.to_csv(file, index=False)
    pd.DataFrame({"time": load["time"], "4_1": 30}).to_csv(tmp_path / "sun.csv", index=False)
    options = [word for file, option in files.items() for word in (option, file)]
    chauc("import", "psse", "grid.raw", "--out", "case", "--renewables", "sun.csv", *options)
    assert cs.read_case(tmp_path / "case").actual.load_mw[0].tolist() == [0, 60, 20, 0, 0]
    exact = {"forecaster": "perfect", "dlr.lines": []}
    run = cs.run(
        case=tmp_path / "case", strategies=["slr"], settings=exact, out=tmp_path / "run", workers=1
    )
    assert run.totals["total_usd"].item() == pytest.approx(24 * 50 * 20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AC.replace(", 33,", ", 26,"), "version 26, and versions 29 to 36"),
        (AC.replace(" 0, 50.0", " 1, 50.0"), "a change to another case"),
        (AC[:900], "cut short"),
        ("", "is it a RAW file"),
    ],
    ids=["old", "change", "short", "empty"],
)
def test_what_is_no_whole_case_is_refused(tmp_path, text, message):
    with pytest.raises(cs.InputError, match=message):
        case_of(text, tmp_path)


def test_a_damaged_file_gives_a_case_or_a_clear_error(tmp_path):
    refused = 0
    for content in (damaged := list(mutated(WHOLE.encode()))):
        try:
            case_of(content, tmp_path)
        except cs.InputError as error:
            assert str(tmp_path) in str(error)
            refused += 1
    assert 0.1 < refused / len(damaged) < 0.9
