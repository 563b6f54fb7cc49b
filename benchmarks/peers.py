"""The same deterministic day in PyPSA and in Egret, each solved by HiGHS on one thread."""

import logging
import warnings

import numpy as np
import pandas as pd

GAP = 0.005


def pypsa_day(problem, time_limit_s, relaxed=False):
    import pypsa

    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    grid, hours = problem.grid, pd.RangeIndex(problem.steps)
    buses = pd.Index(grid.ids("bus"))
    units = pd.DataFrame(
        [{name: getattr(u, name) for name in u.__slots__ if name[0] != "_"} for u in grid.units]
    ).set_index("id")

    def by_bus(values, suffix):
        return pd.DataFrame(values, hours, buses + suffix)

    network = pypsa.Network()
    network.set_snapshots(hours)
    network.add("Bus", buses)
    network.add(
        "Line",
        grid.ids("line"),
        bus0=[line.from_bus for line in grid.lines],
        bus1=[line.to_bus for line in grid.lines],
        x=[line.reactance_pu for line in grid.lines],
        s_nom=grid.static_rating_mw,
    )
    network.add("Load", buses + " load", bus=list(buses), p_set=by_bus(problem.load_mw, " load"))
    for suffix, mw, price in ((" free", problem.renewable_mw, 0), (" shed", problem.load_mw, 3500)):
        used = mw.any(axis=0)
        share = by_bus(mw / mw.max(), suffix).loc[:, used]
        network.add(
            "Generator",
            share.columns,
            bus=list(buses[used]),
            p_nom=mw.max(),
            p_max_pu=share,
            marginal_cost=price,
        )
    ramp = (units["ramp_up_mw_per_h"] / units["max_mw"]).where(lambda share: share < 1)
    network.add(
        "Generator",
        units.index,
        bus=units["bus"],
        committable=True,
        p_nom=units["max_mw"],
        p_min_pu=units["min_mw"] / units["max_mw"],
        marginal_cost=units["linear_usd_per_mwh"],
        stand_by_cost=units["no_load_usd_per_h"],
        start_up_cost=units["startup_usd"],
        min_up_time=units["min_up_h"].astype(int),
        min_down_time=units["min_down_h"].astype(int),
        up_time_before=100,
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
        ramp_limit_start_up=ramp,
        ramp_limit_shut_down=ramp,
    )
    options = {"mip_rel_gap": GAP, "threads": 1, "time_limit": time_limit_s, "output_flag": False}
    network.optimize(
        solver_name="highs",
        io_api="direct",
        solver_options=options,
        log_to_console=False,
        linearized_unit_commitment=relaxed,
    )
    info = network.model.solver_model.getInfo()
    return info.objective_function_value, info.mip_dual_bound


def egret_day(problem, time_limit_s):
    from egret.data.model_data import ModelData
    from egret.models.unit_commitment import create_tight_unit_commitment_model

    from chauc_sim.optimize.reference.solver import solve_model
    from chauc_sim.settings import SolverSettings

    logging.disable(logging.WARNING)
    grid = problem.grid

    def series(values):
        return {"data_type": "time_series", "values": np.asarray(values).tolist()}

    generators = {
        unit.id: {
            "generator_type": "thermal",
            "bus": unit.bus,
            "p_min": unit.min_mw,
            "p_max": unit.max_mw,
            "p_cost": {
                "data_type": "cost_curve",
                "cost_curve_type": "piecewise",
                "values": np.transpose(unit.fuel_points(1)).tolist(),
            },
            "startup_cost": unit.startup_usd,
            "min_up_time": unit.min_up_h,
            "min_down_time": unit.min_down_h,
            "ramp_up_60min": unit.ramp_up_mw_per_h,
            "ramp_down_60min": unit.ramp_down_mw_per_h,
            "startup_capacity": unit.startup_mw,
            "shutdown_capacity": unit.shutdown_mw,
            "initial_status": 100,
            "initial_p_output": unit.min_mw,
        }
        for unit in grid.units
    }
    for bus, mw in zip(grid.ids("bus"), problem.renewable_mw.T, strict=True):
        if mw.any():
            generators[f"free {bus}"] = {
                "generator_type": "renewable",
                "bus": bus,
                "p_min": 0,
                "p_max": series(mw),
            }
    branches = {
        line.id: {
            "from_bus": line.from_bus,
            "to_bus": line.to_bus,
            "reactance": line.reactance_pu,
            "resistance": 0,
            "rating_long_term": line.static_rating_mw,
            "branch_type": "line",
            "in_service": True,
            "angle_diff_min": -360,
            "angle_diff_max": 360,
        }
        for line in grid.lines
    }
    loads = {
        bus: {"bus": bus, "p_load": series(mw)}
        for bus, mw in zip(grid.ids("bus"), problem.load_mw.T, strict=True)
    }
    system = {
        "time_keys": list(map(str, range(problem.steps))),
        "time_period_length_minutes": 60,
        "baseMVA": 100.0,
        "reference_bus": grid.buses[0].id,
        "reference_bus_angle": 0.0,
        "load_mismatch_cost": 3500.0,
    }
    elements = {
        "bus": {bus: {} for bus in grid.ids("bus")},
        "branch": branches,
        "generator": generators,
        "load": loads,
    }
    data = ModelData({"system": system, "elements": elements})
    model = create_tight_unit_commitment_model(data, network_constraints="btheta_power_flow")
    results = solve_model(model, SolverSettings(gap=GAP, time_limit_s=time_limit_s))
    return results.incumbent_objective, results.objective_bound
