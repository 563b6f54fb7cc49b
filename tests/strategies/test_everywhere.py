"""Users' strategies, under awkward names, wherever a built-in one can go."""

import html
import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim import figures
from chauc_sim.cli.output import savings_table
from chauc_sim.reports.verdict import answer
from chauc_sim.store.names import file_name
from chauc_sim.study.sweep.plan import spread
from tests.records import same_record

NAMES = ["../up", "plugins", "Mine", "mine", "_$x$ <b>", "=1+1"]
SCRIPT = """
import os, signal, sys
import numpy as np
import chauc_sim as cs

def derated(known):
    return known.dynamic * np.where(known.temperature_c > 70, 0.8, 1.0)

def yesterday(request):
    return cs.Prediction(wind_speed_m_s=np.resize(request.past.wind_speed_m_s[-24:], (24, 3)))

def killer(context):
    yield context.until("2019-01-06T07:00")
    if os.environ.get("KILL"):
        os.kill(os.getpid(), signal.SIGKILL)

own = [
    cs.Strategy("A/rule", ratings=derated, settings={"dlr.margin": 0.9}, agents=[killer]),
    cs.Strategy("seer", forecaster=yesterday),
]
settings = {"case": sys.argv[1], "start": "2019-01-05", "days": 2, "dlr.lines": ["a"]}
"""


def test_a_name_is_text_in_folders_tables_figures_and_the_report(simulate, tmp_path):
    own = [
        cs.Strategy(name, settings={"dlr.margin": 0.5 + n / 10}, capital_usd=n * 1e6, life_years=1)
        for n, name in enumerate(NAMES)
    ]
    run = simulate(*own, days=1)
    assert [path.name for path in tmp_path.iterdir()] == ["run0"]
    assert len({file_name(name).lower() for name in NAMES} - {"plugins"}) == len(NAMES)
    assert run.totals.index.tolist() == list(run.flows["strategy"].unique()) == NAMES
    assert all(name in answer(run) and name in savings_table(run) for name in NAMES)
    assert "mine needs 3.000 M$ a year more than ../up" in answer(run)
    legend = figures.curtailment(run).axes[0].get_legend()
    assert [text.get_text().strip().replace("\\", "") for text in legend.get_texts()] == NAMES
    assert len({line.get_color() for line in legend.get_lines()}) == len(NAMES)
    page = cs.report(run).read_text()
    assert all(f"<td>{html.escape(name)}</td>" in page for name in NAMES)
    assert "<b>" not in page


def test_overwriting_takes_the_old_strategies_away_and_nothing_of_the_users(simulate, tmp_path):
    out = simulate(cs.Strategy("Old one"), days=1).path
    (out / "notes").mkdir()
    with pytest.raises(cs.InputError, match="notes: is in the way"):
        simulate(cs.Strategy("notes"), days=1, out=out, overwrite=True)
    assert cs.read_run(out).summary["finished"]
    simulate(cs.Strategy("new"), days=1, out=out, overwrite=True)
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"new", "notes"}


@pytest.mark.thorough
def test_a_scripts_strategies_survive_a_kill_and_a_fork(corridor_folder, corridor, tmp_path):
    last = "cs.run(strategies=own, settings=settings, out='killed', workers=1)"
    (script := tmp_path / "study.py").write_text(SCRIPT + last)
    command, env = [sys.executable, script, corridor_folder], os.environ | {"KILL": "1"}
    assert subprocess.run(command, cwd=tmp_path, env=env).returncode == -signal.SIGKILL
    script.unlink()
    assert cs.read_run(tmp_path / "killed").totals["days"].tolist() == [1, 0]

    script = {}
    exec(SCRIPT.replace("sys.argv[1]", repr(str(corridor_folder))), script)
    unbroken = cs.run(
        strategies=script["own"], settings=script["settings"], out=tmp_path / "whole", workers=1
    )
    resumed = cs.resume(tmp_path / "killed", workers=1)
    forked = cs.fork(resumed.path, at="2019-01-06", out=tmp_path / "fork", workers=1)
    for name in ("A/rule", "seer"):
        same_record(resumed, name, unbroken, name)
        same_record(forked, name, unbroken, name)
    mended = {"A/rule": cs.Strategy("A/rule", ratings=lambda known: known.static)}
    other = cs.fork(resumed.path, at="2019-01-06", out=tmp_path / "x", plugins=mended, workers=1)
    last_mw = other.flows.query("strategy == 'A/rule' and line == 'a'")["limit_mw"][-24:]
    assert last_mw.tolist() == pytest.approx([300] * 24)


@pytest.mark.thorough
def test_a_scripts_strategies_run_in_a_dask_sweep(cluster, corridor_folder, tmp_path):
    last = """
plan = {"strategies": ["slr", *own], "baseline": own[1], "settings": settings}
cs.sweep(plan, out="far", scheduler=sys.argv[2])
cs.run(strategies=plan["strategies"], settings=settings, out="near", workers=1)
"""
    (tmp_path / "study.py").write_text(SCRIPT + last)
    address = json.loads(cluster[0].read_text())["address"]
    subprocess.run([sys.executable, "study.py", corridor_folder, address], cwd=tmp_path, check=True)
    sweep, near = cs.read_sweep(tmp_path / "far"), cs.read_run(tmp_path / "near")
    assert not sweep.failures
    for member in sweep.members.itertuples():
        far = cs.read_run(sweep.path / "members" / member.member)
        same_record(far, member.strategy, near, member.strategy)
    total_usd = near.totals["total_usd"]
    assert sweep.differences.set_index("strategy")["difference_usd"].to_dict() == pytest.approx(
        (total_usd - total_usd["seer"]).drop("seer").to_dict()
    )
    assert pd.read_csv(sweep.path / "members.csv")["strategy"].tolist() == ["slr", "A/rule", "seer"]


def test_a_member_is_run_again_exactly_when_its_results_would_differ():
    def members(share=0.8, more=(), **own):
        mine = cs.Strategy("mine", ratings=lambda known: share * known.dynamic, **own)
        plan = {"strategies": ["dlr", mine, *more], "vary": {"dlr.margin": [0.7, 0.9]}}
        return set(spread(plan, {})[1])

    assert len(members()) == 4
    assert members(capital_usd=1e6, life_years=9) == members()
    assert members(more=[cs.Strategy("other")]) > members()
    assert len(members(0.9) & members()) == 2
    assert len(members(settings={"dlr.margin": 0.5})) == 3  # it has that margin at both points
