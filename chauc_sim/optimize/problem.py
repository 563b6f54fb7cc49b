"""What the optimiser is asked. Arrays run over steps first, then assets."""

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.operation import BindingLimits, DeviceUse
from chauc_sim.lines.loss_of_life import LossOfLifeCurves
from chauc_sim.optimize.devices import Devices
from chauc_sim.settings import MarketSettings, ReserveSettings
from chauc_sim.support.arrays import Bools, Floats, Ints

Monitored = tuple[tuple[int, int, int], ...]
"""Line limits: each a line, the line lost or `NO_CONTINGENCY`, and a direction of 1 or -1."""

_PRICELESS = 100  # times VOLL: any load that has a hundredth of its flow on a line goes first


def monitored_of(binding: BindingLimits) -> Monitored:
    directions = np.where(binding["flow_mw"] < 0, -1, 1)
    limits = binding["line"].tolist(), binding["contingency"].tolist(), directions.tolist()
    return tuple(zip(*limits, strict=True))


@attrs.frozen(eq=False)
class UnitState:
    """Each unit just before a horizon. Where `known` is false its first step is free.

    The output of a unit that is on at no stated output is NaN, and no ramp limits it.
    """

    known: Bools
    on: Bools
    hours: Floats
    output_mw: Floats

    @classmethod
    def initial(cls, grid: Grid) -> "UnitState":
        """The state that the case gives."""
        output_mw = np.array([unit.initial_mw for unit in grid.units], dtype=float)
        hours = np.array([unit.initial_hours or np.inf for unit in grid.units], dtype=float)
        on = (output_mw > 0) | (grid.column("unit", "initially_on") > 0)
        return cls(on | (output_mw == 0), on, hours, np.where(on, output_mw, 0))

    def after(self, on: Bools, output_mw: Floats, step_h: float = STEP_H) -> "UnitState":
        """The state at the end of some more steps."""
        state = self
        for on_now, output_now_mw in zip(on, output_mw, strict=True):
            state = state.then(on_now, output_now_mw, step_h)
        return state

    def then(self, on: Bools, output_mw: Floats, step_h: float) -> "UnitState":
        """The state at the end of one more step."""
        hours = np.where(self.known & (on != self.on), 0, self.hours) + step_h
        return UnitState(np.ones(on.shape, dtype=bool), on, hours, output_mw)


@attrs.frozen(eq=False)
class Security:
    """After the loss of any one of the `contingencies`, no line should pass its emergency rating.

    Each line pays for what its worst contingency would put above that. A loss that would split
    the grid is not enforced.
    """

    contingencies: Bools  # lines
    emergency_mw: Floats  # steps or outcomes, by lines
    usd_per_mwh: float


@attrs.frozen(eq=False)
class DispatchProblem:
    """One step to balance around a schedule, in each of several outcomes.

    The error scenarios of a day-ahead step and the one outcome of real time are both this.
    Flow above `limit_mw` is priced by `loss_of_life` on its lines and as overload on the others.
    With `true_cost`, moving a unit costs its fuel in place of the paper's activation prices.
    """

    grid: Grid
    market: MarketSettings
    in_service: Bools
    load_mw: Floats  # buses; in error scenarios it may be outcomes by buses
    probability: Floats  # outcomes
    renewable_mw: Floats  # outcomes by buses, from the plants that are not devices
    limit_mw: Floats  # outcomes by lines; infinite for none
    loss_of_life: LossOfLifeCurves | None = None  # lines by segments
    security: Security | None = None
    true_cost: bool = False
    startable: Bools | None = None  # the units that an error scenario may start
    clearance_mw: Floats | None = None  # lines: how far above its limit each may ever go, or NaN
    margin_mw: Floats | None = None  # lines: how far above its limit each is within its rating
    margin_usd_per_mwh: float = 0.0
    step_h: float = STEP_H  # prices are an hour's, whatever the step
    devices: Devices | None = None
    max_mw: Floats | None = None  # units, where some have less than their capacity
    dearer_usd_per_mwh: Floats | float = 0.0  # units: their fuel, above the price in their table

    @property
    def unit_max_mw(self) -> Floats:
        return self.grid.column("unit", "max_mw") if self.max_mw is None else self.max_mw

    def penalties(self) -> tuple[Floats, Floats]:
        """The width and the price of each segment above a limit, as lines by segments."""
        given = self.margin_mw, self.margin_usd_per_mwh, self.clearance_mw, self.loss_of_life
        return penalty_segments(self.market, (len(self.grid.lines),), *given)


def penalty_segments(
    market: MarketSettings,
    shape: tuple[int, ...],
    margin_mw: Floats | None,
    margin_usd_per_mwh: float,
    clearance_mw: Floats | None,
    loss_of_life: LossOfLifeCurves | None = None,
) -> tuple[Floats, Floats]:
    """The widths and the prices of flow above limits of some shape, with segments on a last axis.

    First comes the margin below the rating, then overload or loss of life, and beyond the
    clearance a price at which load is shed instead.
    """
    first = int(margin_mw is not None)
    end = first + (loss_of_life.width_mw.shape[-1] if loss_of_life else 1)
    width_mw, slope = np.zeros((2, *shape, end + (clearance_mw is not None)))
    width_mw[..., first], slope[..., first] = np.inf, market.overload_usd_per_mwh * STEP_H
    if loss_of_life:
        width_mw[loss_of_life.lines, first:end] = loss_of_life.width_mw
        slope[loss_of_life.lines, first:end] = loss_of_life.slope_usd_per_mw
    if margin_mw is not None:
        width_mw[..., 0], slope[..., 0] = margin_mw, margin_usd_per_mwh * STEP_H
    if clearance_mw is not None:
        has_one = ~np.isnan(clearance_mw)
        left_mw = np.where(has_one, clearance_mw, 0).clip(0)
        for segment in range(end):
            width_mw[..., segment] = np.where(
                has_one, np.minimum(width_mw[..., segment], left_mw), width_mw[..., segment]
            )
            left_mw = left_mw - np.minimum(width_mw[..., segment], left_mw)
        beyond_usd = np.maximum(slope.max(axis=-1), _PRICELESS * market.lost_load_usd_per_mwh)
        width_mw[..., end], slope[..., end] = np.where(has_one, np.inf, 0), beyond_usd * has_one
    return width_mw, slope


@attrs.frozen(eq=False)
class ScheduleInForce:
    """What a re-commitment replaces, over the same steps. The search starts from it."""

    on: Bools
    binding: Ints  # rows of a step, a line, the line lost or `NO_CONTINGENCY`, and a direction


@attrs.frozen(eq=False)
class CommitmentProblem:
    """A day-ahead problem. It is stochastic if it has a `scenario_stage`, one entry a step.

    `relaxed` lets statuses be fractions. `ramp_total_output` applies ramp limits to total
    output, through starts and stops too, in place of the output above minimum.
    `reserve_within_ramps` counts reserve against ramp, start-up and shutdown limits in place of
    a response time, as the pglib-uc benchmark does. `too_soon` marks the first steps of units that
    are off and need longer to start. `max_mw` is what each unit can give in each step, and is
    never below its minimum. `dearer_usd_per_mwh` is what its fuel then costs above the usual.
    """

    grid: Grid
    load_mw: Floats
    renewable_mw: Floats  # by bus, from the plants that are not devices
    limit_mw: Floats
    reserve_mw: Floats
    market: MarketSettings = attrs.field(factory=MarketSettings)
    reserve: ReserveSettings = attrs.field(factory=ReserveSettings)
    initial: UnitState = attrs.field()
    available: Bools = attrs.field()
    in_service: Bools = attrs.field()
    scenario_stage: tuple[DispatchProblem, ...] = ()
    relaxed: bool = False
    ramp_total_output: bool = False
    reserve_within_ramps: bool = False
    security: Security | None = None
    too_soon: Bools | None = None
    devices: Devices | None = None
    in_force: ScheduleInForce | None = None
    max_mw: Floats = attrs.field()
    dearer_usd_per_mwh: Floats = attrs.field()

    @dearer_usd_per_mwh.default
    def _dearer_usd_per_mwh(self) -> Floats:
        return np.zeros((self.steps, len(self.grid.units)))

    @max_mw.default
    def _max_mw(self) -> Floats:
        return np.tile(self.grid.column("unit", "max_mw"), (self.steps, 1))

    @initial.default
    def _initial(self) -> UnitState:
        return UnitState.initial(self.grid)

    @available.default
    def _available(self) -> Bools:
        return np.ones((self.steps, len(self.grid.units)), dtype=bool)

    @in_service.default
    def _in_service(self) -> Bools:
        return np.ones((self.steps, len(self.grid.lines)), dtype=bool)

    @property
    def steps(self) -> int:
        return len(self.load_mw)


@attrs.frozen(eq=False)
class FastStartOffers:
    """What real time may ask of units beyond the schedule: to start, or to put off a stop.

    `usd` is all that a call costs but this step's fuel, and is infinite where there can be none.
    """

    usd: Floats
    ceiling_mw: Floats


@attrs.frozen(eq=False)
class ScheduledRamps:
    """The schedule's own moves into each step from now on, which a unit may always make.

    `began_mw` is what each unit gave at the end of the last hour, or NaN if it has not run since.
    """

    up_mw: Floats
    down_mw: Floats
    began_mw: Floats


@attrs.frozen(eq=False)
class Setpoint:
    """What the schedule asks of one step, for real time to stay near.

    For a unit that is off but may be called, `output_mw` is the least that it would give.
    """

    on: Floats
    output_mw: Floats
    ceiling_mw: Floats
    renewable_mw: Floats
    shed_mw: Floats
    floor_mw: Floats | float = 0.0
    fast_starts: FastStartOffers | None = None
    most_shed_mw: Floats | None = None
    most_over_generation_mw: Floats | None = None
    likely: Monitored = ()  # limits to begin with, which only saves time
    devices: DeviceUse = attrs.field(factory=DeviceUse)
    # For the checker, where units' own states are followed:
    before: UnitState | None = None
    available: Bools | None = None
    ramps: ScheduledRamps | None = None

    def paid_ahead(self, call_usd: Floats) -> "Setpoint":
        """For a dispatch that looks ahead, where the intervals say what each call costs."""
        if not self.fast_starts:
            return self
        usd = np.where(np.isfinite(self.fast_starts.usd) & np.isfinite(call_usd), 0.0, np.inf)
        fast_starts = attrs.evolve(self.fast_starts, usd=usd) if np.isfinite(usd).any() else None
        output_mw = self.output_mw * ((self.on > 0) | np.isfinite(usd))
        return attrs.evolve(self, fast_starts=fast_starts, output_mw=output_mw)
