"""Market results: by hand, against PyPSA, and congestion rent reckoned in two ways."""

import logging
import zipfile
from datetime import datetime
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.analysis.emissions import assumed_t_per_mwh
from chauc_sim.grid.assets import Bus, Line, Plant, Unit
from chauc_sim.grid.devices import Bid, Link, Storage
from chauc_sim.grid.grid import Grid
from tests.builders import START, case_of

MARKETS = pytest.mark.parametrize("prices", ["real_time", "day_ahead"])
CERTAIN = {"forecaster": "perfect", "dlr.lines": [], "real_time.true_cost": True}
TIE = 1e-4  # real time breaks ties by a tenth of a cent
GRID = Grid(
    tuple(Bus(str(n), 30 + n / 5, -100, region=name) for n, name in enumerate("WWE")),
    (Line("a", "0", "2", 0.1, 200), Line("b", "0", "1", 0.1, 900), Line("c", "1", "2", 0.1, 900)),
    (
        Unit("coal", "0", 0, 900, "Hard Coal", linear_usd_per_mwh=20),
        Unit("gas", "2", 0, 900, "gas", linear_usd_per_mwh=50, co2_t_per_mwh=0.4),
    ),
    (Plant("farm", "0", "wind", 400),),
)


def simulated(folder, case, **settings):
    given = {"start": START.date(), "days": 1, "out": folder / "run", "workers": 1}
    return cs.run(case=case, strategies=["slr"], settings=CERTAIN | settings, **given)


@pytest.fixture(scope="module")
def congested(tmp_path_factory):
    """Line a takes two thirds of what bus 0 sends, so 300 MW get through, and gas gives 200."""
    case = case_of(GRID, np.full(24, 500.0), renewable_mw=np.repeat([100, 400], 12))
    return simulated(tmp_path_factory.mktemp("congested"), case)


@MARKETS
def test_by_hand(congested, prices):
    """The west's price is coal's for twelve hours, and then that of curtailed wind."""
    (row,) = tables.market(congested, prices).to_dict("records")
    rent_usd = 12 * 300 * (30 + 50)
    assert row.pop("strategy") == "slr"
    assert row == pytest.approx(
        {
            "load_payment_usd": 24 * 500 * 50,
            "generator_revenue_usd": 24 * 200 * 50 + 12 * 300 * 20,
            "congestion_rent_usd": rent_usd,
            "curtailment_mwh": 12 * 100,
            "co2_t": 24 * 200 * 0.4 + 12 * 200 * 1.05,
            "co2_assumed_t": 12 * 200 * 1.05,
        }
        | dict.fromkeys(["storage_revenue_usd", "link_rent_usd", "co2_unknown_mwh"], 0),
        rel=TIE,
    )
    lines = tables.congestion_rent(congested, prices)
    assert lines.iloc[0, 1:].tolist() == ["line", "a", 24, pytest.approx(rent_usd, TIE), 0]

    # Line b, inside the west, earns a sixth of the rent. The other two lines join the regions.
    regions = tables.market(congested, prices, by="region").set_index("region")
    assert regions["congestion_rent_usd"].tolist() == pytest.approx(
        rent_usd * np.array([7, 5]) / 12, TIE
    )
    assert regions["net_import_usd"].sum() == pytest.approx(0, abs=1e-3)
    assert regions["curtailment_mwh"].tolist() == pytest.approx([1200, 0])

    first = tables.lmp_components(congested, prices).head(3)
    assert first["energy_usd_per_mwh"].tolist() == pytest.approx([50] * 3, TIE)
    assert first["congestion_usd_per_mwh"].tolist() == pytest.approx([-30, -15, 0], abs=0.01)


def test_wrong_arguments_are_named(congested):
    with pytest.raises(cs.InputError, match=r"prices: .*day_ahead"):
        tables.market(congested, "day-ahead")
    with pytest.raises(cs.InputError, match="by: must be"):
        tables.market(congested, by="zone")


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """Every kind of device, a phase shift, N-1, forecast errors and a line that trips unseen."""
    a, b, c = GRID.lines
    grid = attrs.evolve(
        GRID,
        lines=(a, attrs.evolve(b, shift_deg=2), c, Line("d", "0", "2", 0.15, 150)),
        plants=(*GRID.plants, Plant("dam", "1", "other", 400, usd_per_mwh=31)),
        storage=(Storage("s", "2", 40, 120, charge_efficiency=0.9),),
        links=(Link("k", "2", "0", 50, loss_share=0.04),),
        bids=(Bid("smelter", "2", 60, 40),),
    )
    wave = np.sin(np.arange(48) / 3)
    case = case_of(grid, 450 + 250 * wave, renewable_mw=200 - 150 * wave)
    trip = cs.LineOutage(line="d", at="2019-01-01T04:30", until="2019-01-01T09:00", planned=False)
    settings = {"preset": "realistic", "real_time.step_minutes": 30, "real_time.starts": False}
    settings |= {"forecaster": "synthetic", "events": [trip], "market.recommit_hours": [6]}
    return simulated(tmp_path_factory.mktemp("eventful"), case, **settings)


@MARKETS
def test_the_two_reckonings_of_rent_agree_with_devices_and_outages(eventful, prices):
    total, parts = tables.market(eventful, prices).iloc[0], tables.congestion_rent(eventful, prices)
    by_kind = parts.groupby("kind")["congestion_rent_usd"].sum()
    assert (by_kind.abs() > 1000).all() and len(by_kind) == 3
    assert parts["post_contingency_rent_usd"].sum() > 1000
    assert by_kind.sum() == pytest.approx(total["congestion_rent_usd"], abs=5)
    assert by_kind["link"] == pytest.approx(total["link_rent_usd"])


def test_revenue_is_what_units_plants_and_storage_gave_at_their_prices(eventful):
    """The table finds it from load and flows, and this from the other side of the balance."""
    lmp = eventful.prices.pivot_table("price_usd_per_mwh", "time", "bus", observed=True).to_numpy()

    def wide(frame, column, kind):
        return frame[column].to_numpy().reshape(len(lmp), len(eventful.grid.ids(kind)))

    units_mw = wide(eventful.dispatch, "output_mw", "unit")
    plants_mw = wide(eventful.table("observation_plant"), "renewable_mw", "plant")
    stored_usd = lmp[:, 2] @ eventful.storage["storage_mw"]
    usd = (lmp[:, [0, 2]] * units_mw).sum() + (lmp[:, [0, 1]] * plants_mw).sum() + stored_usd
    usd -= (lmp * wide(eventful.prices, "curtailment_mw", "bus")).sum()
    row = tables.market(eventful).iloc[0]
    assert row["generator_revenue_usd"] == pytest.approx(usd / 2, abs=5)
    assert 0 < row["storage_revenue_usd"] == pytest.approx(stored_usd / 2)
    assert row["curtailment_mwh"] == pytest.approx(
        eventful.totals["curtailment_mwh"].item(), abs=0.01
    )


def test_each_island_has_its_own_energy_component(tmp_path):
    cut = [cs.LineOutage(line=line, at=datetime(2019, 1, 1, 12)) for line in "ac"]
    case = case_of(GRID, np.full(24, 200.0))
    case.actual.load_mw[:, 1] = 50
    last = tables.lmp_components(simulated(tmp_path, case, events=cut)).tail(3)
    assert last["energy_usd_per_mwh"].tolist() == pytest.approx([20, 20, 50], TIE)
    assert last["congestion_usd_per_mwh"].tolist() == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("fuel", "t_per_mwh"),
    [("NG", 0.44), ("Brown Coal", 1.05), ("oil_ct", 1.11), ("biogas", 0), ("Nuclear", 0)]
    + [(fuel, np.nan) for fuel in ("", "waste", "gas/oil", "coal CCS", "Las Vegas")],
)
def test_a_rate_is_assumed_only_from_a_fuel_that_is_plain(fuel, t_per_mwh):
    assert assumed_t_per_mwh(fuel) == pytest.approx(t_per_mwh, nan_ok=True)


def test_the_oldest_runs_give_what_their_logs_hold_and_say_what_not(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored/version1.zip") as stored:
        stored.extractall(tmp_path)
    run = cs.read_run(tmp_path / "run")
    (row,) = tables.benefits(run).to_dict("records")
    assert row["production_usd"] + row["conductor_life_usd"] == pytest.approx(row["saving_usd"])
    assert (tables.contingency_cost(run)["expected_contingency_usd"] > 0).all()
    found_mwh = tables.market(run)["curtailment_mwh"]
    assert found_mwh.tolist() == pytest.approx(run.totals["curtailment_mwh"].tolist())
    with pytest.raises(cs.InputError, match="no day-ahead LMPs"):
        tables.market(run, "day_ahead")
    with pytest.raises(cs.InputError, match="no shadow prices"):
        tables.congestion_rent(run)


@pytest.mark.filterwarnings("ignore")
def test_against_pypsa(tmp_path):
    """A mesh with a lossy link, built twice and solved by each."""
    pypsa = pytest.importorskip("pypsa")
    logging.getLogger("pypsa").setLevel(logging.ERROR)
    rng, hours = np.random.default_rng(0), pd.date_range(START, periods=24, freq="h")
    grid = attrs.evolve(
        GRID,
        lines=(*GRID.lines[:2], Line("c", "1", "2", 0.07, 170)),
        units=(*GRID.units, Unit("oil", "1", 0, 900, linear_usd_per_mwh=33, co2_t_per_mwh=0.8)),
        links=(Link("k", "0", "2", 40, 0, loss_share=0.05),),
    )
    case = case_of(grid, rng.uniform(150, 700, 24), renewable_mw=rng.uniform(0, 400, 24))
    case.actual.load_mw[:, 1] = rng.uniform(20, 100, 24)
    run = simulated(tmp_path, case)

    n = pypsa.Network(snapshots=hours)
    n.add("Bus", ids := grid.ids("bus"))
    n.add("Load", ids, bus=ids, p_set=pd.DataFrame(case.actual.load_mw, hours, ids))
    for x in grid.lines:
        n.add(
            "Line", x.id, bus0=x.from_bus, bus1=x.to_bus, x=x.reactance_pu, s_nom=x.static_rating_mw
        )
    for x in grid.units:
        n.add("Generator", x.id, bus=x.bus, p_nom=x.max_mw, marginal_cost=x.linear_usd_per_mwh)
    n.add("Generator", "farm", bus="0", p_nom=400, p_max_pu=case.actual.renewable_mw[:, 0] / 400)
    n.add("Link", "k", bus0="0", bus1="2", p_nom=40, efficiency=0.95)
    n.optimize(assign_all_duals=True, log_to_console=False)
    revenue_usd = n.statistics.revenue(groupby=False).groupby(level=0).sum()
    output_mwh = n.generators_t.p.sum()
    wanted = {
        "load_payment_usd": -revenue_usd["Load"],
        "generator_revenue_usd": revenue_usd["Generator"],
        "congestion_rent_usd": revenue_usd["Line"] + revenue_usd["Link"],
        "link_rent_usd": revenue_usd["Link"],
        "curtailment_mwh": case.actual.renewable_mw.sum() - output_mwh["farm"],
        "co2_t": output_mwh[["coal", "gas", "oil"]] @ [1.05, 0.4, 0.8],
    }
    shadow = n.lines_t.mu_upper.abs().sum() + n.lines_t.mu_lower.abs().sum()
    by_line_usd = (shadow * n.lines.s_nom)[lambda usd: usd > 0]
    assert len(by_line_usd) == 2
    for prices in "real_time", "day_ahead":
        found = tables.market(run, prices).iloc[0][list(wanted)].to_dict()
        assert found == pytest.approx(wanted, rel=TIE)
        lines = tables.congestion_rent(run, prices).query("kind == 'line'").set_index("id")
        assert lines["congestion_rent_usd"].to_dict() == pytest.approx(
            by_line_usd.to_dict(), abs=10
        )


def test_one_bus_has_no_rent(tmp_path):
    grid = Grid(GRID.buses[:1], (), GRID.units[:1])
    run = simulated(tmp_path, case_of(grid, np.full(24, 100.0)))
    for prices in "real_time", "day_ahead":
        row = tables.market(run, prices).iloc[0]
        assert row["load_payment_usd"] == pytest.approx(24 * 100 * 20, TIE)
        assert row["congestion_rent_usd"] == pytest.approx(0, abs=1e-6)
        assert tables.congestion_rent(run, prices).empty
        assert not tables.lmp_components(run, prices)["congestion_usd_per_mwh"].round(6).any()
    assert not tables.contingency_cost(run)["expected_contingency_usd"].any()
