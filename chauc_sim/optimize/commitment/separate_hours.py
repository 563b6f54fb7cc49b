"""Decomposition by hour, for a problem with no intertemporal constraints or costs.

A fleet from a MATPOWER file is such a problem: it has no start-up costs, minimum times or ramps.
One tree for all hours would have to branch on every hour's statuses together.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from chauc_sim.grid.operation import Commitment
from chauc_sim.optimize.fleet import fleet_of
from chauc_sim.optimize.problem import CommitmentProblem

_BY_STEP = "load_mw", "renewable_mw", "limit_mw", "reserve_mw", "available", "in_service", "max_mw"
_DEVICES_BY_STEP = "plant_min_mw", "plant_max_mw", "bid_mw", "link_min_mw", "link_max_mw"


def is_separable(problem: CommitmentProblem) -> bool:
    fleet = fleet_of(problem.grid.units, problem.market.fuel_segments)
    moves_mw = fleet.max_mw if problem.ramp_total_output else fleet.range_mw
    must_run = problem.grid.column("unit", "must_run") > 0
    coupled = (
        (np.maximum(fleet.min_up, fleet.min_down) > 1)
        | (fleet.start_usd.any(axis=1) | (fleet.shutdown_usd > 0))
        | (np.minimum(fleet.ramp_up_mw, fleet.ramp_down_mw) < moves_mw)
        | (np.minimum(fleet.startup_mw, fleet.shutdown_mw) < fleet.max_mw)
        | (must_run & ~problem.available.all(axis=0))  # an outage frees it for the whole horizon
    )
    return not (coupled.any() or problem.grid.storage)


def has_fixed_costs(problem: CommitmentProblem) -> bool:
    """Whether any unit has a no-load cost or a minimum output. If not, no branching is needed."""
    fleet = fleet_of(problem.grid.units, problem.market.fuel_segments)
    chosen = problem.grid.column("unit", "must_run") == 0
    return bool((chosen & ((fleet.min_mw > 0) | (fleet.min_usd > 0))).any())


def one_hour(problem: CommitmentProblem, step: int) -> CommitmentProblem:
    hour, state = slice(step, step + 1), problem.initial

    def cut(source: Any, *names: str) -> dict[str, Any]:
        return {name: getattr(source, name)[hour] for name in names}

    changes = cut(problem, *_BY_STEP, "dearer_usd_per_mwh", "scenario_stage")
    changes["initial"] = attrs.evolve(state, known=state.known & (step == 0))
    if problem.too_soon is not None:
        changes |= cut(problem, "too_soon")
    if security := problem.security:
        changes["security"] = attrs.evolve(security, **cut(security, "emergency_mw"))
    if devices := problem.devices:
        stores = devices.stores and attrs.evolve(devices.stores, **cut(devices.stores, "inflow_mw"))
        limits = cut(devices, *_DEVICES_BY_STEP, "storage_on")
        changes["devices"] = attrs.evolve(devices, stores=stores, **limits)
    return attrs.evolve(problem, in_force=None, **changes)


def joined(hours: Sequence[Commitment]) -> Commitment:
    """Arrays are put end to end, and totals are added up."""
    fields: dict[str, Any] = {}
    for name in attrs.fields_dict(Commitment):
        parts = [getattr(hour, name) for hour in hours]
        if parts[0] is not None:
            fields[name] = np.concatenate(parts) if np.ndim(parts[0]) else sum(parts)
    return Commitment(**fields)
