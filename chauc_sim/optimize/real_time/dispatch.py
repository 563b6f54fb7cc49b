"""Real-time dispatch of one step: units move from their setpoints, and some may start."""

from functools import partial

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.fleet import Fleet, fleet_in
from chauc_sim.optimize.look_ahead import DispatchSolution, LookAheadProblem
from chauc_sim.optimize.lp.live_program import NONE, Program
from chauc_sim.optimize.lp.power_flow import Offer, PowerFlow
from chauc_sim.optimize.lp.redispatch import activation_usd_per_mw, redispatch_flow, room_mw
from chauc_sim.optimize.lp.slacks import slack_limits_mw, slack_offers
from chauc_sim.optimize.problem import DispatchProblem, Setpoint
from chauc_sim.optimize.real_time import starts
from chauc_sim.optimize.real_time.devices import DeviceDispatch
from chauc_sim.optimize.real_time.window import Window
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.errors import SolveError

TIE_BREAK_USD_PER_MW = 1e-3
"""Charged for every departure from the schedule, since free curtailment leaves many optima."""

START_GAP = 1e-4
"""A choice of starts is good enough within this share of the step's fuel cost."""


_UNMET_MW = 1e-3


def redispatch(
    step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem | None, gap: float
) -> DispatchSolution:
    if ahead:
        setpoint = setpoint.paid_ahead(ahead.call_usd)
    grid, units = step.grid, _Units(step, setpoint)
    available_mw = step.renewable_mw[0]
    kept_mw = np.minimum(setpoint.renewable_mw, available_mw)
    offers = _bus_offers(step, setpoint, kept_mw) | units.offers
    fixed_mw = kept_mw - step.load_mw + grid.by_bus(units.running_mw, grid.unit_bus)
    devices = step.devices and DeviceDispatch(step.devices, setpoint.devices, TIE_BREAK_USD_PER_MW)
    if devices:
        offers, fixed_mw = offers | devices.offers, fixed_mw + devices.injection_mw
    program = Program()
    flow = redispatch_flow(program, step, offers, fixed_mw[None])
    flow.open(*(name for name in offers if name not in ("shed", "over_generation")))
    if setpoint.likely is not None:
        flow.expect(setpoint.likely)
    choices = units.join(program, flow)
    if devices:
        devices.join(program, flow, step.step_h)

    window = Window(program, ahead, TIE_BREAK_USD_PER_MW) if ahead else None
    later = window.flows if window else []
    tolerance_usd = gap * abs(units.fleet.fuel_usd(setpoint.on, units.running_mw).sum())
    if window:
        choices = _joined(program, flow, window, setpoint, units.fleet.min_mw)
        tolerance_usd *= 1 + window.steps
    solve = partial(flow.solve, *later)
    starts.decide(program, solve, choices, tolerance_usd)
    while devices and len(directions := devices.choices()):
        choices = np.append(choices, directions)
        starts.decide(program, solve, choices, tolerance_usd)
    if window and sum(each.unmet_mw() for each in (flow, *later)) > _UNMET_MW:
        raise SolveError("no dispatch keeps within what may be shed and dumped")

    taken = {name: flow.taken(name)[0].clip(0) for name in offers}
    started = units.idle & (taken.get("call", 0) > 0.5)
    on, running_mw = setpoint.on + started, units.running_mw + started * setpoint.output_mw
    output_mw = running_mw + taken["up"] - taken["down"]
    insecure_mw = flow.limits.insecure_mw()
    now = Redispatch(
        output_mw=output_mw,
        curtailment_mw=(available_mw - kept_mw - taken["release"] + taken["curtail"]).clip(0),
        shed_mw=taken["shed"] + taken["planned shed"],
        over_generation_mw=taken["over_generation"],
        price_usd_per_mwh=flow.price()[0] / STEP_H,
        flow_mw=flow.flow_mw()[0],
        reserve_usd=moving_usd(step, on, running_mw, output_mw),
        on=on,
        insecure_mw=None if insecure_mw is None else insecure_mw[0],
        binding=flow.binding(),
        **(devices.use() if devices else {}),
    )
    return DispatchSolution(now, window.advisory() if window else None)


def _joined(
    program: Program, flow: PowerFlow, window: Window, setpoint: Setpoint, min_mw: Floats
) -> Ints:
    """Tie the window to the present step, and give the columns that must be 0 or 1."""
    above_mw = setpoint.on * (setpoint.output_mw - min_mw)
    window.join(above_mw, flow.columns("up")[0], flow.columns("down")[0])
    if setpoint.likely is not None:
        window.expect(setpoint.likely)
    if setpoint.calls:
        call = flow.columns("call")[0]
        program.rows(call != NONE, (1, call), (-1, window.calls[-1]), lower=0, upper=0)
    return np.asarray(window.calls[window.calls != NONE])


def _bus_offers(step: DispatchProblem, setpoint: Setpoint, kept_mw: Floats) -> dict[str, Offer]:
    """The slacks, with what the schedule planned of them a shade cheaper than the rest."""
    market, buses, tie = step.market, np.arange(len(kept_mw)), TIE_BREAK_USD_PER_MW
    shed_mw, over_generation_mw = slack_limits_mw(step.grid, step.load_mw, step.devices)
    shed_mw = shed_mw if setpoint.most_shed_mw is None else setpoint.most_shed_mw
    over_generation_mw = (
        over_generation_mw
        if setpoint.most_over_generation_mw is None
        else setpoint.most_over_generation_mw
    )
    planned_mw = np.minimum(setpoint.shed_mw, shed_mw)
    return slack_offers(market, kept_mw, shed_mw - planned_mw, over_generation_mw) | {
        "curtail": Offer(buses, -1, tie, kept_mw),
        "release": Offer(buses, 1, tie, step.renewable_mw[0] - kept_mw),
        "planned shed": Offer(buses, 1, market.lost_load_usd_per_mwh * STEP_H - tie, planned_mw),
    }


class _Units:
    """The units' offers to move and to be called on, and the rows that go with them."""

    def __init__(self, step: DispatchProblem, setpoint: Setpoint) -> None:
        self._step, self._setpoint = step, setpoint
        self.fleet = fleet = fleet_in(step)
        calls, base_mw, bus = setpoint.calls, setpoint.output_mw, step.grid.unit_bus
        self._callable = np.isfinite(calls.usd) if calls else np.zeros(len(base_mw), dtype=bool)
        self.idle = idle = self._callable & (setpoint.on == 0)
        self.running_mw = ~idle * base_mw
        self._up_mw, down_mw = self._room_mw(setpoint.on, setpoint.ceiling_mw)
        self._called_up_mw = self._up_mw
        if calls:
            called_mw = self._room_mw(setpoint.on + idle, calls.ceiling_mw)[0]
            self._called_up_mw = np.where(self._callable, called_mw, self._up_mw)

        up_usd, down_usd = _linear_prices(step, fleet)
        curvature = _pays_its_curve(step, fleet) * (
            fleet.slope_step[:, 0] - fleet.energy_usd_per_mw
        )
        self.offers = {
            "up": Offer(bus, 1, up_usd + curvature + TIE_BREAK_USD_PER_MW, self._called_up_mw),
            "down": Offer(bus, -1, down_usd - curvature + TIE_BREAK_USD_PER_MW, down_mw),
        }
        if calls:
            usd = calls.usd + TIE_BREAK_USD_PER_MW + fleet.fuel_usd(1.0 * idle, idle * base_mw)
            call_usd = np.where(self._callable, usd, 0)
            self.offers["call"] = Offer(bus, idle * base_mw, call_usd, 1.0 * self._callable)

    def join(self, program: Program, flow: PowerFlow) -> Ints:
        """Add the rows, and give the columns that must be 0 or 1."""
        fleet, setpoint = self.fleet, self._setpoint
        # beyond[k] >= output - knee[k], at the price by which the fuel curve steepens there
        curved = _pays_its_curve(self._step, fleet) & (setpoint.on + self.idle > 0)
        bends = curved[:, None] & (fleet.knee_mw > 0)
        program.rows(
            bends,
            (1, flow.columns("up").T),
            (-1, flow.columns("down").T),
            (-1, program.columns(bends, fleet.slope_step)),
            upper=(fleet.min_mw - setpoint.output_mw)[:, None] + fleet.knee_mw,
        )
        if not setpoint.calls:
            return np.zeros(0, dtype=np.int64)
        # up <= its room, and more if the unit is called on
        call = flow.columns("call")[0]
        more = self._up_mw - self._called_up_mw, call
        program.rows(self._callable, (1, flow.columns("up")[0]), more, upper=self._up_mw)
        return np.asarray(call[call != NONE])

    def _room_mw(self, on: Floats, ceiling_mw: Floats) -> tuple[Floats, Floats]:
        """Up and down. At true cost the ramps are in the floor and the ceiling already."""
        step, base_mw = self._step, self._setpoint.output_mw
        if step.true_cost:
            return on * (ceiling_mw - base_mw), on * (base_mw - self._setpoint.floor_mw)
        (up_mw, down_mw), _ = room_mw(self.fleet, step.unit_max_mw, on, base_mw)
        return np.minimum(up_mw, ceiling_mw - base_mw).clip(0), down_mw


def moving_usd(step: DispatchProblem, on: Floats, base_mw: Floats, output_mw: Floats) -> float:
    """The cost of moving units: the change in their fuel, or else the paper's activation price.

    That is a multiple of the linear cost, plus the change in any quadratic term.
    """
    fleet = fleet_in(step)
    moved_mw, (up_usd, down_usd) = output_mw - base_mw, _linear_prices(step, fleet)
    fuel_usd = fleet.fuel_usd(on, output_mw) - fleet.fuel_usd(on, base_mw)
    curve_usd = _pays_its_curve(step, fleet) * (fuel_usd - fleet.energy_usd_per_mw * moved_mw)
    hourly_usd = float((np.where(moved_mw > 0, up_usd, -down_usd) * moved_mw + curve_usd).sum())
    return hourly_usd * step.step_h / STEP_H


def _linear_prices(step: DispatchProblem, fleet: Fleet) -> tuple[Floats, Floats]:
    if step.true_cost:
        return fleet.energy_usd_per_mw, -fleet.energy_usd_per_mw
    return activation_usd_per_mw(step.market, fleet)


def _pays_its_curve(step: DispatchProblem, fleet: Fleet) -> Bools:
    return fleet.quadratic | step.true_cost
