"""Events that change the conditions under which the grid runs."""

from collections.abc import Iterator

import attrs

from chauc_sim.grid.assets import Unit
from chauc_sim.scenario.events.base import Period, Regional, event_type, typed_fields
from chauc_sim.support.rules import number


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class HeatWave(Regional):
    """The air is warmer at the lines with an end in some area. Load is unchanged.

    Args:
        rise_c: By how much.
        region: The region that it covers.
        buses: Buses that it covers besides. With neither, it covers the whole grid.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.HeatWave(at="2019-07-01T14:00", rise_c=6, region="corridor")
    """

    rise_c: float = number(least=-40, most=40)


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class WindLull(Regional):
    """The wind drops in some area.

    Args:
        factor: Wind speed is multiplied by it, and farm output by its cube.
        region: The region that it covers.
        buses: Buses that it covers besides. With neither, it covers the whole grid.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.WindLull(at="2019-07-01T14:00", factor=0.3)
    """

    factor: float = number(most=1)


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class LoadChange(Regional):
    """Load changes in some area.

    Args:
        factor: Load is multiplied by it.
        region: The region that it covers.
        buses: Buses that it covers besides. With neither, it covers the whole grid.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.LoadChange(at="2019-07-01T14:00", factor=1.1, buses=["6"])
    """

    factor: float = number()


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class FuelPriceChange(Period):
    """The fuel of some units changes in price. Changes that overlap multiply.

    Each MWh of a unit costs more by `factor - 1` times its average cost at full load, as if its
    heat rate were the same at any output. Start-up costs stay as they are. A change that
    was not planned is charged as redispatch cost.

    Args:
        factor: The price is multiplied by it.
        fuel: It covers the units that have this in their column `fuel`.
        units: Units that it covers besides. With neither, it covers all.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.FuelPriceChange(fuel="coal", factor=1.5, at="2019-07-02")
    """

    factor: float = number(most=1000)
    fuel: str | None = None
    units: tuple[str, ...] = ()

    def assets(self) -> Iterator[tuple[str, str]]:
        return (("unit", name) for name in self.units)

    def covers(self, unit: Unit) -> bool:
        everywhere = self.fuel is None and not self.units
        return everywhere or unit.fuel == self.fuel or unit.id in self.units
