"""Storage, links and bids through whole runs, on cases that can be worked by hand."""

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.cases.folder import write_case
from chauc_sim.grid.assets import Line, Plant, Unit
from chauc_sim.grid.devices import Bid, Link, Storage
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.hourly import HourlyValues
from tests.builders import buses, case_of, random_problem, two_buses, with_devices
from tests.seeds import seeds

CERTAIN = {"forecaster": "perfect", "reserve.value_at_risk": 0, "dlr.lines": [], "solver.gap": 0}
STILL = {"preset": "realistic", "world": {"variation": 0, "line_outages": False}}
STILL |= {"real_time.step_minutes": 30, "market.recommit_hours": [14]}
PRESETS = pytest.mark.parametrize("preset", [{}, {"preset": "paper"}, STILL], ids=str)
CHEAP = Unit("cheap", "0", 0, 100, linear_usd_per_mwh=10, start_minutes=5)
DEAR = Unit("dear", "1", 0, 200, linear_usd_per_mwh=50)
EVENING_PEAK_MW = np.tile([60.0] * 18 + [130.0] * 4 + [60.0] * 2, 3)


@pytest.fixture
def run(tmp_path):
    def simulate(case, settings=(), days=2, out="run", **more):
        given = {"start": "2019-01-01", "days": days, "out": tmp_path / out, "workers": 1}
        return cs.run(
            case=case, strategies=["slr"], settings=CERTAIN | dict(settings), **given | more
        )

    return simulate


def total_usd(run):
    return run.totals["total_usd"].iloc[0]


@PRESETS
def test_a_battery_shaves_the_peak_and_is_not_emptied_at_midnight(run, preset):
    battery = Storage("b", "1", 30, 200, charge_efficiency=0.8, usd_per_mwh=2, initial_mwh=100)
    done = run(
        case_of(attrs.evolve(two_buses(CHEAP, DEAR), storage=(battery,)), EVENING_PEAK_MW), preset
    )
    # Each day it gives 120 MWh at 2 $, for which it buys 150 MWh at 10 $.
    assert total_usd(done) == pytest.approx(2 * (10 * (20 * 60 + 4 * 100 + 150) + 2 * 120))
    storage = done.storage.set_index("time")
    assert storage["stored_mwh"]["2019-01-01"].iloc[-1] == pytest.approx(100, abs=1e-3)
    assert tables.devices(done).iloc[0].tolist() == ["slr", "storage", "b"] + [
        pytest.approx(mwh, abs=1e-3) for mwh in (240, 300)
    ]


@PRESETS
def test_storage_never_burns_energy_to_earn_an_offer_below_zero(run, preset):
    paid = Unit("paid", "0", 0, 500, linear_usd_per_mwh=-20, start_minutes=5)
    lossy = Storage("b", "1", 50, 10, None, 0.5, 0.5, initial_mwh=10)
    case = case_of(attrs.evolve(two_buses(paid), storage=(lossy,)), [100.0] * 24)
    done = run(case, preset | {"solver.work_limit": 100}, days=1)
    power_mw, step_h = done.storage["storage_mw"], 24 / len(done.storage)
    gained_mwh = step_h * np.where(power_mw > 0, -power_mw / 0.5, -power_mw * 0.5)
    assert done.storage["stored_mwh"].tolist() == pytest.approx(10 + gained_mwh.cumsum(), abs=1e-3)
    # The most that it can lose one way at a time is 15 MWh in two hours.
    assert -20 * (2400 + 12 * 15) - 0.01 <= total_usd(done) < -20 * 2400


def test_in_real_time_a_battery_covers_an_outage_until_it_is_empty(run):
    battery = Storage("b", "1", 60, 150, initial_mwh=150)
    case = case_of(attrs.evolve(two_buses(CHEAP), storage=(battery,)), [60.0] * 48)
    trip = cs.UnitOutage(
        at="2019-01-01T03:00", until="2019-01-01T07:00", unit="cheap", planned=False
    )
    done = run(case, events=[trip])
    assert done.totals["load_shed_mwh"].iloc[0] == pytest.approx(4 * 60 - 150, abs=1e-3)
    assert done.storage["stored_mwh"].iloc[[6, -1]].tolist() == pytest.approx([0, 150], abs=1e-3)
    assert "storage b at bus 1" in done.explain("a", "2019-01-01T03:00")


@PRESETS
def test_a_reservoir_spends_its_inflow_when_it_is_worth_most(run, preset):
    lake = Storage("lake", "1", 30, 1000, charge_mw=0, initial_mwh=500)
    case = case_of(attrs.evolve(two_buses(CHEAP, DEAR), storage=(lake,)), EVENING_PEAK_MW)
    inflow = HourlyValues(np.array([0]), np.tile([10.0] * 12 + [0.0] * 12, 3)[:, None])
    done = run(attrs.evolve(case, hourly={"storage_inflow_mw": inflow}), preset)
    assert total_usd(done) == pytest.approx(2 * 10 * (20 * 60 + 4 * 100))


@PRESETS
def test_a_link_joins_two_islands_with_its_loss_and_a_bid_goes_without(run, preset):
    grid = Grid(
        buses(2),
        (),
        (CHEAP, DEAR),
        links=(Link("dc", "1", "0", 50, loss_share=0.1, usd_per_mwh=1),),
        bids=(Bid("smelter", "1", 20, 30),),
    )
    done = run(case_of(grid, [80.0] * 24), preset, days=1)
    assert done.links["link_mw"].tolist() == pytest.approx([-50] * len(done.links))
    assert total_usd(done) == pytest.approx(24 * (50 * 11 + 20 * 30 + 15 * 50))
    assert done.totals["load_shed_mwh"].iloc[0] == 0


@PRESETS
def test_a_plant_keeps_its_minimum_and_a_unit_its_hourly_availability(run, preset):
    slow = attrs.evolve(CHEAP, min_mw=20, initial_mw=60)
    case = case_of(
        two_buses(slow, DEAR, plants=(Plant("p", "1", "other", 40, 30, 5),)),
        [85.0] * 24,
        renewable_mw=40,
    )
    most = HourlyValues(np.array([0]), np.array([[100.0]] * 8 + [[30.0]] * 8 + [[10.0]] * 8))
    done = run(attrs.evolve(case, hourly={"unit_max_mw": most}), preset, days=1)
    hourly_usd = 80 * 10 + 5 * 30, 30 * 10 + 40 * 30 + 15 * 50, 40 * 30 + 45 * 50
    assert total_usd(done) == pytest.approx(8 * sum(hourly_usd))
    assert done.totals["curtailment_mwh"].iloc[0] == pytest.approx(8 * 35)


@pytest.mark.usefixtures("unpainted")
def test_a_timeline_adds_and_takes_out_a_battery_and_a_link(run, tmp_path):
    case = case_of(two_buses(CHEAP, DEAR, lines=(Line("a", "0", "1", 0.1, 70),)), EVENING_PEAK_MW)
    case = attrs.evolve(
        case, actual=attrs.evolve(case.actual, wind_speed_m_s=9 + case.actual.wind_speed_m_s)
    )
    link = cs.AddLink(at="2019-01-02", link="dc", from_bus="0", to_bus="1", max_mw=20)
    battery = cs.AddStorage(at="2019-01-03", storage="b", bus="1", power_mw=10, energy_mwh=80)
    out = cs.LinkOutage(at="2019-01-03T18:00", until="2019-01-03T19:00", link="dc")
    done = run(case, days=3, events=[link, battery, out])
    plain_usd = 10 * (20 * 60 + 4 * 70) + 50 * 4 * 60
    saved_mwh = np.array([0, 4 * 20, 3 * 20 + 4 * 10])
    assert done.costs["total_usd"].tolist() == pytest.approx(plain_usd - 40 * saved_mwh)
    assert "Storage, links and bids" in cs.report(done).read_text()

    other = attrs.evolve(battery, storage="c", power_mw=5)
    idle = cs.StorageOutage(at="2019-01-03T18:00", until="2019-01-03T20:00", storage="c")
    events = [link, attrs.evolve(other, at="2019-01-02"), idle]
    fork = cs.fork(
        done.path, at="2019-01-02", events=events, case=case, out=tmp_path / "f", workers=1
    )
    assert fork.costs["total_usd"].iloc[-1] == pytest.approx(plain_usd - 40 * (4 * 20 + 2 * 5))
    assert cs.report(fork).exists()


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (cs.StorageOutage(at="2019-01-01", storage="none"), "unknown storage"),
        (cs.AddLink(at="2019-01-01", link="k", from_bus="0", to_bus="9", max_mw=1), "unknown bus"),
        (cs.AddStorage(at="2019-01-01", storage="b", bus="0", power_mw=1, energy_mwh=1), "already"),
    ],
)
def test_a_bad_event_is_refused(run, event, cause):
    grid = attrs.evolve(two_buses(CHEAP), storage=(Storage("b", "1", 5, 5),))
    with pytest.raises(cs.InputError, match=cause):
        run(case_of(grid, [50.0] * 48), events=[event])


def test_a_realistic_run_with_devices_goes_on_from_a_checkpoint_unchanged(corridor, tmp_path):
    grid = attrs.evolve(
        corridor.grid,
        units=(*corridor.grid.units[:2], attrs.evolve(corridor.grid.units[2], start_minutes=30)),
        plants=(attrs.evolve(corridor.grid.plants[0], usd_per_mwh=-8),),
        storage=(Storage("b", "0", 80, 240, None, 0.9, 0.9, 0.001),),
        links=(Link("dc", "0", "2", 60, loss_share=0.03),),
        bids=(Bid("works", "2", 50, 70),),
    )
    write_case(case := attrs.evolve(corridor, grid=grid), tmp_path / "case", series="csv")
    assert cs.read_case(tmp_path / "case").fingerprint() == case.fingerprint()
    settings = {"preset": "realistic", "dlr.lines": ["a"], "error_scenarios.count": 3}
    settings |= {"real_time.step_minutes": 30, "market.recommit_hours": [14, 20]}
    given = {"case": tmp_path / "case", "start": "2019-01-05", "days": 2, "strategies": ["cha"]}
    whole = cs.run(settings=settings, out=tmp_path / "whole", workers=1, **given)
    again = cs.fork(whole.path, at="2019-01-06", out=tmp_path / "again", workers=1)
    assert whole.storage["storage_mw"].abs().max() > 10
    assert (again.path / "cha/events.jsonl").read_bytes() == (
        whole.path / "cha/events.jsonl"
    ).read_bytes()
    assert again.storage.equals(whole.storage)


def test_a_folder_of_version_1_keeps_its_meaning_beside_a_table_of_storage(six):
    (six / "storage.csv").write_text("id,bus,power_mw,energy_mwh\nb,nowhere,5,5\n")
    assert any("set format_version = 2" in warning for warning in cs.read_case(six).warnings)
    toml = six / "case.toml"
    toml.write_text(toml.read_text().replace("format_version = 1", "format_version = 2"))
    with pytest.raises(cs.InputError, match=r"storage\.csv.*unknown bus 'nowhere'"):
        cs.read_case(six)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_random_grids_with_every_device_pass_the_checker_in_every_step(tmp_path, seed):
    rng, hours = np.random.default_rng(seed), 96
    grid = with_devices(random_problem(seed), seed).grid
    units = [
        attrs.evolve(
            unit,
            start_minutes=rng.choice([None, 10, 45]),
            ramps_from_minimum=rng.random() < 0.5,
            initially_on=unit.initial_mw is None and rng.random() < 0.5,
        )
        for unit in grid.units
    ]
    grid = attrs.evolve(grid, units=tuple(units))
    case = case_of(grid, np.zeros(hours), renewable_mw=rng.uniform(0, 90, hours))
    actual = attrs.evolve(case.actual, load_mw=rng.uniform([-20, 20, 20, 20], 70, (hours, 4)))
    most_mw = rng.choice([0.2, 0.7, 1, 1], (hours, 2)) * grid.column("unit", "max_mw")[:2]
    hourly = {"unit_max_mw": HourlyValues(np.arange(2), most_mw)}
    surprise = {"at": "2019-01-02T05:00", "until": "2019-01-02T16:00", "planned": False}
    settings = {"preset": ("realistic", "default")[seed % 2], "dlr.lines": ["l0"]}
    done = cs.run(
        case=attrs.evolve(case, actual=actual, hourly=hourly),
        start="2019-01-02",
        days=1,
        strategies=["cha"],
        events=[cs.StorageOutage(storage="s0", **surprise), cs.LinkOutage(link="k", **surprise)],
        settings=settings | {"error_scenarios.count": 2, "solver.work_limit": 50},
        out=tmp_path / "run",
        workers=1,
    )
    out = done.storage.query("storage == 's0' and '2019-01-02 05:00' <= time < '2019-01-02 16:00'")
    assert not out["storage_mw"].any()
    assert np.ptp(out["stored_mwh"]) < 1e-6
    output_mw = done.dispatch["output_mw"].to_numpy().reshape(24, -1, len(units))[..., :2]
    assert (output_mw <= most_mw[24:48, None] + 1e-4).all()  # the log rounds short steps to that
