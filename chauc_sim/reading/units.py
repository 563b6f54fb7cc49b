"""Units that a header or `case.toml` may state, and their conversion to the unit in a name."""

import re
from functools import cache

import attrs

from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError, unknown


@attrs.frozen
class Unit:
    scale: float = 1.0
    zero: float = 0.0

    def convert(self, values: Floats) -> Floats:
        return values if self == OWN else (values - self.zero) * self.scale


OWN = Unit()
_UNITS = {
    "_mw": {"MW": OWN, "kW": Unit(1e-3), "GW": Unit(1e3)},
    "_m_s": {
        **dict.fromkeys(("m/s", "mps"), OWN),
        **dict.fromkeys(("mph", "mp/h"), Unit(0.44704)),
        **dict.fromkeys(("knots", "kn", "kt", "kts"), Unit(1852 / 3600)),
        **dict.fromkeys(("km/h", "kph"), Unit(1 / 3.6)),
    },
    "_c": {
        **dict.fromkeys(("C", "degC", "celsius"), OWN),
        **dict.fromkeys(("F", "degF", "fahrenheit"), Unit(5 / 9, 32)),
        **dict.fromkeys(("K", "kelvin"), Unit(1, 273.15)),
    },
    "_km": {"km": OWN, "m": Unit(1e-3), **dict.fromkeys(("mi", "miles"), Unit(1.609344))},
    "_kv": {"kV": OWN, "V": Unit(1e-3)},
    "_deg": dict.fromkeys(("deg", "degrees", ""), OWN),
    "_w_m2": dict.fromkeys(("W/m2", "W/m\u00b2"), OWN),
}
_ALSO_CALLED = {
    "air_temperature": ("temperature", "temp", "air_temp"),
    "wind_direction": ("wind_dir",),
    "latitude": ("lat",),
    "longitude": ("lon", "lng"),
}
_IN_BRACKETS = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]")


def plain_name(header: object) -> str:
    return re.sub(r"[\W_]+", "", str(header).lower())


@cache
def spellings(name: str) -> dict[str, Unit | None]:
    """Each plain header that means a name, best first, and the unit that it states, if another."""
    suffix = _suffix(name)
    stem = name.removesuffix(suffix)
    found: dict[str, Unit | None] = {plain_name(name): None}
    for each in (name, stem, *_ALSO_CALLED.get(stem, ())):
        for spelling, unit in _UNITS.get(suffix, {"": None}).items():
            found.setdefault(plain_name(each + spelling), unit)
    return found


def unit_named(name: str, spelling: str) -> Unit:
    """A unit in which the quantity of some name may be given."""
    if not (units := _UNITS.get(_suffix(name))):
        raise InputError(f"{name}: is not the name of a column or table that takes another unit")
    for known, unit in units.items():
        if plain_name(known) == plain_name(spelling):
            return unit
    raise InputError(f"{name}: {unknown('unit', spelling, filter(None, units))}")


def unit_spelt_in(spelling: str, name: str) -> str | None:
    """The unit that one of a name's `spellings` states, as `unit_named` takes it."""
    stated = spellings(name).get(spelling)
    return next(
        (each for each, unit in _UNITS.get(_suffix(name), {}).items() if unit == stated), None
    )


def without_unit(header: str, name: str) -> tuple[str, Unit | None]:
    """A header such as `Dallas (kW)`, as its label and its unit."""
    if found := _IN_BRACKETS.fullmatch(header):
        try:
            return found[1].strip(), unit_named(name, found[2])
        except InputError:
            pass
    return header, None


def _suffix(name: str) -> str:
    return next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
