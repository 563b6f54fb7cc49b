"""Every input of PyPSA's, one at a time: none changes its cost unless it changes ours or warns."""

import logging

import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.importers.accounts import UNKNOWN, entry_for
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.importers.pypsa.attributes import ATTRIBUTES
from chauc_sim.importers.pypsa.importer import read_pypsa
from chauc_sim.importers.pypsa.timing import Snapshots
from tests.importers.test_pypsa import optimised, our_cost_usd

pypsa = pytest.importorskip("pypsa", reason='pip install ".[peers]"')
pytestmark = pytest.mark.filterwarnings("ignore")
WAVE = np.sin(np.arange(24) / 2)
TRIED = [
    *(("Generator", name) for name in ("steady", "unit", "wind")),
    *(("Link", name) for name in ("tie", "out")),
    *(("Bus", "b"), ("Load", "b"), ("Line", "ab"), ("Transformer", "bc"), ("Carrier", "coal")),
    *(("StorageUnit", "pump"), ("Store", "cells"), ("ShuntImpedance", "b")),
]
OTHER = {"bus": "a", "bus0": "c", "bus1": "a", "carrier": "coal", "control": "PV", "v_ang_max": 0.2}
OTHER |= {"v_ang_min": -0.2, "e_sum_max": 100, "e_sum_min": 1000, "p_nom_max": 500, "p_min_pu": 0.1}
OTHER |= {"sign": 0.5, "num_parallel": 2, "marginal_cost": 33, "standing_loss": 0.05}


def network():
    """Every asset is used, and both ways round the loop are full at times."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2019-01-01", periods=24, freq="h"))
    n.add("Carrier", "coal")
    n.add("Bus", ["a", "b", "c", "cells"], v_nom=220, x=[7, 8, 9, 9], y=50)
    n.add("Load", "b", bus="b", p_set=130 + 90 * WAVE)
    n.add("ShuntImpedance", "b", bus="b")
    n.add("Line", "ab", bus0="a", bus1="b", x=30, r=3, s_nom=60, length=70)
    n.add("Line", "ac", bus0="a", bus1="c", x=30, s_nom=60, length=140)
    n.add("Transformer", "bc", bus0="b", bus1="c", x=0.05, s_nom=45)
    n.add("Link", "tie", bus0="a", bus1="b", p_nom=20)
    n.add("Generator", ["last b", "last c"], bus=["b", "c"], p_nom=400, marginal_cost=[200, 210])
    n.add("Generator", "steady", bus="a", p_nom=80, marginal_cost=20)
    n.add("Generator", "wind", bus="a", p_nom=50, p_max_pu=0.6 - 0.4 * WAVE)
    held = {"committable": True, "p_min_pu": 0.5, "start_up_cost": 100, "min_down_time": 3}
    n.add("Generator", "unit", bus="b", p_nom=70, marginal_cost=60, **held)
    n.add("StorageUnit", "pump", bus="b", p_nom=10, max_hours=2)
    n.add("Store", "cells", bus="cells", e_nom=20)
    n.add("Link", ["in", "out"], bus0=["b", "cells"], bus1=["cells", "b"], p_nom=8, efficiency=0.9)
    return n


def changes(n, kind, name):
    """Each attribute with a value other than its own, and as a series too where it may be one."""
    component = n.components[kind]
    inputs = component.defaults.query("status.str.startswith('Input')", engine="python")
    for attribute, about in inputs.drop(index="name").iterrows():
        own = component.static[attribute][name]
        if attribute in OTHER:
            value = OTHER[attribute]
        elif about["typ"] is str:
            types = {"Line": "Al/St 240/40 2-bundle 220.0", "Transformer": "160 MVA 380/110 kV"}
            value = types.get(kind, "other") if attribute == "type" else "other"
        elif about["typ"] is bool:
            value = not own
        elif about["typ"] is int:
            value = own + (1 if attribute.startswith("tap") else 5)
        else:
            value = 0.6 * own if np.isfinite(own) and own else 0.6 if "limit" in attribute else 10.0
            value = 0.1 if attribute == "e_min_pu" else value
        yield attribute, value
        if about["varying"]:
            yield attribute, pd.Series(value * (1 + 0.3 * WAVE), n.snapshots)


def changed(n, kind, name, attribute, value):
    n = n.copy()
    component = n.components[kind]
    if isinstance(value, pd.Series):
        component.dynamic[attribute][name] = value
    else:
        component.static.loc[name, attribute] = value
    return n


def imported(n):
    """None if the user is told."""
    try:
        case = read_pypsa(n, OwnWeather(), Snapshots())
    except cs.InputError:
        return None
    return None if case.warnings else case


def test_the_table_knows_every_input_and_one_that_it_does_not_is_told(monkeypatch):
    n = network()
    for component in n.components.values():
        inputs = component.defaults["status"].str.startswith("Input")
        for attribute in inputs.index[inputs]:
            assert entry_for(ATTRIBUTES, component.name, attribute).says != UNKNOWN
    defaults = n.components["Generator"].defaults
    monkeypatch.setitem(
        vars(n.components["Generator"].ctype), "defaults", defaults.rename({"weight": "mood"})
    )
    n.generators["mood"] = [1, 1, 2, 1, 1]
    assert read_pypsa(n, OwnWeather(), Snapshots()).warnings == [
        f"Generator mood left out: steady; {UNKNOWN}"
    ]


@pytest.mark.thorough
def test_the_inputs_that_are_said_to_have_no_effect_change_nothing_in_pypsa():
    n = network()
    for kind, name in TRIED:
        for attribute, value in list(changes(n, kind, name)):
            harmless = entry_for(ATTRIBUTES, kind, attribute).fate == "no effect"
            # PyPSA itself fails on a size that is set for what cannot be extended.
            if harmless and not np.ndim(value) and not attribute.endswith("_nom_set"):
                n.components[kind].static.loc[name, attribute] = value
    assert optimised(n).objective == pytest.approx(optimised(network()).objective)
    assert imported(n)


@pytest.mark.thorough
@pytest.mark.parametrize(("kind", "name"), TRIED)
def test_no_one_input_parts_our_cost_from_pypsas_in_silence(tmp_path, caplog, kind, name):
    caplog.set_level(logging.ERROR)
    n, compared, apart = network(), 0, []
    assert imported(n)
    for count, (attribute, value) in enumerate(changes(n, kind, name)):
        if case := imported(other := changed(n, kind, name, attribute, value)):
            try:
                theirs_usd = optimised(other).objective
            except (AssertionError, KeyError, ValueError):
                continue  # PyPSA has no cost either
            ours_usd = our_cost_usd(case, tmp_path / str(count))[0]
            compared += 1
            if ours_usd != pytest.approx(theirs_usd, rel=1e-5):
                apart.append((attribute, np.ndim(value), ours_usd, theirs_usd))
    assert compared, "every change was refused or warned of, so nothing was compared"
    assert not apart
