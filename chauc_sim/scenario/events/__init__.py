"""Dated events of a timeline. Each is also a message, published when it becomes known."""

from chauc_sim.scenario.events.add_line import AddLine
from chauc_sim.scenario.events.base import EVENT_TYPES, Event, Period, Regional
from chauc_sim.scenario.events.conditions import FuelPriceChange, HeatWave, LoadChange, WindLull
from chauc_sim.scenario.events.investments import (
    Addition,
    AddLink,
    AddStorage,
    DlrSwitch,
    Reconductor,
)
from chauc_sim.scenario.events.operation import PolicyChange, Recommit
from chauc_sim.scenario.events.outages import (
    LineDerating,
    LineOutage,
    LinkOutage,
    SensorLoss,
    StorageOutage,
    UnitDerating,
    UnitOutage,
)

__all__ = [
    "EVENT_TYPES",
    "AddLine",
    "AddLink",
    "AddStorage",
    "Addition",
    "DlrSwitch",
    "Event",
    "FuelPriceChange",
    "HeatWave",
    "LineDerating",
    "LineOutage",
    "LinkOutage",
    "LoadChange",
    "Period",
    "PolicyChange",
    "Recommit",
    "Reconductor",
    "Regional",
    "SensorLoss",
    "StorageOutage",
    "UnitDerating",
    "UnitOutage",
    "WindLull",
]
