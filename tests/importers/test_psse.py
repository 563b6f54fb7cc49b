"""PSS/E RAW files, against RTS-GMLC's own tables, and invented ones with each kind of record."""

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
from chauc_sim.importers.psse.network import Network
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


def with_branches(*rows):
    return AC.replace(
        "0 / END OF BRANCH", "".join(f"{row}\n" for row in rows) + "0 / END OF BRANCH"
    )


def test_only_an_overhead_line_has_a_conductor(tmp_path):
    kinds = {
        "@1": "0.001,0.01,0",  # a breaker
        "*1": "0.001,0.01,0",  # a switch
        "99": "0.001,0.01,0",  # an equivalent
        "T": "0,0.00005,0",  # a tie, on this file's base of 50 MVA
        "C": "0,-0.01,0",  # a series capacitor
        "R": "0,0.01,0",  # a series reactor
        "L": "0.001,0.01,0.1",
        "U": "0.001,0.01,4",  # a cable, which RAW cannot tell for sure
    }
    case = case_of(with_branches(*(f"1,4,'{c}',{z},100" for c, z in kinds.items())), tmp_path)
    assert [line.id for line in case.grid.lines if line.overhead] == ["1_4_1", "1_4_L", "1_4_U"]
    assert "a cable's charging, taken as overhead: 1_4_U;" in " ".join(case.warnings)


def test_every_record_is_taken_or_named(tmp_path):
    stray, motor = "77,4,'1',0,0.1,0,0,0,0,0,0,0,0,0", "4,'1',1,1,2,1,1,1,1,1,10,13.8,2,7.5"
    text = with_branches(stray, "4,4,'1',0,0.1").replace("Q\n", f"{motor}\n0\n9,9\nQ\n")
    case = case_of(text, tmp_path)
    assert (
        "Records taken: buses 4 of 4, loads 2 of 3, generators 2 of 2, branches 1 of 4, "
        "transformers 2 of 2, induction machines 1 of 1, rows after the last table 0 of 1."
    ) in case.source
    for said in "Loads out of service left out: 1", "Branches out of service left out: 2":
        assert said in case.source
    assert "branches with one bus left out: 4_4_1" in " ".join(case.warnings)
    assert case.actual.load_mw[:, 3].max() == pytest.approx(7.5)


def test_a_table_that_nothing_accounts_for_stops_the_import(tmp_path, monkeypatch):
    monkeypatch.setattr(Network, "_vsc", lambda self: [])
    with pytest.raises(cs.InputError, match="the VSC lines in row 35 cannot be accounted for"):
        case_of(WHOLE, tmp_path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1,4,'1 ',0.003,0.04,", "'WEST        230.0' '-=FAR        230.00' 1 3.0D-3 .4E-1,"),
        ("'EAST'", "'O'HARE / 2'"),
        ("195.0,0,0,0,0,1,1,30.0", "********,,,,,,,30.0"),
        ("0 / END OF LOAD", "\n@! I, ID\n  / a remark\n0 END OF LOAD"),
        (" 0, 50.0, 33, 0, 0, 60.00", "0, 50.0 / PSS/E-35"),
    ],
    ids=["buses by name", "apostrophe", "asterisks", "remarks", "no version"],
)
def test_the_free_format_has_many_spellings(tmp_path, old, new):
    assert case_of(AC.replace(old, new), tmp_path).grid.lines == case_of(AC, tmp_path).grid.lines


def node_breaker(open_to=(), out_of_service=()):
    """Bus 1 has two busbars, 1 and 2. Bus 4 has no substation."""
    terminals = {11: "'M','1'", 12: "'B',2,'1'", 21: "'L','1'", 22: "'B',3,'1'"}
    switches = {2: 1} | {node: node // 10 for node in terminals}
    rows = [
        *("0,100,35", "", "", "0"),
        *(f"{n},'B',230" for n in (1, 2, 3, 4)),
        *("0", "1,'1',1,1,1,40", "0", "0", "1,'1'", "2,'1'", "0"),
        *(f"{a},{b},'1',0.01,0.1,0,'',100" for a, b in ((1, 2), (1, 3), (2, 3), (3, 4))),
        *["0"] * 16,
        "1,'ONE',31,-99",
        *(f"{n},'N',1,{int(n not in out_of_service)}" for n in (1, 2, *terminals)),
        "0",
        *(f"{bar},{n},'1','S',2,{int(n not in open_to)}" for n, bar in switches.items()),
        "0",
        *(f"1,{node},{terminal}" for node, terminal in terminals.items()),
        *("0", "2,'TWO',32,-98", "1,'N',2", "2,'N',3", "0", "1,2,'C','S',2,1", "0", "0", "0", "Q"),
    ]
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("how", "ends", "units", "load_at"),
    [
        ({}, ("1", "1"), ["1_1", "2_1"], ["1"]),
        ({"open_to": [2]}, ("1", "1 node 2"), ["1_1", "2_1"], ["1 node 2"]),
        ({"open_to": [11, 21]}, ("1", "1"), ["2_1"], []),
        ({"open_to": [22]}, ("1", None), ["1_1", "2_1"], ["1"]),
        ({"out_of_service": [2]}, ("1", None), ["1_1", "2_1"], []),
    ],
)
def test_open_breakers_disconnect_equipment_and_split_buses(tmp_path, how, ends, units, load_at):
    case = case_of(node_breaker(**how), tmp_path)
    grid, starts = case.grid, {line.id: line.from_bus for line in case.grid.lines}
    assert (starts.get("1_2_1"), starts.get("1_3_1")) == ends
    assert starts["2_3_C"] == "2" and grid.ids("unit") == units
    assert np.array(grid.ids("bus"))[case.actual.load_mw[0] > 0].tolist() == load_at
    assert ("open switching devices" in " ".join(case.warnings)) == bool(how)


def test_an_open_breaker_that_leads_to_no_equipment_is_warned_of(tmp_path):
    case = case_of(node_breaker(open_to=[22]).replace("'B',3,'1'", "'B',3,'7'"), tmp_path)
    assert "that name no equipment: B 7 at bus 1" in " ".join(case.warnings)


@pytest.mark.parametrize(("version", "node"), [(34, ""), (34, "0,"), (35, ""), (35, "0,")])
def test_a_windings_table_is_found_with_or_without_its_node(tmp_path, version, node):
    winding = f"1.1,0,0,{'0,' * 14}{node}1.1,0.9,1.1,0.9,33,7,0,0,0"
    rows = [f"0,100,{version}", "", "", "1", "2", "0", "0", "0", "1", "0", "0", "0", "1,2"]
    rows += ["0,0.1", winding, "1", *"0000", "7,0.9,1,0,1.3,3,0,0,0,0", "0", "Q"]
    (line,) = case_of("\n".join(rows), tmp_path).grid.lines
    assert line.reactance_pu == pytest.approx(0.1 * 1.1 * 2)


def test_buses_stand_at_their_substations(tmp_path):
    case = case_of(node_breaker(open_to=[2]), tmp_path)
    assert case.grid.bus_places.tolist() == [[31, -99], *[[32, -98]] * 3, [31, -99]]
    assert case.grid.length_km[0] == pytest.approx(146.1, abs=0.2)
    assert "put at the nearest substation: 4" in " ".join(case.warnings)
    assert pd.read_csv(tmp_path / "coordinates.csv")["latitude"].isna().tolist() == [0, 0, 0, 1]


def test_costs_filled_into_the_template_of_an_earlier_release_still_serve(tmp_path):
    second = "4,'2',0,0,9,-9,1,0,100,0,1,0,0,1,1,100,55,0\n0 / END OF GENERATOR"
    (raw := tmp_path / "grid.raw").write_text(AC.replace("0 / END OF GENERATOR", second))
    (costs := tmp_path / "c.csv").write_text("id,linear_usd_per_mwh\n1_A,1\n4_1 #2,3\n4_1,2\n")
    case = read_psse(raw, Calendar(START, 24), Extras(tmp_path, costs), OwnWeather())
    assert {unit.max_mw: unit.linear_usd_per_mwh for unit in case.grid.units} == {
        200: 1,
        40: 2,
        55: 3,
    }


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
        (
            with_branches("77,4,'1',0,0.1"),
            "row 19, field 1: 77_4_1 is in service, and there is no bus 77",
        ),
        (with_branches("1,4,'3',0.01"), "row 19, field X: is missing, and has no default"),
        ("", "is it a RAW file"),
    ],
    ids=["old", "change", "short", "stray", "no reactance", "empty"],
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
