"""The market's results: schedules, dispatches and each day's settlement."""

from datetime import date, datetime
from typing import Literal

import attrs

from chauc_sim.grid.conditions import per
from chauc_sim.grid.operation import BindingLimits, Commitment, Redispatch
from chauc_sim.support.arrays import Floats

ShedCause = Literal["outage", "limit", "schedule", "forecast error", "ramp"]


@attrs.frozen(eq=False)
class Schedule(Commitment):
    """The result of a security-constrained unit commitment (SCUC), as hours by assets.

    Attributes:
        start: The first hour.
        strategy: The one in force then.
        on: 1 for each unit that runs.
        output_mw: By unit.
        reserve_mw: By unit.
        renewable_mw: The output that it counts on, by bus.
        limit_mw: The limit that it works to, by line.
        curtailment_mw: Renewable output curtailed, by bus.
        shed_mw: Load not served, by bus.
        over_generation_mw: Output that can be neither used nor turned down, by bus.
        price_usd_per_mwh: The locational marginal price (LMP); NaN at an idle, isolated bus.
        flow_mw: By line, positive from its first bus.
        insecure_mw: Each line's worst post-contingency overload, above its emergency limit.
        binding: The binding line limits, with their shadow prices.
        reserve_shortfall_mw: By hour.
        cost_usd: Each hour's cost of units and devices.
        expected_recourse_usd: The expected cost of the error scenarios.
        objective_usd: All that was minimised, with the priced slacks.
        bound_usd: No schedule has a lower objective.
        solver_loss_usd: How much lower an objective a much harder search found, if one was made.
        proven_gap: The share of the objective that lies above that bound.
        plant_mw: The output of plants with a cost or a minimum.
        forgone_mw: What each bid goes without.
        link_mw: The flow on each link.
        storage_mw: Each store's discharge less charge.
        stored_mwh: What it holds at the end.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Schedule, lambda m: print(m.cost_usd.sum()))
    """

    start: datetime
    strategy: str
    proven_gap: float
    limit_mw: Floats = attrs.field(metadata=per("line"))
    renewable_mw: Floats = attrs.field(metadata=per("bus"))
    price_usd_per_mwh: Floats | None = attrs.field(metadata=per("bus"), default=None)
    binding: BindingLimits | None = attrs.field(metadata=per("binding"), default=None)


@attrs.frozen(eq=False)
class Dispatch(Redispatch):
    """The result of one step's security-constrained economic dispatch (SCED), by asset.

    Attributes:
        start: When the step begins.
        on: 1 for each unit that runs.
        output_mw: By unit.
        scheduled_mw: What the schedule in force asked of each.
        started: The ids of those that came on though no schedule had asked them to.
        curtailment_mw: Renewable output curtailed, by bus.
        shed_mw: Load not served, by bus.
        over_generation_mw: Output that can be neither used nor turned down, by bus.
        price_usd_per_mwh: The locational marginal price (LMP); NaN at an idle, isolated bus.
        flow_mw: By line, positive from its first bus.
        insecure_mw: Each line's worst post-contingency overload, above its emergency limit.
        binding: The binding line limits, with their shadow prices.
        shed_cause: Why load was shed, if any was.
        solver_note: What cut the solve short, if a failure or the time limit did.
        scheduled_flow_mw: By line.
        limit_mw: The limit that it worked to, by line.
        emergency_limit_mw: That for after the loss of another line.
        day_ahead_usd: The step's part of the schedule's cost.
        redispatch_usd: What departing from the schedule cost. It is built as `reserve_usd`.
        load_shed_usd: Unserved energy at the value of lost load (VOLL).
        reserve_shortfall_mw: The schedule's.
        plant_mw: The output of plants with a cost or a minimum.
        forgone_mw: What each bid goes without.
        link_mw: The flow on each link.
        storage_mw: Each store's discharge less charge.
        stored_mwh: What it holds at the end.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Dispatch, lambda m: print(m.shed_mw.sum()))
    """

    start: datetime
    day_ahead_usd: float
    load_shed_usd: float
    reserve_shortfall_mw: float
    scheduled_mw: Floats = attrs.field(metadata=per("unit"))
    scheduled_flow_mw: Floats = attrs.field(metadata=per("line"))
    limit_mw: Floats = attrs.field(metadata=per("line"))
    emergency_limit_mw: Floats | None = attrs.field(metadata=per("line"), default=None)
    started: tuple[str, ...] = ()
    shed_cause: ShedCause | None = None


@attrs.frozen
class Settlement:
    """One day's totals.

    Attributes:
        day: Which.
        day_ahead_usd: The cost of the schedules in force.
        redispatch_usd: What departing from them cost. It is built as `reserve_usd`.
        load_shed_usd: Unserved energy at the value of lost load (VOLL).
        depreciation_usd: The loss-of-life cost on the lines that `conductor.wear_lines` counts.
        total_usd: The sum of those four.
        depreciation_all_lines_usd: That cost on all lines.
        depreciation_dlr_lines_usd: That cost on the lines with sensors.
        curtailment_mwh: Renewable energy curtailed.
        load_shed_mwh: Unserved energy.
        over_generation_mwh: Output that could be neither used nor turned down.
        dumped_mwh: Another name for that.
        reserve_shortfall_mwh: Reserve that schedules lacked.
        eto_line_hours: Time spent hot enough to anneal, summed over lines.
        gap: The day-ahead schedule's proven gap, as a share.
        gap_usd: The same, as an amount.
        overload_mwh: Flow above the strategy's own limits.
        insecure_mwh: Post-contingency (N-1) overload, above its own emergency limits.
        true_overload_mwh: Flow above what each line could carry in the weather that came.
        true_insecure_mwh: Post-contingency overload at those actual ratings.
        solver_loss_usd: The day-ahead schedule's, on the days that it is measured.
        real_time_starts: Starts that no schedule asked for.
        extrapolated_line_hours: Time in steps that peak above 150 C, where annealing is a guess.
        extrapolated_wear_usd: The loss-of-life cost on all lines in those steps.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Settlement, lambda m: print(m.total_usd))
    """

    day: date
    day_ahead_usd: float
    reserve_usd: float
    load_shed_usd: float
    depreciation_usd: float
    total_usd: float
    depreciation_all_lines_usd: float
    depreciation_dlr_lines_usd: float
    curtailment_mwh: float
    load_shed_mwh: float
    over_generation_mwh: float
    reserve_shortfall_mwh: float
    eto_line_hours: float
    gap: float
    gap_usd: float
    overload_mwh: float = 0.0
    insecure_mwh: float = 0.0
    real_time_starts: int = 0
    true_overload_mwh: float = 0.0
    true_insecure_mwh: float = 0.0
    dumped_mwh: float = 0.0
    solver_loss_usd: float | None = None
    extrapolated_line_hours: float = 0.0
    extrapolated_wear_usd: float = 0.0

    @property
    def redispatch_usd(self) -> float:
        return self.reserve_usd
