"""The look-ahead problem of a SCED, and its advisory dispatch.

A few advisory intervals stand for the coming steps: the first and the last step of each hour.
Between two in one hour, units can move in a straight line. Only the present step is binding.
"""

import attrs
import numpy as np

from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.problem import DispatchProblem, Monitored
from chauc_sim.support.arrays import Bools, Floats, Ints

AS_PLANNED, CALLED_NEXT, CALLED_NOW = range(3)
"""A unit's start options. A call starts it, or puts off its stop, and keeps it on."""

NO_INTERVAL = -1
"""In a `RampEnvelope`, it stands for zero."""


@attrs.frozen(eq=False)
class RampEnvelope:
    """least_mw <= above[end] - above[start] <= most_mw, as rows by units.

    `above` is output above the minimum, and interval 0 is the present step. Each MW outside those
    bounds costs the row's `usd_per_mw`.
    """

    start: Ints
    end: Ints
    least_mw: Floats
    most_mw: Floats
    usd_per_mw: Floats

    @property
    def binds(self) -> Bools:
        return np.asarray(np.isfinite(self.least_mw) | np.isfinite(self.most_mw))


@attrs.frozen(eq=False)
class LookAheadProblem:
    """`later` has an outcome for each interval, whose probability is the steps that it stands for.

    With `firm`, the schedule is taken to be possible still: shedding and over-generation must
    keep within their caps, and every unit within its ramp envelope.
    """

    later: DispatchProblem
    in_service: Bools  # intervals by lines
    on: Bools  # options by intervals by units
    ceiling_mw: Floats  # likewise
    call_usd: (
        Floats  # all that a call costs but its fuel up to the last interval; infinite for none
    )
    envelope: RampEnvelope
    most_shed_mw: Floats  # intervals by buses
    most_over_generation_mw: Floats
    channel_least_mw: Floats  # intervals by the devices' channels
    channel_most_mw: Floats
    firm: bool = False


@attrs.frozen(eq=False)
class AdvisoryDispatch:
    """As intervals by assets. `option` is each unit's, and `overrun_mw` goes by ramp limit."""

    option: Ints
    output_mw: Floats
    channel_mw: Floats
    curtailment_mw: Floats
    shed_mw: Floats
    over_generation_mw: Floats
    flow_mw: Floats
    overrun_mw: Floats


@attrs.frozen(eq=False)
class DispatchSolution:
    """The present step, and what is meant to follow if the dispatch looked ahead."""

    now: Redispatch
    advisory: AdvisoryDispatch | None = None
    monitored: Monitored = ()  # the limits that nearly bind, with which the next step begins
