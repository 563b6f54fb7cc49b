"""Archive synthetic cases, runs cut short, a sweep, a plan and a line, as this release stores them.

    python -m tests.stored.record tests/stored/NAME.zip

Add an archive when a format's version goes up. Never replace one: it stands for users' old folders.
"""

import contextlib
import json
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from unittest import mock

import attrs
import numpy as np
import pandas as pd

import chauc_sim as cs
from chauc_sim.assessment.example import write_example
from chauc_sim.cases.folder import write_case
from chauc_sim.grid.assets import Section
from chauc_sim.grid.devices import Bid, Link, Storage
from chauc_sim.grid.hourly import HourlyValues
from chauc_sim.store.run_folder import digest
from chauc_sim.study.pieces import joining
from chauc_sim.support.files import LOCK, write_json
from tests.builders import corridor_case
from tests.planning.test_plan import STILL, windy

SCENARIO = """\
format_version = 1
case = "case"
preset = "paper"
start = 2019-01-05
days = 2
strategies = ["dlr", "cha"]
dlr = { lines = ["a"], margin = 1 }
error_scenarios.count = 4

[[events]]
type = "heat_wave"
at = 2019-01-05T12:00:00
until = 2019-01-06T12:00:00
rise_c = 8
"""
SWEEP = """\
format_version = 1
scenario = "scenario.toml"
strategies = ["slr", "dlr"]
vary.dlr.margin = [0.9]
"""


REALISTIC = """\
format_version = 1
case = "devices"
preset = "realistic"
start = 2019-01-05
days = 2
strategies = ["cha"]
dlr.lines = ["a"]
error_scenarios.count = 3
real_time.step_minutes = 30

[[events]]
type = "add_link"
at = 2019-01-05T12:00:00
link = "new"
from_bus = "1"
to_bus = "2"
max_mw = 30
"""
PIECES = """\
format_version = 1
case = "built"
preset = "realistic"
start = 2019-01-03
days = 3
strategies = ["wary"]
dlr = { lines = ["a"], cap = 1.3 }
market.recommit_hours = [14]
real_time = { step_minutes = 60, starts = false }

[strategy.wary]
settings.real_time.margin = 0.8
capital_usd = 1e6
life_years = 10
"""
QUANTILES = """\
format_version = 1
case = "spans"
preset = "realistic"
start = 2019-01-05
days = 2
strategies = ["qrf"]
dlr.lines = ["a"]
forecaster = "tests.stored.record:rating_quantiles"
market.recommit_hours = []
real_time = { step_minutes = 60, starts = false }

[[events]]
type = "unit_derating"
at = 2019-01-05T12:00:00
unit = "coal"
factor = 0.5

[[events]]
type = "fuel_price_change"
at = 2019-01-05T18:00:00
factor = 1.2

[[events]]
type = "add_line"
at = 2019-01-06T06:00:00
line = "a2"
like = "a"
"""


def rating_quantiles(request):
    shape = request.steps, len(request.grid.lines)
    levels_mw = {0.05: 320.0, 0.5: 400.0, 0.95: 600.0}
    return cs.Prediction(rating_quantiles_mw={q: np.full(shape, mw) for q, mw in levels_mw.items()})


def device_case():
    """The corridor with one of each thing that version 2 added."""
    case = corridor_case(days=7)
    coal, gas, peak = case.grid.units
    grid = attrs.evolve(
        case.grid,
        lines=(*case.grid.lines[:2], attrs.evolve(case.grid.lines[2], shift_deg=-1.0)),
        units=(coal, gas, attrs.evolve(peak, start_minutes=30.0)),
        plants=(attrs.evolve(case.grid.plants[0], usd_per_mwh=-8.0),),
        storage=(Storage("b", "0", 80, 240, None, 0.9, 0.9),),
        links=(Link("dc", "0", "2", 60, loss_share=0.03),),
        bids=(Bid("works", "2", 50, 70),),
    )
    most_mw = HourlyValues(np.array([0]), np.tile([500.0] * 20 + [400.0] * 4, 7)[:, None])
    return attrs.evolve(case, grid=grid, hourly={"unit_max_mw": most_mw})


def built_case():
    """The corridor with one of each thing that version 3 added."""
    case = corridor_case(days=7)
    a, *others = case.grid.lines
    grid = attrs.evolve(
        case.grid,
        lines=(attrs.evolve(a, equipment_limit_mw=420.0), *others),
        sections=(Section("a", "open", sensor=True), Section("a", "wood", shelter_factor=0.5)),
    )
    fuel_usd = HourlyValues(np.array([1]), np.tile([45.0] * 12 + [55.0] * 12, 7)[:, None])
    return attrs.evolve(case, grid=grid, hourly={"unit_linear_usd_per_mwh": fuel_usd})


def spans_case():
    """The corridor with the columns that came with version 4 of a run: a span, and CO2."""
    case = corridor_case(days=7)
    (a, *lines), (coal, *units) = case.grid.lines, case.grid.units
    span = {"span_m": 300.0, "tension_n": 28e3, "at_c": 15.0, "attachment_height_m": 18.0}
    grid = attrs.evolve(
        case.grid,
        lines=(attrs.evolve(a, conductor="Drake", min_clearance_m=8.5, **span), *lines),
        units=(attrs.evolve(coal, co2_t_per_mwh=0.95), *units),
    )
    return attrs.evolve(case, grid=grid)


def record_quantiles(folder):
    write_case(spans_case(), folder / "spans", series="csv")
    (folder / "quantiles.toml").write_text(QUANTILES)
    run = cs.run(folder / "quantiles.toml", out=folder / "run_of_quantiles", workers=1)
    shutil.move(run.path / "summary.json", folder / "unbroken_quantiles.json")


def record_line(folder):
    """The synthetic example, cut down to its first five days."""
    (line := folder / "line").mkdir()
    file = write_example(line)
    (line / "forecast.csv").unlink()
    for table in line.glob("*.csv"):
        pd.read_csv(table).head(5 * 96).to_csv(table, index=False)
    cs.assess_line(file, line)


def record_users_own(folder):
    """A strategy of the user's in pieces, cut short before they are joined; and a run by hand."""
    write_case(built_case(), folder / "built", series="csv")
    (file := folder / "pieces.toml").write_text(PIECES)
    whole = cs.run(file, pieces=2, out=folder / "whole", workers=1)
    shutil.move(whole.path / "summary.json", folder / "unbroken_pieces.json")
    shutil.rmtree(whole.path)
    killed = mock.patch.object(joining, "_seam", side_effect=KeyboardInterrupt)
    with killed, contextlib.suppress(KeyboardInterrupt):
        cs.run(file, pieces=2, out=folder / "pieces", workers=1)

    given = {"start": "2019-01-05", "days": 2, "settings": {"dlr.lines": ["a"]}}
    with cs.Simulation(strategy="dlr", case=folder / "built", out=folder / "hand", **given) as sim:
        sim.run_until("2019-01-06T05:00")
        sim.publish(cs.LineOutage(at=sim.now, until="2019-01-06T07:00", line="b", planned=False))


def record_plan(folder):
    write_case(windy(), folder / "windy", series="csv")
    given = {"case": folder / "windy", "settings": STILL, "budget_usd": 4e5, "workers": 1}
    plan = cs.plan(out=folder / "plan", **given).path
    for file in plan / "scenario.toml", plan / "plan.json":
        file.write_text(file.read_text().replace(f"{folder}/", "../"))
    for trials in plan.glob("trials/*-seed*"):  # they are large, and are runs like the others
        shutil.rmtree(trials)


def record(folder):
    record_users_own(folder)
    record_plan(folder)
    record_quantiles(folder)
    record_line(folder)
    write_case(device_case(), folder / "devices", series="csv")
    (folder / "realistic.toml").write_text(REALISTIC)
    cs.run(folder / "realistic.toml", out=folder / "realistic", workers=1)
    write_case(corridor_case(days=7), folder / "case", series="csv")
    (folder / "scenario.toml").write_text(SCENARIO)
    (folder / "sweep.toml").write_text(SWEEP)
    cs.sweep(folder / "sweep.toml", out=folder / "sweep", workers=1)
    cs.run(folder / "scenario.toml", out=folder / "run", workers=1)
    made_portable(folder)
    # What a kill just before the last checkpoint leaves. The totals are kept to compare with.
    for checkpoint in folder.glob("r*/*/checkpoints/2019-01-07.npz"):
        checkpoint.unlink()
    shutil.move(folder / "run/summary.json", folder / "unbroken_summary.json")
    shutil.move(folder / "realistic/summary.json", folder / "unbroken_realistic.json")


def made_portable(folder):
    """Relative paths, so that its runs open anywhere."""
    for manifest in folder.rglob("run.json"):
        data = json.loads(manifest.read_text().replace(f"{folder}/", ""))
        write_json(manifest, data | {"seal": digest(data["scenario"])})


def archived(fill, path):
    with tempfile.TemporaryDirectory() as scratch:
        fill(folder := Path(scratch).resolve())
        with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(folder.rglob("*")):
                if file.is_file() and file.name != LOCK and file.suffix != ".html":
                    archive.write(file, file.relative_to(folder))


if __name__ == "__main__":
    archived(record, Path(sys.argv[1]))
