"""The event that builds a new line."""

from collections.abc import Iterator
from typing import Any

import attrs

from chauc_sim.grid.assets import Line
from chauc_sim.grid.grid import Grid
from chauc_sim.scenario.events.base import Period, event_type, typed_fields
from chauc_sim.support.rules import require

_OF_THE_EVENT = "at", "until", "planned", "line", "like"
_SIZED_TO_THE_RATING = (
    *("emergency_rating_mw", "equipment_limit_mw", "equipment_emergency_limit_mw"),
    "conductors_per_phase",
)


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class AddLine(Period):
    """A line that the case does not have, with new conductors.

    It is in every strategy's tables, with no flow where it is not built, so that all meet the same
    draws. A fork may move its dates, but neither a fork nor an agent may add one.

    Args:
        line: A new id.
        like: A line of the case. The new one has its weather, and its columns where none is given.
        from_bus: One end. With neither end given, it is a second circuit beside `like`.
        to_bus: The other end. A line between other buses needs its own reactance.
        reactance_pu: Its reactance.
        static_rating_mw: Its rating. It then has none of the other limits that `like` states.
        emergency_rating_mw: What it may carry after the loss of another line.
        equipment_limit_mw: What its terminal equipment may carry.
        length_km: Its length.
        voltage_kv: Its voltage.
        conductor: The type of its conductors.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.AddLine(at="2019-07-01", line="L4 twin", like="L4")
    """

    line: str
    like: str
    from_bus: str | None = None
    to_bus: str | None = None
    reactance_pu: float | None = None
    static_rating_mw: float | None = None
    emergency_rating_mw: float | None = None
    equipment_limit_mw: float | None = None
    length_km: float | None = None
    voltage_kv: float | None = None
    conductor: str | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        require(self.line.strip(), "line: must not be empty")
        require(
            (self.from_bus is None) == (self.to_bus is None),
            "from_bus: give both from_bus and to_bus, or neither",
        )

    def assets(self) -> Iterator[tuple[str, str]]:
        yield from (("line", self.line), ("line", self.like))

    def design(self) -> dict[str, Any]:
        """All that it states of the line, whenever that is in service."""
        given = attrs.asdict(self)
        stated = {k: v for k, v in given.items() if k not in _OF_THE_EVENT and v is not None}
        return {"like": self.like, **stated}

    def is_beside(self, like: Line) -> bool:
        """Whether it follows that line's route, in the same direction."""
        return (self.from_bus, self.to_bus) in ((None, None), (like.from_bus, like.to_bus))

    def asset(self, grid: Grid) -> Line:
        """The line itself, in a grid that has the one that it is like."""
        columns = self.design()
        index = grid.index("line", columns.pop("like"))
        like = grid.lines[index]
        own: dict[str, Any] = {"id": self.line, "initial_lots_pct": 0.0}
        if not self.is_beside(like):
            for bus in self.from_bus, self.to_bus:
                grid.index("bus", str(bus))
            if {self.from_bus, self.to_bus} != {like.from_bus, like.to_bus}:
                require(self.reactance_pu, "reactance_pu: is needed for a line between other buses")
            own |= {"length_km": None, "shift_deg": 0.0}
        if self.static_rating_mw is not None:
            own |= dict.fromkeys(_SIZED_TO_THE_RATING)
        return attrs.evolve(like, **own | columns)
