import attrs
import linerate
import numpy as np
import pandas as pd
import pytest

from chauc_sim.conductor import heat_balance
from chauc_sim.conductor.annealing import Annealing
from chauc_sim.conductor.catalogue import CATALOGUE, DATA_SHEET
from chauc_sim.conductor.construction import stranded
from chauc_sim.conductor.heat_balance import Weather, transient_steps
from chauc_sim.conductor.types import Conductor

DRAKE = Conductor(28.14, 4.442, 72.83, 86.88, 0.8, 0.8, heat_capacity_j_per_m_k=1309)


def after_c(conductor, weather, current_a, start_c, minutes):
    *_, last = transient_steps(conductor, weather, current_a, np.atleast_1d(start_c), 60 * minutes)
    return last.end_c.item()


def test_drake_going_from_800_to_1200_amperes():
    weather = Weather(40, 0.61, 90, 22.44 / (0.8 * 0.02814))
    start_c = heat_balance.temperature_c(DRAKE, weather, 800)
    found_c = [start_c, *(after_c(DRAKE, weather, 1200, start_c, m) for m in (5, 10, 15, 30, 60))]
    assert found_c == pytest.approx([80.2, 93.6, 102.6, 108.6, 116.6, 119.4], abs=0.2)


@pytest.mark.parametrize(
    ("conductor", "wind_m_s", "current_a"),
    [(DRAKE, 0, 1200), (DRAKE, 0.6, 12_000), (Conductor(2, 0.7, 9000, 11000), 60, 100)],
    ids=["still air", "a violent overload", "a thin wire in a storm"],
)
def test_it_tends_to_the_steady_state_without_overshooting(conductor, wind_m_s, current_a):
    weather = Weather(30, wind_m_s, 90, 1000)
    steady_c = heat_balance.temperature_c(conductor, weather, current_a)
    path_c = [
        s.end_c.item() for s in transient_steps(conductor, weather, current_a, np.zeros(1), 15_000)
    ]
    assert path_c[-1] == pytest.approx(steady_c, abs=0.01)
    assert max(path_c) < 1.02 * steady_c


def test_it_follows_linerate_through_real_mast_weather(data):
    mast = pd.read_csv(data / "masts/m5_10min.csv.gz", index_col="time")
    mast = mast.loc["2015-04-10 00":"2015-04-10 04", ["wind_10m_ms", "air_3m_c"]].ffill()
    theirs = linerate.ConductorWithHeatCapacity(
        *(0.0104, 0.02814, 0.004442, 0.8, 0.0, 25, 75, 72.83e-6, 86.88e-6, np.nan, 1, 0, 1),
        steel_mass_per_unit_length=0.5119,
        steel_specific_heat_capacity_at_20_celsius=476,
        steel_specific_heat_capacity_temperature_coefficient=0,
        aluminium_mass_per_unit_length=1.116,
        aluminium_specific_heat_capacity_at_20_celsius=955,
        aluminium_specific_heat_capacity_temperature_coefficient=0,
    )
    span = linerate.Span(theirs, linerate.Tower(0, 0, 0), linerate.Tower(0, 0.01, 0), 1)
    ours_c, theirs_c = [60.0], [60.0]
    for n, (wind_m_s, air_c) in enumerate(mast.to_numpy()):
        current_a = 1300 + 300 * np.sin(n)
        ours_c.append(after_c(DRAKE, Weather(air_c, wind_m_s), current_a, ours_c[-1], 10))
        model = linerate.IEEE738(
            span, linerate.Weather(air_c, np.pi / 2, wind_m_s, 0), np.datetime64("2015-04-10")
        )
        minutes, step = np.timedelta64(10, "m"), np.timedelta64(2, "s")
        theirs_c.append(
            model.compute_temperature_after_heating(theirs_c[-1], minutes, current_a, step)
        )
    assert np.ptp(ours_c) > 50
    assert ours_c == pytest.approx(theirs_c, abs=0.1)


def test_each_kind_anneals_by_its_own_curve():
    """Harvey's closed forms after 100 h at 150 C, for a strand of 2.54 mm."""
    annealing = Annealing(1.0, 1.0, 1.0).for_kinds(np.array(["AAC", "AAAC", "ACSS"]))
    lots_pct = np.zeros(3)
    for _ in range(100):
        lots_pct = annealing.lots_after_pct(lots_pct, 150.0, 1.0)
    expected = [100 - 98 * 100**-0.055, 100 - 98 * 100 ** -(0.0012 * 150 - 0.118), 0]
    assert lots_pct == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("name", "build"),
    [("Drake", (795, 26, 7)), ("Finch", (1113, 54, 19)), ("Bluejay", (1113, 45, 7))],
)
def test_a_construction_gives_the_data_sheets_figures(name, build):
    built, sheet = attrs.astuple(stranded("ACSR", *build)), attrs.astuple(DATA_SHEET[name])
    assert built[:2] == pytest.approx(sheet[:2], rel=0.002)
    assert (*built[2:4], built[7]) == pytest.approx((*sheet[2:4], sheet[7]), rel=0.045)


def test_the_catalogue_agrees_with_two_published_tables(data):
    published = {}
    for _, row in pd.read_csv(data / "conductors/kersulis_acsr.csv").iterrows():
        ohm_per_m = row["r_ac75_ohm_per_kft"] / 304.8
        published[row["name"]] = row["diameter_in"], ohm_per_m, *row.iloc[3:5]
    for _, row in (
        pd.read_csv(data / "conductors/shuck_conductors.csv").fillna({"St Weight": 0}).iterrows()
    ):
        name = f"{row['Name']}/ACSS" if row["Conductor Spec"] == "ACSS" else row["Name"]
        ohm_per_m = row["high resistance Ω/unit"] / 1609.344
        published[name] = row["Metal OD"], ohm_per_m, row["Al Weight"], row["St Weight"]
    # Penguin has one layer, and so a large loss in its core, which the construction leaves out.
    names = published.keys() & CATALOGUE.keys() - {"Penguin"}
    assert {CATALOGUE[name].kind for name in names} == {"ACSR", "ACSS", "AAC", "AAAC"}
    for name in names:
        inches, ohm_per_m, aluminium_lb, steel_lb = published[name]
        ours, j_per_m_k = CATALOGUE[name], (955 * aluminium_lb + 476 * steel_lb) * 0.4536 / 304.8
        assert ours.diameter_mm == pytest.approx(25.4 * inches, rel=0.003), name
        assert ours.resistance_75c_uohm_per_m == pytest.approx(1e6 * ohm_per_m, rel=0.04), name
        assert ours.heat_capacity_j_per_m_k == pytest.approx(j_per_m_k, rel=0.015), name
