"""No change of one price reverses the operator's order of last resorts without a warning."""

import itertools
import re
from operator import attrgetter

import attrs
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Unit
from chauc_sim.grid.devices import Storage
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.study.penalties import RESORTS, VOLL, reversals
from chauc_sim.study.scenario_file import load_scenario
from chauc_sim.support import typed
from chauc_sim.support.layers import dotted
from tests.builders import triangle

GRID = triangle(Unit("u", "0", 0, 500, linear_usd_per_mwh=90))
STORING = attrs.evolve(GRID, storage=(Storage("s", "0", 10, 10),))
ALL_IN_USE = {"preset": "realistic", "real_time.margin": 0.9}
USUAL = {key: attrgetter(key)(Scenario()) for key in RESORTS}


def warned(settings, grid=STORING):
    return list(reversals(load_scenario(None, settings), grid))


def test_every_penalty_of_the_settings_has_a_place_in_the_order():
    assert {key for key in dotted(typed.plain(Scenario())) if key.endswith("_usd_per_mwh")} == set(
        RESORTS
    )


@pytest.mark.parametrize("preset", ["default", "paper", "realistic"])
def test_the_presets_and_prices_that_rise_together_give_no_warning(preset):
    assert not warned({"preset": preset})
    assert not warned({"preset": preset} | {key: 10 * usd for key, usd in USUAL.items()})


def test_any_pair_that_is_reversed_from_either_side_is_named():
    for low, high in itertools.permutations(RESORTS, 2):
        if USUAL[low] < USUAL[high]:
            for change in {low: USUAL[high] + 1}, {high: USUAL[low] - 1}, {low: USUAL[high]}:
                pattern = f"{low}: .*{high}.* may .*{RESORTS[high]}.* rather than {RESORTS[low]}"
                assert any(re.match(pattern, each) for each in warned(ALL_IN_USE | change)), change


def test_a_price_that_the_run_cannot_pay_gives_no_warning():
    assert not warned({"preset": "paper", VOLL: 9000})
    unused = ("security.insecure", "real_time.margin", "market.storage_shortfall")
    assert not warned({f"{key}_usd_per_mwh": 9000 for key in unused}, GRID)


def test_voll_below_a_units_cost_is_named():
    assert "cost of unit 'u', so the operator may shed load" in warned({VOLL: 80})[-1]


def test_a_run_and_a_sweep_say_so(simulate, corridor_folder, tmp_path, unpainted):
    told = "35000 is not below market.overload_usd_per_mwh"
    with pytest.warns(UserWarning, match=told):
        run = simulate("slr", settings={VOLL: 35000}, days=1)
    assert told in run.summary["warnings"][0]
    settings = {"case": str(corridor_folder), "days": 1, "dlr.lines": []}
    plan = {"strategies": ["slr"], "vary": {VOLL: [35000]}, "settings": settings}
    with pytest.warns(UserWarning, match=told):
        cs.sweep(plan, out=tmp_path / "sweep", workers=1)
