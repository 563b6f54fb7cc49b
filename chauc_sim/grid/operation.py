"""How a grid is planned to run, and how it ran."""

from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.conditions import per
from chauc_sim.support.arrays import Floats

NO_CONTINGENCY = -1
BindingLimits: TypeAlias = NDArray[np.void]
"""A record for each limit with a price. `flow_mw` is after the loss of line `contingency`."""

_BINDING = np.dtype(
    [(name, np.int32) for name in ("step", "line", "contingency")]
    + [(name, float) for name in ("flow_mw", "limit_mw", "shadow_price_usd_per_mwh")]
)
_LEAST_PRICE_USD_PER_MWH = 0.01  # below it, a dual is a tie being broken


def binding_limits(**columns: ArrayLike) -> BindingLimits:
    """Those of some limits that have a price, from a value or an array for each field."""
    records = np.zeros(np.shape(columns["line"]), _BINDING)
    for name, values in columns.items():
        records[name] = values
    return records[records["shadow_price_usd_per_mwh"] >= _LEAST_PRICE_USD_PER_MWH]


@attrs.frozen(eq=False, kw_only=True)
class DeviceUse:
    """What the assets beside units do. A field is None in a grid that has none of its kind.

    `storage_mw` is discharge less charge, and `stored_mwh` is held at the end of the step.
    `plant_mw` is the output of plants with a cost or a minimum, and NaN for the others.
    """

    plant_mw: Floats | None = attrs.field(metadata=per("plant"), default=None)
    forgone_mw: Floats | None = attrs.field(metadata=per("bid"), default=None)
    link_mw: Floats | None = attrs.field(metadata=per("link"), default=None)
    storage_mw: Floats | None = attrs.field(metadata=per("storage"), default=None)
    stored_mwh: Floats | None = attrs.field(metadata=per("storage"), default=None)


@attrs.frozen(eq=False)
class Commitment(DeviceUse):
    """A day-ahead answer. `cost_usd` is each step's cost of units and devices.

    `objective_usd` adds the priced slacks and the expected cost of the scenario stage. No
    schedule has an objective below `bound_usd`. Where contingencies are enforced, `insecure_mw`
    is each line's worst post-contingency overload. `solver_loss_usd` is how
    much lower an objective a much harder search found, where one was made.
    """

    on: Floats = attrs.field(metadata=per("unit"))
    output_mw: Floats = attrs.field(metadata=per("unit"))
    reserve_mw: Floats = attrs.field(metadata=per("unit"))
    curtailment_mw: Floats = attrs.field(metadata=per("bus"))
    shed_mw: Floats = attrs.field(metadata=per("bus"))
    over_generation_mw: Floats = attrs.field(metadata=per("bus"))
    flow_mw: Floats = attrs.field(metadata=per("line"))
    reserve_shortfall_mw: Floats = attrs.field(metadata=per("system"))
    cost_usd: Floats = attrs.field(metadata=per("system"))
    expected_recourse_usd: float
    objective_usd: float
    bound_usd: float
    insecure_mw: Floats | None = attrs.field(metadata=per("line"), default=None, kw_only=True)
    solver_loss_usd: float | None = attrs.field(default=None, kw_only=True)

    @property
    def slack_mwh(self) -> float:
        """Load shed, over-generation and reserve shortfall together."""
        slacks = self.shed_mw, self.over_generation_mw, self.reserve_shortfall_mw
        return STEP_H * sum(float(slack_mw.sum()) for slack_mw in slacks)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective_usd, self.bound_usd)


@attrs.frozen(eq=False)
class Redispatch(DeviceUse):
    """A real-time answer. `reserve_usd` is the redispatch cost, of moving units from setpoints."""

    output_mw: Floats = attrs.field(metadata=per("unit"))
    curtailment_mw: Floats = attrs.field(metadata=per("bus"))
    shed_mw: Floats = attrs.field(metadata=per("bus"))
    over_generation_mw: Floats = attrs.field(metadata=per("bus"))
    price_usd_per_mwh: Floats = attrs.field(metadata=per("bus"))
    flow_mw: Floats = attrs.field(metadata=per("line"))
    reserve_usd: float
    on: Floats = attrs.field(metadata=per("unit"))
    insecure_mw: Floats | None = attrs.field(metadata=per("line"), default=None, kw_only=True)
    binding: BindingLimits | None = attrs.field(metadata=per("binding"), default=None, kw_only=True)
    solver_note: str | None = attrs.field(default=None, kw_only=True)

    @property
    def redispatch_usd(self) -> float:
        return self.reserve_usd


def relative_gap(objective_usd: float, bound_usd: float) -> float:
    if np.isinf(objective_usd):
        return np.inf
    return max(objective_usd - bound_usd, 0.0) / max(abs(objective_usd), 1.0)
