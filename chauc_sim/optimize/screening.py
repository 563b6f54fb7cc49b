"""The paper's choice of DLR lines: those whose limits cost most over the year."""

import numpy as np
from threadpoolctl import threadpool_limits

from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import STEP_H, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case
from chauc_sim.grid.sections import has_room_for_a_sensor
from chauc_sim.lines.ratings import Rater, equipment_limits
from chauc_sim.lines.thermal import Thermal
from chauc_sim.optimize.commitment.schedule_network import scheduled_periods
from chauc_sim.optimize.device_limits import DeviceLimits, free_mw, scheduled_stores
from chauc_sim.optimize.fleet import fleet_of
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Offer
from chauc_sim.optimize.problem import CommitmentProblem, Security
from chauc_sim.optimize.sced import Sced
from chauc_sim.settings import DlrSettings, MarketSettings, SecuritySettings
from chauc_sim.support.arrays import Floats

_INSECURE = SecuritySettings()


def dlr_lines(
    case: Case, dlr: DlrSettings, market: MarketSettings, security: SecuritySettings = _INSECURE
) -> tuple[str, ...]:
    """The lines that the settings list, or else the most congested, dearest first."""
    if dlr.lines is not None:
        return dlr.lines
    with threadpool_limits(1):  # its products are too small to gain from more
        worth = congestion_usd_per_mw(case, dlr, market, security) * case.grid.overhead
    worth *= [has_room_for_a_sensor(case.grid, line) for line in case.grid.ids("line")]
    ranked = np.argsort(-worth, kind="stable")[: dlr.count]
    return tuple(case.grid.lines[line].id for line in ranked if worth[line] > 1e-6)


def congestion_usd_per_mw(
    case: Case, dlr: DlrSettings, market: MarketSettings, security: SecuritySettings
) -> Floats:
    """Each line's shadow prices in a SCED with no sensors or commitment, over the sampled days."""
    grid, thermal = case.grid, Thermal.of(case.grid)
    fleet = fleet_of(grid.units, market.fuel_segments)
    lost = contingency.chosen(grid, security.contingencies)
    total = np.zeros(len(grid.lines))
    for start in map(midnight, case.calendar.days()[:: dlr.screen_every_days]):
        actual, times = (
            case.actual[case.between(start, STEPS_PER_DAY)],
            times_from(start, STEPS_PER_DAY),
        )
        rater = Rater(case, thermal, security.emergency_temperature_c, times, actual)
        ratings = rater.ambient if dlr.other_lines == "ambient" else rater.static
        secure = Security(lost, ratings.emergency_mw, security.insecure_usd_per_mwh)
        in_service = (
            np.ones((STEPS_PER_DAY, len(each)), bool) for each in (grid.links, grid.storage)
        )
        limits = DeviceLimits.of(case, times, *in_service)
        stores = scheduled_stores(case, times, market, grid.column("storage", "target_mwh"))
        given = actual.load_mw, actual.renewable_mw, stores
        problem = CommitmentProblem(
            grid,
            actual.load_mw,
            free_mw(case, actual.renewable_mw),
            ratings.normal_mw,
            np.zeros(STEPS_PER_DAY),
            market,
            security=secure if lost.any() else None,
            devices=limits.over_steps(*given) if limits else None,
        )
        usd_per_mw = fleet.energy_usd_per_mw + STEP_H * case.dearer_usd_per_mwh(times)
        output = Offer(grid.unit_bus, 1, usd_per_mw, case.at("unit_max_mw", times))
        sced = Sced(Program(), periods := scheduled_periods(problem), {"units": output})
        sced.open()
        sced.solve_within(periods.limits)
        binding = sced.flow.binding()
        # No sensor lifts a limit that the equipment sets.
        liftable = ratings.normal_mw < equipment_limits(grid).normal_mw
        usd = (
            STEP_H
            * binding["shadow_price_usd_per_mwh"]
            * liftable[binding["step"], binding["line"]]
        )
        np.add.at(total, binding["line"], usd)
    return total
