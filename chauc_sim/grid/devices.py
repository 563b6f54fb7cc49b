"""Storage, DC links and load that bids. Each is one row of a case table."""

import attrs
import numpy as np

from chauc_sim.support.rules import number, require

_HOURS_TO_REFILL = 4.0


@attrs.frozen
class Storage:
    """A battery, a pumped store or a reservoir. Powers are measured at the bus."""

    id: str
    bus: str
    power_mw: float = number()
    energy_mwh: float = number()
    charge_mw: float | None = number(None)
    charge_efficiency: float = number(1.0, above=0, most=1)
    discharge_efficiency: float = number(1.0, above=0, most=1)
    loss_share_per_h: float = number(0.0, most=1)
    inflow_mw: float = number(0.0)
    usd_per_mwh: float = number(0.0)
    initial_mwh: float | None = number(None)
    final_mwh: float | None = number(None)

    def __attrs_post_init__(self) -> None:
        for name in ("initial_mwh", "final_mwh"):
            mwh = getattr(self, name) or 0
            require(
                mwh <= self.energy_mwh, f"{name}: {mwh:g} is above energy_mwh, {self.energy_mwh:g}"
            )

    @property
    def most_charge_mw(self) -> float:
        return self.power_mw if self.charge_mw is None else self.charge_mw

    @property
    def first_mwh(self) -> float:
        """The state of charge when a run begins."""
        return self.energy_mwh / 2 if self.initial_mwh is None else self.initial_mwh

    @property
    def target_mwh(self) -> float:
        """Each schedule's final state of charge: by default the initial one, unless that is low."""
        if self.final_mwh is not None:
            return self.final_mwh
        refilled_mwh = _HOURS_TO_REFILL * self.most_charge_mw * self.charge_efficiency
        return max(self.first_mwh, min(self.energy_mwh / 2, refilled_mwh))


@attrs.frozen
class Link:
    """A DC link. Flow is positive from `from_bus`, and measured at the sending end."""

    id: str
    from_bus: str
    to_bus: str
    max_mw: float = number(least=-np.inf)
    min_mw: float | None = number(None, least=-np.inf)
    loss_share: float = number(0.0, most=0.99)
    usd_per_mwh: float = number(0.0)

    def __attrs_post_init__(self) -> None:
        require(self.from_bus != self.to_bus, f"to_bus: both ends are at bus {self.to_bus!r}")
        require(self.least_mw <= self.max_mw, f"max_mw: {self.max_mw:g} is below {self.least_mw:g}")

    @property
    def least_mw(self) -> float:
        return -self.max_mw if self.min_mw is None else self.min_mw


@attrs.frozen
class Bid:
    """Price-responsive load: up to `max_mw` of a bus's load, which is curtailed above its price."""

    id: str
    bus: str
    max_mw: float = number()
    usd_per_mwh: float = number(least=-np.inf)
