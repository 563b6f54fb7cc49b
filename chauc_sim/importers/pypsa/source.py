"""A PyPSA network's assets, with every series made hourly and every input accounted for."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.grid.hourly import HOURLY, HourlyValues
from chauc_sim.importers.accounts import Entry, entry_for
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.pypsa.attributes import ATTRIBUTES
from chauc_sim.importers.pypsa.timing import Timing
from chauc_sim.reading.numbers import is_missing_code
from chauc_sim.reading.table import listed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.rules import require

_NOT_HERE = "this asset has no place for it here, so the answer may differ"


class Source:
    def __init__(self, network: Any, timing: Timing, notes: Notes) -> None:
        self.network, self.timing, self.notes = network, timing, notes
        self._assets: dict[str, list[Asset]] = {}
        solved = (network.generators["p_nom_opt"], network.storage_units["p_nom_opt"])
        self.is_optimised = any(each.any() for each in solved)

    def assets(self, component: str) -> list["Asset"]:
        """The active ones."""
        if component not in self._assets:
            self._assets[component] = list(self._active(component))
        return self._assets[component]

    def note_what_is_left_out(self) -> None:
        """Every other kind of component, and every input that is set and was not read."""
        for component in self.network.components:
            if component.name in self._assets:
                self._account_for(component)
            elif (entry := _entry(component.name, "*")).fate == "left out":
                for name in component.static.index:
                    self.notes.add(
                        f"{component.name} components left out", str(name), why=entry.says
                    )

    def _active(self, kind: str) -> Iterator["Asset"]:
        component, periods = self.network.components[kind], self.network.periods
        static = component.static
        active = static["active"] if "active" in static else pd.Series(True, static.index)
        if len(periods) and "build_year" in static:
            active = component.get_active_assets(periods[0])
        for name, row in zip(static.index, static.to_dict("records"), strict=True):
            if active[name]:
                yield Asset(self, component, name, row, {"active", "build_year", "lifetime"})
            else:
                self.notes.add("inactive components left out", f"{kind} {name}")

    def _account_for(self, component: Any) -> None:
        defaults = component.defaults
        for attribute in defaults.index[defaults["status"].str.startswith("Input")]:
            entry = _entry(component.name, attribute)
            if entry.fate == "no effect":
                continue
            why = entry.says if entry.fate == "left out" else _NOT_HERE
            for form, names in _stated(component, attribute).items():
                for asset in self._assets[component.name] if names else ():
                    if asset.name in names and not asset.has_used(form):
                        self.notes.add(f"{component.name} {form} left out", asset.id, why=why)


@attrs.define(eq=False)
class Asset:
    """One asset. It records which attributes are read, so the rest can be reported as unused."""

    source: Source
    _component: Any
    name: Any
    _row: dict[str, Any]
    _used: set[str]
    _dropped: bool = False

    @property
    def id(self) -> str:
        return str(self.name)

    @property
    def component(self) -> str:
        return str(self._component.name)

    def __str__(self) -> str:
        return f"{self.component} {self.name}"

    def has_used(self, form: str) -> bool:
        return self._dropped or form in self._used

    def use(self, *attributes: str) -> None:
        """Mark attributes as read, because others cover them or PyPSA ignores them here."""
        self._used.update(attributes)

    def get(self, attribute: str, default: Any = np.nan) -> Any:
        self.use(attribute)
        return self._row.get(attribute, default)

    def series(self, attribute: str) -> Floats:
        """By hour, whether it varies or not."""
        self.use(attribute)
        return self.peek(attribute)

    def peek(self, attribute: str) -> Floats:
        """As `series`, but without marking the attribute as read."""
        timing, frame = self.source.timing, self._component.dynamic.get(attribute)
        if frame is None or self.name not in frame:
            return np.full(timing.calendar.steps, self._row.get(attribute, np.nan), dtype=float)
        values = frame[self.name].to_numpy(float)
        if not pd.isna(self._component.defaults["default"][attribute]):  # or else NaN means none
            missing = np.isnan(values) | is_missing_code(attribute, values)
            require(
                not missing.any(),
                f"{self}: {attribute}: the value is missing at {listed(timing.times[missing], 3)}; "
                "fill the gap in the network",
            )
        return timing.hourly(values)

    def constant(self, attribute: str) -> float:
        """The value of an attribute that cannot vary with time in our model."""
        values = self.series(attribute)
        if np.array_equal(values, np.full(len(values), values[0]), equal_nan=True):
            return float(values[0])
        self.note(f"series of {attribute} taken at their mean", warn=True)
        return float(np.nanmean(values))

    def has_curve(self, attribute: str) -> bool:
        curves = self._component.piecewise.get(attribute)
        return curves is not None and self.name in curves.columns.get_level_values(0)

    def curve(self, attribute: str) -> Floats:
        """Its piecewise values, as rows of a share of capacity and the value up to there."""
        self.use(f"piecewise {attribute}")
        points = self._component.piecewise[attribute][self.name].dropna()
        return np.column_stack([points.drop(columns=attribute).iloc[:, 0], points[attribute]])

    def capacity(self, attribute: str) -> float:
        """The optimised one, if it could be extended and the network has been optimised."""
        stated, optimised = self.get(attribute), self.get(f"{attribute}_opt", 0)
        require(not np.isnan(stated), f"{self}: {attribute}: the value is missing")
        if not self.get(f"{attribute}_extendable", False):
            return float(stated)
        if self.source.is_optimised:
            self.note("optimised capacities used")
            return max(float(optimised), 0.0)
        self.note("extendable capacities that are not optimised, taken as they stand", warn=True)
        return float(stated)

    def note(self, phrase: str, holds: object = True, *, warn: bool = False) -> None:
        self.source.notes.add(phrase, str(self), holds, warn=warn)

    def drop(self, phrase: str, *, warn: bool = False) -> None:
        """Leave out the whole asset, with no further notes about its attributes."""
        self.note(phrase, warn=warn)
        self._dropped = True


@cache
def _entry(component: str, attribute: str) -> Entry:
    return entry_for(ATTRIBUTES, component, attribute)


def _stated(component: Any, attribute: str) -> dict[str, set[Any]]:
    """The assets that have it other than by default: as a value or a series, and as a curve."""
    default, names = component.defaults["default"][attribute], set[Any]()
    if (static := component.static.get(attribute)) is not None:
        names |= set(static.index[static.notna() & (static != default)])
    if (series := component.dynamic.get(attribute)) is not None and len(series.columns):
        names |= set(series.columns[(series.notna() & (series != default)).any()])
    curves = component.piecewise.get(attribute)
    curved = set() if curves is None else set(curves.columns.get_level_values(0))
    return {attribute: names, f"piecewise {attribute}": curved}


@attrs.frozen(eq=False)
class Parts:
    """What a network's components become, gathered on the way to a case."""

    assets: dict[str, list[Any]] = attrs.field(factory=lambda: defaultdict(list))  # by kind
    load_mw: dict[str, Floats | float] = attrs.field(factory=lambda: defaultdict(float))  # by bus
    renewable_mw: list[Floats] = attrs.field(factory=list)
    _varied: dict[str, dict[int, Floats]] = attrs.field(factory=lambda: defaultdict(dict))

    def add(self, kind: str, asset: object, **hourly: Floats) -> None:
        """With its values by the hour, of which those that never change are dropped."""
        for name, values in hourly.items():
            if (values != getattr(asset, HOURLY[name].field)).any():
                self._varied[name][len(self.assets[kind])] = values
        self.assets[kind].append(asset)

    def hourly(self) -> dict[str, HourlyValues]:
        return {
            name: HourlyValues(np.array(list(columns)), np.column_stack(list(columns.values())))
            for name, columns in self._varied.items()
        }
