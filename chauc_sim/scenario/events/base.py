"""What all events share: their times, and their form in a scenario file."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, TypeVar

import attrs

from chauc_sim.support import typed
from chauc_sim.support.errors import unknown
from chauc_sim.support.rules import require

EVENT_TYPES: dict[str, type["Event"]] = {}
"""Each kind of event, by its `type` in a scenario file."""

E = TypeVar("E", bound="Event")


def event_type(cls: type[E]) -> type[E]:
    """Let a scenario file name this class, in snake case: `LineOutage` as `line_outage`."""
    EVENT_TYPES[re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower()] = cls
    return cls


def typed_fields(cls: type, fields: list[Any]) -> list[Any]:
    """Let Python callers write times as text and ids as numbers, as a scenario file does."""

    def converter(field: Any) -> Any:
        if field.inherited or field.converter:
            return field.converter
        return lambda value: typed.convert(field.type, value, field.name)

    return [field.evolve(converter=converter(field)) for field in fields]


@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class Event:
    """A planned event is known from the start of the run; any other, only once it begins."""

    at: datetime
    planned: bool = True

    @staticmethod
    def from_data(data: Any) -> "Event":
        if isinstance(data, Event):
            return data
        require(isinstance(data, Mapping) and "type" in data, "must be a table with a type")
        fields = dict(data)
        if (name := fields.pop("type")) not in list(EVENT_TYPES):
            raise typed.FieldError(f"type: {unknown('event', name, EVENT_TYPES)}")
        return typed.from_fields(EVENT_TYPES[name], fields)

    def to_data(self) -> dict[str, Any]:
        name = next(name for name, cls in EVENT_TYPES.items() if isinstance(self, cls))
        return {"type": name, **typed.plain(attrs.asdict(self, recurse=False))}

    def holds(self, time: datetime) -> bool:
        return self.at <= time

    def assets(self) -> Iterator[tuple[str, str]]:
        """The kind and id of everything that the event names."""
        for kind in ("line", "unit", "storage", "link"):
            if (name := getattr(self, kind, None)) is not None:
                yield kind, name
        yield from (("bus", name) for name in getattr(self, "buses", ()))


@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class Period(Event):
    """An event that holds from `at` up to `until`, or else to the end of the run."""

    until: datetime | None = None

    def __attrs_post_init__(self) -> None:
        require(self.until is None or self.until > self.at, "until: must come after `at`")

    def holds(self, time: datetime) -> bool:
        return self.at <= time and (self.until is None or time < self.until)


@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class Regional(Period):
    """It covers the buses of `region` and those in `buses`; with neither, the whole grid."""

    region: str | None = None
    buses: tuple[str, ...] = ()
