"""MATPOWER's DC lines, phase shifts, offers below zero, dispatchable load and change tables."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid.calendar import Calendar
from chauc_sim.grid.contingency import chosen
from chauc_sim.importers.matpower.importer import Extras, read_matpower
from tests.builders import START

FAULTS = Path(__file__).parents[1] / "faults"
JULY = Calendar(START.replace(month=7), 72)


def one_day(case, tmp_path):
    return cs.run(case=case, strategies=["slr"], days=1, out=tmp_path / "run", workers=1)


@pytest.mark.parametrize(
    ("name", "usd"), [("negcost", -38_611.17), ("shift", 19_324.14), ("hvdc", 19_017.73)]
)
def test_a_day_costs_what_the_file_means(tmp_path, name, usd):
    run = one_day(read_matpower(FAULTS / f"{name}.m", JULY), tmp_path)
    assert run.totals["total_usd"].iloc[0] == pytest.approx(usd, abs=0.02)
    if name == "shift":
        assert run.flows["flow_mw"][:2].tolist() == pytest.approx([10.71, 63.07], abs=0.01)


def test_a_shift_means_the_same_on_another_base(tmp_path):
    text = (FAULTS / "shift.m").read_text()
    (tmp_path / "other.m").write_text(
        text.replace("MVA = 100", "MVA = 10").replace(" 0.1 ", " 0.01 ")
    )
    grids = (read_matpower(path, JULY).grid for path in (FAULTS / "shift.m", tmp_path / "other.m"))
    assert next(grids).phase_shift_mw == pytest.approx(next(grids).phase_shift_mw)


def test_dispatchable_load_is_load_that_bids(tmp_path):
    case = read_matpower(FAULTS / "dispload.m", JULY)
    assert case.actual.load_mw.sum(axis=1).max() == pytest.approx(100)
    assert [(bid.max_mw, bid.usd_per_mwh) for bid in case.grid.bids] == [(80, 1000)]
    (tmp_path / "low.m").write_text(
        (FAULTS / "dispload.m").read_text().replace("2 1000 0", "2 4 0")
    )
    run = one_day(read_matpower(tmp_path / "low.m", JULY), tmp_path)
    load_mwh = case.actual.load_mw[:24].sum()
    assert run.totals["total_usd"].iloc[0] == pytest.approx(load_mwh * (0.2 * 10 + 0.8 * 4))


def test_a_dc_lines_losses_are_paid_for(tmp_path):
    text = (FAULTS / "hvdc.m").read_text().replace("150 0 0 0 0 0 0;", "150 0 0 0 0 2 0.05;")
    (tmp_path / "lossy.m").write_text(text)
    run = one_day(read_matpower(tmp_path / "lossy.m", JULY), tmp_path)
    assert run.totals["total_usd"].iloc[0] == pytest.approx(
        (19_017.73 + 24 * 2 * 10) / 0.95, abs=0.02
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1 0 CT_TGEN 1 PMAX CT_REP 5;", "must set or scale an area's load"),
        ("1 0 CT_TAREALOAD 7 CT_LOAD_ALL_P CT_REP 5;", "no load in area 7"),
        ("1 0 CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 2*5;", "neither a number nor a constant"),
        ("1 0 CT_TAREALOAD 1;", "needs 7"),
        ("", "no rows"),
    ],
)
def test_a_table_of_load_that_says_something_else_is_refused(tmp_path, rows, cause):
    (table := tmp_path / "load.m").write_text(f"function chgtab = t\nchgtab = [\n{rows}\n];\n")
    with pytest.raises(cs.InputError, match=cause):
        read_matpower(FAULTS / "shift.m", JULY, extras=Extras(load=table))


@pytest.mark.thorough
def test_activsg2000_has_its_load_by_area_and_its_contingencies(data, chauc, tmp_path):
    folder = data / "activsg"
    load, outages = (folder / f"{name}_ACTIVSg2000.m.gz" for name in ("scenarios", "contab"))
    chauc(
        *("import", "matpower", folder / "case_ACTIVSg2000.m.gz", "--out", "case"),
        *("--coordinates", folder / "coordinates_ACTIVSg2000.csv", "--load", load),
        *("--contingencies", outages, "--start", "2016-01-01", "--days", 2),
        *("--typical-units", "--all-generators"),
    )
    case = cs.read_case(tmp_path / "case")
    rows = [line.split() for line in gzip.open(load, "rt") if "CT_REP" in line]  # noqa: SIM115
    area_mw = np.array([float(row[-1].rstrip(";")) for row in rows[: 48 * 8]]).reshape(48, 8)
    in_area = np.array([int(bus.region) for bus in case.grid.buses])[:, None] == np.arange(1, 9)
    assert case.actual.load_mw @ in_area == pytest.approx(area_mw)
    assert (chosen(case.grid, "all").sum(), len(case.grid.lines)) == (3190, 3206)
    assert (len(case.grid.units), len(case.grid.plants)) == (433, 109)
    assert all(unit.startup_usd > 0 for unit in case.grid.units if unit.fuel != "hydro")
