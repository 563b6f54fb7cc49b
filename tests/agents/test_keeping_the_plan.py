"""With nothing amiss, real time sheds and dumps nothing that the schedule did not."""

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Line, Plant, Unit
from chauc_sim.grid.devices import Link, Storage
from chauc_sim.grid.grid import Grid
from tests.builders import buses, case_of, random_unit, two_buses
from tests.seeds import seeds

EXACT = {
    "forecaster": "perfect",
    "dlr.lines": [],
    "reserve.value_at_risk": 0,
    "real_time.true_cost": True,
}
ONCE_FAILED = pytest.param(101, id="hung"), pytest.param(358, id="a-store-held-back-at-a-tie")
pytestmark = pytest.mark.filterwarnings("ignore:real_time.starts")


def tight_fleet(seed):
    """A synthetic case and its settings. Load jumps by the hour, often by more than can be met."""
    rng = np.random.default_rng(seed)

    def maybe(value, chance=0.5):
        return value if rng.random() < chance else None

    def unit(name):
        usual = random_unit(rng, name, str(rng.integers(3)))
        ramps = {
            f"ramp_{way}_mw_per_h": maybe(rng.uniform(0.08, 0.5) * usual.max_mw, 0.8)
            for way in ("up", "down")
        }
        return attrs.evolve(
            usual,
            **ramps,
            min_up_h=rng.choice([0, 1, 2.5, 6]),
            min_down_h=rng.choice([0, 1, 2.5, 6]),
            start_minutes=maybe(rng.choice([5, 20, 60, 120]), 0.8),
            ramps_from_minimum=rng.random() < 0.8,
        )

    def store(name):
        efficiencies, leak = rng.choice([0.8, 1], 2).tolist(), rng.choice([0, 0.05])
        size = rng.uniform(10, 60), rng.uniform(20, 150)
        return Storage(
            name, str(rng.integers(3)), *size, None, *efficiencies, leak, rng.choice([0, 0, 8.0])
        )

    units = tuple(unit(f"g{i}") for i in range(rng.integers(2, 6)))
    total_mw = sum(each.max_mw for each in units)
    lines = tuple(
        Line(f"{a}-{b}", a, b, 0.1, total_mw * rng.choice([0.3, 2, 2]))
        for a, b in ("01", "12", "02")
    )
    grid = Grid(
        buses(3),
        lines,
        units,
        (Plant("w", "0", "wind", 80),),
        storage=tuple(store(f"s{n}") for n in range(rng.integers(3))),
        links=(Link("k", "0", "2", 20, None, 0.05),) * (rng.random() < 0.2),
    )
    hours = 48 if rng.random() < 0.15 else 24
    share = 0.5 + 0.25 * np.sin(np.arange(hours) / rng.uniform(1.5, 5) + rng.uniform(0, 6))
    share += rng.choice([0, 0.03, 0.08]) * rng.standard_normal(hours)
    wind_mw = rng.choice([0, 80]) * rng.random(hours)
    settings = {
        "preset": "realistic",
        "world": {"line_outages": False, "load_error": 0, "variation": 0},
        "conductor.inertia": False,
        "security.contingencies": rng.choice(["none", "all"]).item(),
        "real_time.step_minutes": rng.choice([5, 10, 15, 30, 60], p=[0.04, 0.06, 0.3, 0.3, 0.3]),
        "real_time.starts": rng.random() < 0.6,
        "reserve.fixed_mw": rng.choice([0, 0.1 * total_mw]),
        "market.recommit_hours": [6, 14] * (rng.random() < 0.3),
        "market.gate_hour": rng.choice([18, 18, 23]),
        "solver": {"work_limit": 10, "audit_every_days": 0},
    }
    return case_of(grid, total_mw * share.clip(0), renewable_mw=wind_mw), EXACT | settings


def beyond_the_schedule_mw(run):
    """The most that any step shed, and dumped, beyond what its hour's schedule did."""
    records, found = run.records, []
    for column in ("shed_mw", "over_generation_mw"):
        ran_mw = records.wide("slr", "dispatch_bus", column).sum(axis=1)
        planned_mw = records.wide("slr", "schedule_bus", column).sum(axis=1)
        found.append((ran_mw - planned_mw.reindex(ran_mw.index, method="ffill")).max())
    return found


@pytest.mark.parametrize("seed", [*seeds(4, 500), *ONCE_FAILED])
def test_real_time_never_undoes_a_feasible_plan(simulate, seed):
    case, settings = tight_fleet(seed)
    run = simulate(
        "slr", case=case, start="2019-01-01", days=len(case.actual) // 24, settings=settings
    )
    assert max(beyond_the_schedule_mw(run)) < 0.01


@pytest.mark.parametrize("error_mw", [0, 1])
@pytest.mark.parametrize("starts", [False, True])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.thorough_after(3)
def test_by_hand_a_slow_unit_comes_down_for_its_stop(simulate, minutes, starts, error_mw):
    """Coal gives 200 MW to 08:00, then 170, 140, 110 and 80, and gas the rest: 81,600 $.

    With an error the dispatcher no longer trusts the schedule, and must see that for itself.
    """
    ramps = {"ramp_up_mw_per_h": 30, "ramp_down_mw_per_h": 30, "startup_mw": 80, "shutdown_mw": 80}
    coal = Unit("coal", "0", 80, 200, linear_usd_per_mwh=20, initial_mw=200, **ramps)
    gas = Unit("gas", "1", 10, 300, linear_usd_per_mwh=60, initial_mw=0, start_minutes=120)
    case = case_of(two_buses(coal, gas), np.array([200] * 12 + [30] * 12) - error_mw)

    def forecast(request):
        return cs.Prediction(load_mw=case.actual.load_mw + np.array([0, error_mw]))

    settings = {"real_time.step_minutes": minutes, "real_time.starts": starts, "solver.gap": 1e-6}
    given = {"case": case, "start": "2019-01-01", "days": 1, "forecaster": forecast}
    totals = simulate("slr", settings=EXACT | settings, **given).totals.loc["slr"]
    assert totals[["load_shed_mwh", "dumped_mwh"]].tolist() == pytest.approx([0, 0], abs=1e-3)
    # Inside an hour real time may keep coal up a little longer, and no more than that.
    assert 81_600 - 4 * 30 * 40 / 2 - 24 * 60 * error_mw <= totals["total_usd"] <= 81_600.01
