"""Warnings for penalty factors that are out of their usual order.

The operator takes the cheapest way out of a shortage, so the order of these prices is its order of
last resorts. Whoever raises one, such as the value of lost load (VOLL), seldom means to change it.
"""

from collections.abc import Iterator
from operator import attrgetter

from chauc_sim.analysis.benefits import marginal_usd_per_mwh
from chauc_sim.grid import contingency
from chauc_sim.grid.grid import Grid
from chauc_sim.reading.table import listed
from chauc_sim.scenario.built_grid import strategys_grid
from chauc_sim.scenario.events import PolicyChange
from chauc_sim.scenario.scenario import Scenario

VOLL = "market.lost_load_usd_per_mwh"
RESORTS = {
    "market.storage_shortfall_usd_per_mwh": "leave storage below its target",
    "market.reserve_shortfall_usd_per_mwh": "go short of reserve",
    "security.insecure_usd_per_mwh": "accept N-1 overload",
    "real_time.margin_usd_per_mwh": "use up a line's real-time margin",
    VOLL: "shed load",
    "market.overload_usd_per_mwh": "overload a line",
    "market.over_generation_usd_per_mwh": "over-generate",
}
"""What each price is paid for. Their usual order is that of their defaults."""


def reversals(scenario: Scenario, grid: Grid) -> Iterator[str]:
    """One for each price that has reached a usually higher one, of those that the run can pay."""
    keys = _in_use(scenario, grid)
    usual, given = ({key: attrgetter(key)(each) for key in keys} for each in (Scenario(), scenario))
    for key in keys:
        passed = [k for k in keys if usual[key] < usual[k] and given[key] >= given[k]]
        if passed:
            prices = " or ".join(f"{other}, {given[other]:g}" for other in passed)
            yield (
                f"{key}: {given[key]:g} is not below {prices}, so the operator may "
                f"{' or '.join(RESORTS[other] for other in passed)} rather than {RESORTS[key]}, "
                "which reverses its usual order; to keep that, change the prices together"
            )
    # Those that cost more than the usual VOLL stand for shedding, and are meant to stay off.
    if idle := [
        repr(unit.id)
        for unit in grid.units
        if given[VOLL] <= marginal_usd_per_mwh(unit) < usual[VOLL]
    ]:
        yield (
            f"{VOLL}: {given[VOLL]:g} is not above the marginal cost of unit {listed(idle)}, so "
            "the operator may shed load rather than run it"
        )


def _in_use(scenario: Scenario, grid: Grid) -> list[str]:
    reserve, soft = scenario.reserve, scenario.market.real_time_limits == "soft"
    changes = [event.changes() for event in scenario.events if isinstance(event, PolicyChange)]
    margins = [scenario.real_time.margin, *(each.get("real_time_margin", 1) for each in changes)]
    reserves = [reserve.fixed_mw, reserve.value_at_risk, reserve.largest_unit]
    reserves += [each.get("reserve_mw", 0) for each in changes]
    chosen = scenario.security.contingencies
    can_be_paid = {
        "market.storage_shortfall_usd_per_mwh": bool(strategys_grid(grid, scenario).storage),
        "market.reserve_shortfall_usd_per_mwh": any(reserves),
        "security.insecure_usd_per_mwh": contingency.chosen(grid, chosen).any(),
        "real_time.margin_usd_per_mwh": soft and min(margins) < 1,
        "market.overload_usd_per_mwh": soft and bool(grid.lines),
    }
    return [key for key in RESORTS if can_be_paid.get(key, True)]
