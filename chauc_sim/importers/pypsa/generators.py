"""PyPSA's generators.

One whose limits vary is a plant, unless it is committable, has ramp limits, or has a cost that is
not one price. Any other is a unit. Whatever it can take from the grid is load that bids.
"""

from typing import Literal

import numpy as np

from chauc_sim.grid.assets import Plant
from chauc_sim.grid.devices import Bid
from chauc_sim.importers.pypsa.source import Asset, Parts, Source
from chauc_sim.importers.pypsa.units import COMMITMENT, Output, add_units
from chauc_sim.settings import MarketSettings
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require

_UNLIMITED_MW = 1e6


def add_generators(source: Source, parts: Parts) -> None:
    generators = source.assets("Generator")
    # A case needs a unit, so where all would be plants the first is a unit instead.
    plants_only = all(_varies(each) and _is_simple(each) for each in generators)
    for generator in generators:
        output = _output(generator)
        with within(str(generator)):
            _add_generator(generator, output, parts, plants_only and not parts.assets["unit"])


def _output(generator: Asset) -> Output:
    """What it puts into its bus, which is PyPSA's dispatch times its sign."""
    sign = generator.get("sign")
    require(np.isfinite(sign) and sign, f"{generator}: sign: must be a number other than 0")
    nominal_mw = sign * generator.capacity("p_nom")
    generator.note(f"capacities cut to {_UNLIMITED_MW:g} MW", abs(nominal_mw) > _UNLIMITED_MW)
    nominal_mw = float(np.clip(nominal_mw, -_UNLIMITED_MW, _UNLIMITED_MW))
    ends_mw = [nominal_mw * generator.series(f"p_{end}_pu") for end in ("min", "max")]
    require(np.isfinite(ends_mw).all(), f"{generator}: p_min_pu and p_max_pu must be finite")
    if not generator.get("committable"):
        generator.use(*COMMITMENT)  # PyPSA ignores them too
        set_mw = sign * generator.series("p_set")
        ends_mw = [np.where(np.isnan(set_mw), mw, set_mw) for mw in ends_mw]
    low_mw, high_mw = ends_mw if sign > 0 else ends_mw[::-1]
    usd_per_mwh = generator.series("marginal_cost") / sign
    voll_usd = MarketSettings().lost_load_usd_per_mwh
    generator.note(
        f"generators that cost more than the value of lost load, {voll_usd:g} $/MWh, which "
        "run only if you raise market.lost_load_usd_per_mwh",
        usd_per_mwh.max() > voll_usd and high_mw.max() > 0,
        warn=True,
    )
    return Output(sign, abs(nominal_mw), low_mw, high_mw, usd_per_mwh)


def _add_generator(generator: Asset, output: Output, parts: Parts, as_unit: bool) -> None:
    low_mw, high_mw, bus = output.low_mw, output.high_mw, str(generator.get("bus"))
    if not (low_mw.any() or high_mw.any()):
        generator.drop("components with no capacity left out")
        return
    simple = _is_simple(generator)
    if low_mw.min() < 0 and not (simple or generator.get("committable")):
        generator.note("generators that take power, turned into load and a unit that relieves it")
        parts.load_mw[bus] -= np.full(len(low_mw), low_mw.min())
        add_units(generator, output.raised_by(-low_mw.min()), parts)
        return
    if low_mw.min() < 0:
        _add_bid(generator, output, parts)
    low_mw, high_mw = low_mw.clip(0), high_mw.clip(0)
    if high_mw.any() and simple and _varies(generator) and not as_unit:
        generator.use("p_init")  # which matters only to a ramp
        capacity_mw, low_mw = max(output.nominal_mw, high_mw.max()), np.minimum(low_mw, high_mw)
        usd_per_mwh = float(output.usd_per_mwh[0])
        plant = Plant(generator.id, bus, _kind(generator), capacity_mw, usd_per_mwh, low_mw.min())
        parts.add("plant", plant, plant_min_mw=low_mw)
        parts.renewable_mw.append(high_mw)
    elif high_mw.any():
        add_units(generator, output.within(low_mw, high_mw), parts)


def _add_bid(generator: Asset, output: Output, parts: Parts) -> None:
    generator.note("generators that take power, turned into load that bids")
    generator.note(
        "committable generators that take power, which bid at their mean price and are always on",
        generator.get("committable"),
        warn=True,
    )
    bus = str(generator.get("bus"))
    taken_mw: Floats = -output.low_mw.clip(max=0)
    bid_mw = taken_mw + output.high_mw.clip(max=0)
    parts.load_mw[bus] += taken_mw
    bid = Bid(generator.id, bus, bid_mw.max(), float(np.round(output.usd_per_mwh.mean(), 10)))
    parts.add("bid", bid, bid_max_mw=bid_mw)


def _varies(generator: Asset) -> bool:
    fixed = not np.isnan(generator.peek("p_set")).all()
    return fixed or any(np.ptp(generator.peek(f"p_{end}_pu")) for end in ("min", "max"))


def _is_simple(generator: Asset) -> bool:
    """Whether it has a single price and no intertemporal constraints."""
    ramps = any(np.isfinite(generator.peek(f"ramp_limit_{way}")).any() for way in ("up", "down"))
    curved = generator.peek("marginal_cost_quadratic").any() or generator.has_curve("marginal_cost")
    hourly = np.ptp(generator.peek("marginal_cost"))
    return not (generator.get("committable") or ramps or curved or hourly)


def _kind(generator: Asset) -> Literal["wind", "solar", "other"]:
    words = str(generator.get("carrier") or generator.name).lower()
    return "wind" if "wind" in words else "solar" if "solar" in words or "pv" in words else "other"
