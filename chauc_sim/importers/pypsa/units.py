"""The PyPSA generators that become units: their costs, ramps, modules and state at the start."""

from typing import Any

import attrs
import numpy as np

from chauc_sim.grid.assets import Unit
from chauc_sim.importers.conversions import convex_curve
from chauc_sim.importers.pypsa.source import Asset, Parts
from chauc_sim.support.arrays import Floats

COMMITMENT = (
    *("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time"),
    *("up_time_before", "down_time_before", "ramp_limit_start_up", "ramp_limit_shut_down"),
)
_MOST_MODULES = 100
_MOST_T_PER_MWH = 10.0
_BARELY_ON_MW = 1e-9  # an output of 0 would say that a unit was off


@attrs.frozen(eq=False)
class Output:
    """A generator's limits and price by the hour, in MW. It gives `sign` times PyPSA's dispatch.

    One that takes power has `base_mw` added to its limits, and as much to its bus's load.
    """

    sign: float
    nominal_mw: float
    low_mw: Floats
    high_mw: Floats
    usd_per_mwh: Floats
    base_mw: float = 0.0

    def within(self, low_mw: Floats, high_mw: Floats) -> "Output":
        return attrs.evolve(self, low_mw=low_mw, high_mw=high_mw)

    def raised_by(self, mw: float) -> "Output":
        return attrs.evolve(self.within(self.low_mw + mw, self.high_mw + mw), base_mw=mw)

    def shared_by(self, count: int) -> "Output":
        each = self.within(self.low_mw / count, self.high_mw / count)
        return attrs.evolve(each, nominal_mw=self.nominal_mw / count)


def add_units(generator: Asset, output: Output, parts: Parts) -> None:
    """A unit for each committable module. As in PyPSA, only the first has an initial state."""
    generator.note("series of p_min_pu taken at their least", np.ptp(output.low_mw), warn=True)
    count = _modules(generator, output)
    output = output.shared_by(count)
    first = _unit(generator, output)
    hourly = {"unit_max_mw": np.minimum(output.high_mw, first.max_mw)}
    if not first.cost_curve_mw_usd_per_h:
        hourly["unit_linear_usd_per_mwh"] = output.usd_per_mwh
    parts.add("unit", first, **hourly)
    for n in range(2, count + 1):
        off = {"initially_on": False, "initial_mw": 0.0, "initial_hours": None}
        parts.add("unit", attrs.evolve(first, id=f"{first.id} #{n}", **off), **hourly)  # type: ignore[arg-type]


def _modules(generator: Asset, output: Output) -> int:
    module_mw = abs(output.sign) * generator.get("p_nom_mod")
    if not (module_mw > 0 and generator.get("committable")):
        return 1
    count = output.nominal_mw / module_mw
    if (
        abs(count - round(count)) > 1e-6
        or count > _MOST_MODULES
        or generator.has_curve("marginal_cost")
    ):
        generator.note(
            f"modules taken as one unit: not whole, over {_MOST_MODULES}, or with a cost curve",
            warn=True,
        )
        return 1
    ramps = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
    generator.note(
        "modules that each keep to their own ramps and minimum down time, where PyPSA joins them",
        generator.get("min_down_time") or np.isfinite([generator.peek(n) for n in ramps]).any(),
        warn=True,
    )
    return int(round(count, 0))


def _unit(generator: Asset, output: Output) -> Unit:
    max_mw, snapshot_h = float(output.high_mw.max()), generator.source.timing.snapshot_h
    min_mw = min(float(output.low_mw.min()), max_mw)

    def limit_mw(attribute: str, per_h: float = 1.0) -> float | None:
        mw = output.nominal_mw * generator.constant(attribute) / per_h
        return mw if mw < max_mw else None

    up, down = ("up", "down") if output.sign > 0 else ("down", "up")
    fields: dict[str, Any] = {
        "ramp_up_mw_per_h": limit_mw(f"ramp_limit_{up}", snapshot_h),
        "ramp_down_mw_per_h": limit_mw(f"ramp_limit_{down}", snapshot_h),
        "must_run": not generator.get("committable"),
    }
    standing_usd = 0.0
    if fields["must_run"]:
        fields["initial_mw"] = _initial_mw(generator, output, min_mw, max_mw)
    else:
        ends_mw = limit_mw("ramp_limit_start_up"), limit_mw("ramp_limit_shut_down")
        fields |= _starts_and_stops(generator, output, min_mw, ends_mw, fields)
        fields |= _before(generator, _initial_mw(generator, output, min_mw, max_mw))
        standing_usd = generator.constant("stand_by_cost")
    fields |= _cost(generator, output, (min_mw, max_mw), standing_usd)
    bus, fuel = str(generator.get("bus")), str(generator.get("carrier"))
    fields["co2_t_per_mwh"] = _co2_t_per_mwh(generator, output)
    return Unit(generator.id, bus, min_mw, max_mw, fuel, **fields)


def _co2_t_per_mwh(generator: Asset, output: Output) -> float | None:
    """A carrier's rate is for a MWh of fuel. PyPSA's default of 0 counts only beside others."""
    rates, carrier = generator.source.network.carriers["co2_emissions"], generator.get("carrier")
    if carrier not in rates.index or not rates.any():
        return None
    if not rates[carrier]:
        return 0.0
    mwh_per_mwh_of_fuel = output.sign * generator.constant("efficiency")
    rate = float(rates[carrier] / mwh_per_mwh_of_fuel) if mwh_per_mwh_of_fuel else np.nan
    usable = 0 <= rate <= _MOST_T_PER_MWH
    phrase = f"CO2 rates outside 0 to {_MOST_T_PER_MWH:g} t/MWh left out"
    generator.note(phrase, not usable, warn=True)
    return rate if usable else None


def _cost(
    generator: Asset, output: Output, range_mw: tuple[float, float], standing_usd: float
) -> dict[str, Any]:
    if generator.has_curve("marginal_cost") and output.sign > 0 and not output.base_mw:
        share, usd_per_mwh = generator.curve("marginal_cost").T
        mw = share * output.nominal_mw
        usd = standing_usd + np.append(0, np.cumsum(np.diff(mw) * usd_per_mwh[1:] / output.sign))
        generator.note(
            "cost curves extended to the unit's whole range",
            mw[0] > range_mw[0] + 1e-6 or mw[-1] < range_mw[1] - 1e-6,
            warn=True,
        )
        notes = generator.source.notes
        curve = convex_curve(generator.id, mw.tolist(), usd.tolist(), range_mw, notes)
        return {"cost_curve_mw_usd_per_h": curve}
    fields = {"no_load_usd_per_h": standing_usd, "linear_usd_per_mwh": _usual(output.usd_per_mwh)}
    if not output.base_mw and (curvature := generator.constant("marginal_cost_quadratic")):
        generator.note(
            "quadratic costs, solved as market.fuel_segments chords, and so a little dear",
            warn=True,
        )
        fields["quadratic_usd_per_mw2h"] = curvature / output.sign**2
    return fields


def _usual(hourly: Floats) -> float:
    return float(hourly.mean() if np.ptp(hourly) else hourly[0])


def _starts_and_stops(
    generator: Asset,
    output: Output,
    min_mw: float,
    ends_mw: tuple[float | None, float | None],
    fields: dict[str, Any],
) -> dict[str, Any]:
    ramps_mw = fields["ramp_up_mw_per_h"], fields["ramp_down_mw_per_h"]
    generator.note(
        "units that may start or stop at low output, which PyPSA's ramp rows happen to forbid",
        any(
            ramp_mw is not None and min_mw + ramp_mw < (end_mw or output.nominal_mw) - 1e-6
            for ramp_mw, end_mw in zip(ramps_mw, ends_mw, strict=True)
        ),
        warn=True,
    )
    generator.note(
        "start-up and shutdown limits raised to the unit's minimum, so that it can start and stop",
        any(mw is not None and mw < min_mw - 1e-6 for mw in ends_mw),
        warn=True,
    )
    startup_mw, shutdown_mw = (None if mw is None else max(mw, min_mw) for mw in ends_mw)
    snapshot_h = generator.source.timing.snapshot_h
    return {
        "startup_mw": startup_mw,
        "shutdown_mw": shutdown_mw,
        "ramps_from_minimum": False,
        "startup_usd": generator.constant("start_up_cost"),
        "shutdown_usd": generator.constant("shut_down_cost"),
        "min_up_h": snapshot_h * generator.get("min_up_time"),
        "min_down_h": snapshot_h * generator.get("min_down_time"),
    }


def _initial_mw(generator: Asset, output: Output, min_mw: float, max_mw: float) -> float | None:
    if np.isnan(stated_mw := output.sign * generator.get("p_init") + output.base_mw):
        return None
    kept_mw = float(np.clip(stated_mw, min_mw, max_mw))
    generator.note("p_init moved within the unit's range", kept_mw != stated_mw, warn=True)
    return max(kept_mw, _BARELY_ON_MW)


def _before(generator: Asset, initial_mw: float | None) -> dict[str, Any]:
    """A committable unit's state before the first snapshot. Any time down wins, as in PyPSA."""
    up, down = (generator.get(f"{way}_time_before") for way in ("up", "down"))
    was_on = bool(up and not down)
    return {
        "initially_on": was_on,
        "initial_mw": initial_mw if was_on else 0.0,
        "initial_hours": generator.source.timing.snapshot_h * (down or up) or None,
    }
