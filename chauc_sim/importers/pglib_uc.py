"""Instances of the IEEE PES unit commitment benchmark, pglib-uc."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from chauc_sim.grid.assets import Bus, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.importers.conversions import convex_curve
from chauc_sim.importers.notes import Notes
from chauc_sim.optimize.problem import CommitmentProblem, UnitState
from chauc_sim.reading.text import read_text
from chauc_sim.settings import MarketSettings
from chauc_sim.support import limits
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.rules import require

_BUS = "system"


def read_instance(path: Path, notes: Notes | None = None) -> CommitmentProblem:
    text = read_text(path, limits.TABLE_BYTES)
    with within(path):
        try:
            return _problem(json.loads(text), notes or Notes())
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{error.args[0]}: is required in a pglib-uc instance") from None
        except (
            ArithmeticError,
            AttributeError,
            IndexError,
            RecursionError,
            TypeError,
            ValueError,
        ) as error:
            raise InputError(f"is not a pglib-uc instance: {error}") from None


def _problem(data: Mapping[str, Any], notes: Notes) -> CommitmentProblem:
    steps, thermal = int(data["time_periods"]), data["thermal_generators"]
    require(steps == len(data["demand"]), f"demand: must be {steps} numbers, none negative")

    def series(name: str, values: Any) -> Any:
        array = np.array(values, dtype=float)
        require(
            array.shape == (steps,) and (array >= 0).all(),
            f"{name}: must be {steps} numbers, none negative",
        )
        return array

    low_mw, high_mw = (
        sum(
            (
                series(f"{name}.{key}", plant[key])
                for name, plant in data["renewable_generators"].items()
            ),
            np.zeros(steps),
        )
        for key in ("power_output_minimum", "power_output_maximum")
    )
    load_mw = series("demand", data["demand"]) - low_mw  # what must be taken is negative load
    require(
        (load_mw >= 0).all() and (high_mw >= low_mw).all(),
        "renewable_generators: a minimum is above the demand or the maximum",
    )
    on = np.array([bool(unit["unit_on_t0"]) for unit in thermal.values()])
    hours = np.array(
        [unit["time_up_t0" if unit["unit_on_t0"] else "time_down_t0"] for unit in thermal.values()],
        float,
    )
    output_mw = on * np.array([unit["power_output_t0"] for unit in thermal.values()], float)
    return CommitmentProblem(
        Grid(
            (Bus(_BUS, 0, 0),),
            (),
            tuple(_unit(name, unit, notes) for name, unit in thermal.items()),
        ),
        load_mw=load_mw[:, None],
        renewable_mw=(high_mw - low_mw)[:, None],
        limit_mw=np.zeros((steps, 0)),
        reserve_mw=series("reserves", data["reserves"]),
        market=MarketSettings.without_slacks(),
        initial=UnitState(np.ones_like(on), on, hours, output_mw),
        reserve_within_ramps=True,
    )


def _unit(name: str, data: Mapping[str, Any], notes: Notes) -> Unit:
    hottest, *colder = data["startup"]
    with within(f"thermal_generators.{name}"):
        range_mw = data["power_output_minimum"], data["power_output_maximum"]
        mw, usd = ([point[key] for point in data["piecewise_production"]] for key in ("mw", "cost"))
        return Unit(
            name,
            _BUS,
            *range_mw,
            cost_curve_mw_usd_per_h=convex_curve(name, mw, usd, range_mw, notes),
            startup_usd=hottest["cost"],
            colder_starts_h_usd=tuple((start["lag"], start["cost"]) for start in colder),
            must_run=bool(data["must_run"]),
            min_up_h=data["time_up_minimum"],
            min_down_h=data["time_down_minimum"],
            ramp_up_mw_per_h=data["ramp_up_limit"],
            ramp_down_mw_per_h=data["ramp_down_limit"],
            startup_mw=data["ramp_startup_limit"],
            shutdown_mw=data["ramp_shutdown_limit"],
            initial_mw=data["power_output_t0"] * data["unit_on_t0"],
        )
