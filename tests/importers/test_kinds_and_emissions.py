"""In every importer, only an overhead line has a conductor, and a unit keeps its fuel and CO2."""

import shutil

import pandas as pd
import pytest

from chauc_sim.grid.calendar import Calendar
from chauc_sim.importers.matpower.importer import Extras, read_matpower
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.importers.pypsa.importer import read_pypsa
from chauc_sim.importers.pypsa.timing import Snapshots
from chauc_sim.importers.rts_gmlc.importer import read_rts_gmlc
from tests.builders import START

# Three lines, a series capacitor and a tie, as resistance and reactance in per unit.
BRANCHES = [(0.01, 0.1)] * 3 + [(0, -0.02), (0, 0.0001)]
OVERHEAD = [True] * 3 + [False] * 2
MATPOWER = f"""function mpc = two
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230; 2 1 400 0 50 0 1 1 0 230];
mpc.gen = [1 0 0 0 0 1 100 1 600 0];
mpc.gentype = {{'NP'}};
mpc.gencost = [2 0 0 2 20 0];
mpc.branch = [{";".join(f"1 2 {r} {x} 0 500 0 0 0 0 1" for r, x in BRANCHES)}];
"""


def test_matpower_has_its_kinds_and_a_shunt_that_no_load_table_scales(tmp_path):
    (path := tmp_path / "two.m").write_text(MATPOWER)
    rows = (f"{hour} 0 CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 200;" for hour in range(1, 25))
    (load := tmp_path / "load.m").write_text(f"function chgtab = load\nchgtab = [{''.join(rows)}];")
    case = read_matpower(path, Calendar(START, 24), extras=Extras(load))
    assert case.grid.overhead.tolist() == OVERHEAD
    assert case.grid.units[0].fuel == "nuclear"
    assert case.actual.load_mw[:, 1] == pytest.approx(200 + 50)


@pytest.mark.filterwarnings("ignore")
def test_pypsa_has_its_kinds_and_its_carriers_rates_over_efficiency():
    n = pytest.importorskip("pypsa", reason='pip install ".[peers]"').Network()
    n.set_snapshots(pd.date_range("2019-01-01", periods=24, freq="h"))
    n.add("Bus", ["a", "b"], v_nom=100, x=[7, 8], y=50)
    r_ohm, x_ohm = ([100 * pu for pu in each] for each in zip(*BRANCHES, strict=True))
    n.add("Line", list("12345"), bus0="a", bus1="b", r=r_ohm, x=x_ohm, s_nom=60)
    fuels = ["gas", "nuclear", "unlisted"]
    n.add("Generator", fuels, bus="a", p_nom=80, carrier=fuels, efficiency=0.4, committable=True)
    n.add("Carrier", fuels[:2])

    def units():
        grid = read_pypsa(n, OwnWeather(), Snapshots()).grid
        assert grid.overhead.tolist() == OVERHEAD
        return {unit.fuel: unit.co2_t_per_mwh for unit in grid.units}

    assert units() == dict.fromkeys(fuels)
    n.carriers.loc["gas", "co2_emissions"] = 0.2
    assert units() == {"gas": 0.5, "nuclear": 0, "unlisted": None}


def test_rts_gmlc_has_its_kinds_and_its_rates_at_full_output(data, tmp_path):
    copy = shutil.copytree(data / "rts-gmlc", tmp_path / "rts", copy_function=shutil.copyfile)
    rows = pd.read_csv(path := copy / "RTS_Data/SourceData/branch.csv")
    rows.loc[:4, ["R", "X"]] = BRANCHES
    rows.to_csv(path, index=False)
    grid = read_rts_gmlc(copy).grid
    assert grid.overhead[:5].tolist() == OVERHEAD
    # 101_CT_1 burns 13,114 BTU/kWh for its first 8 MW, and then three increments of 4 MW.
    mmbtu_per_mwh = (8 * 13.114 + 4 * (9.456 + 9.476 + 10.352)) / 20
    assert grid.units[0].co2_t_per_mwh == pytest.approx(mmbtu_per_mwh * 160 / 2204.62, abs=1e-5)
    assert grid.units[0].fuel == "Oil"
