import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import chauc_sim as cs
from chauc_sim import figures, tables
from chauc_sim.cases.teaching import SCENARIO, teaching_case
from chauc_sim.cli import runs
from chauc_sim.cli.console import say
from chauc_sim.cli.main import app

ROOT = Path(__file__).parents[2]
SUMMARY = (
    "days day_ahead_usd reserve_usd load_shed_usd depreciation_usd total_usd curtailment_mwh "
    "eto_line_hours mean_gap max_gap"
)


@pytest.mark.usefixtures("one_core")
def test_run_with_no_file_compares_strategies_on_the_built_in_case(chauc, tmp_path):
    done = chauc("run", "--days", 1, "--set", "solver.gap=0.02", "--set", "error_scenarios.count=4")
    (folder,) = (tmp_path / "runs").iterdir()
    strategies = json.loads((folder / "summary.json").read_text())["strategies"]
    assert list(strategies) == ["slr", "dlr", "cha"]
    assert set(SUMMARY.split()) <= strategies["cha"].keys()
    assert re.search(rf"Total, M\$ .*{strategies['cha']['total_usd'] / 1e6:.3f}\n", done.stdout)
    assert "synthetic" in done.stdout
    assert "remaining" in done.stderr
    assert (tmp_path / re.search(r"Report: (.*)", done.stdout)[1]).exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nothing.toml"], "nothing.toml: no such file"),
        (["run", "--set", "dlr.margn=1"], "did you mean 'margin'"),
        (["run", "--start", "2019-12-31", "--days", "2"], "run past the data"),
        (["import", "tx123bt", "nothing.zip", "--out", "case"], "nothing.zip: no such file"),
        (["resume", "."], "is not a run folder"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(chauc, tmp_path, arguments, message):
    (line,) = chauc(*arguments, status=2).stderr.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_init_check_run_and_fork(chauc, tmp_path):
    chauc("init", "my grid")
    assert "already exists" in chauc("init", "my grid", status=2).stderr
    assert "No errors" in chauc("check", "my grid/scenario.toml").stdout
    quick = "--no-report", "--workers", 1
    chauc(
        "run",
        "my grid/scenario.toml",
        "--days",
        2,
        "--strategy",
        "dlr",
        "--set",
        "solver.gap=0.05",
        "--set",
        "real_time.step_minutes=60",
        "--out",
        "base",
        *quick,
    )
    (tmp_path / "what-if.toml").write_text(
        "[[events]]\ntype = 'load_change'\nat = 2019-06-18\nfactor = 1.1"
    )
    chauc(
        "fork", "base", "--at", "2019-06-18", "--timeline", "what-if.toml", "--out", "other", *quick
    )
    base, other = (cs.read_run(tmp_path / name).costs["total_usd"] for name in ("base", "other"))
    assert base[0] == other[0]
    assert base[1] < other[1]


def test_the_terminal_says_what_shaped_the_run_and_what_did_not(six, tmp_path, capsys):
    (six / "scenario.toml").write_text("preset = 'paper'")
    (file := tmp_path / "study.toml").write_text("""
        strategies = ["dlr", "Wary"]
        events = [
          { type = "line_outage", line = "AMA-CHI", at = 2023-07-13T10:00:00 },
          { type = "policy_change", margin = 0.7, at = 2023-07-13T12:00:00, planned = false },
        ]
        [strategy.Wary]
        settings.real_time.margin = 0.8
        capital_usd = 3e6
        life_years = 10
    """)
    runs.run(file, six, days=1, baseline="Wary", seed=4, out=tmp_path / "run", report=False)
    said = capsys.readouterr()
    for line in (
        f"Preset: default. Seed: 4. Scenario file: {file}.",
        "The case's folder holds scenario.toml, which is not used.",
        "Wary: like DLR, real_time.margin = 0.8, capital of 3.000 M$ over 10 years.",
        "Known in advance: line outage (line AMA-CHI) from 2023-07-13T10:00.",
        "Unknown until it begins: policy change (day_ahead_margin 0.7) from 2023-07-13T12:00.",
    ):
        assert line in said.err
    row = r"Savings against Wary\n.*Capital.*\n.*M\$ a year\nDLR .* not significant .* -0.300\n"
    assert re.search(row, said.out)


@pytest.mark.usefixtures("unpainted")
def test_a_sweep_of_one_strategy_compares_the_values(corridor_folder, tmp_path, capsys):
    (file := tmp_path / "s.toml").write_text(
        "strategies = ['dlr']\nvary.forecaster = ['synthetic', 'perfect']\n"
        "settings = { days = 1, start = 2019-01-05 }"
    )
    runs.sweep(file, tmp_path / "sweep", corridor_folder, workers=1)
    synthetic_usd, perfect_usd = cs.read_sweep(tmp_path / "sweep").members["total_usd"]
    row = rf"DLR +perfect +{perfect_usd - synthetic_usd:,.0f} .* forecaster +synthetic +1 "
    assert re.search(row, capsys.readouterr().out)


@pytest.mark.parametrize(("library", "said"), [("typer", "Interrupted.\n"), ("numpy", "")])
def test_ctrl_c_while_the_command_is_still_loading_gives_no_traceback(library, said):
    script = f"""
import signal, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == "{library}":
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupting())
from chauc_sim.__main__ import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "run"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, said)


def test_a_name_cannot_steer_the_terminal(capsys):
    say("[red]\x1b[2J")
    assert capsys.readouterr().out == "[red]\\x1b[2J\n"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("timeline.py", "DLR switched off"),
        ("two_forecasters.py 1", "over_estimation_rate"),
        ("analysis.py", "(LoTS) rose by"),
        ("what_if.py", "with the outage"),
        ("scramble.py", "scrambled"),
        ("battery_or_sensors.py 1", "ACSS conductors"),
        ("own_rule.py 1", "back off"),
        ("trip_when_hot.py", "It carried nothing for 1 h"),
    ],
)
@pytest.mark.usefixtures("coarse", "unpainted")
@pytest.mark.thorough_after(3)
def test_the_examples_run(example, command, expected):
    assert expected in example(*command.split())


@pytest.mark.usefixtures("unpainted")
def test_the_demo_keeps_its_case_and_its_next_command_works(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(SCENARIO, "days", 1)
    runs.demo(out=tmp_path / "demo", workers=1)
    said = capsys.readouterr()
    assert "built to teach" in said.err and " = " not in said.err
    verdict, table, *_ = said.out.strip().split("\n\n")
    assert len(verdict.splitlines()) in (2, 3) and len(verdict.split()) < 50
    assert len(table.splitlines()) == 2 + 4
    assert " ".join(verdict.splitlines()) in (tmp_path / "demo/report.html").read_text()
    _, *arguments = shlex.split(said.out.splitlines()[-1])
    app(arguments, standalone_mode=False)
    assert cs.read_plan(tmp_path / "demo/plan").lines == ["Valley"]
    stored = cs.read_run(tmp_path / "demo").records.manifest.case
    assert not stored.in_memory
    assert cs.read_case(tmp_path / "demo/case").has_fingerprint(stored.fingerprint)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_the_demos_story_holds(tmp_path, seed):
    run = cs.run(case=teaching_case(), settings=SCENARIO, seed=seed, out=tmp_path / "run")
    sensors = tables.savings(run).set_index("strategy").loc["dlr"]
    assert sensors["shown"] and sensors["saving_usd"] > 0
    life_usd = run.totals["depreciation_usd"]
    assert life_usd["careless"] > 1.5 * life_usd["CHA with one sensor"] > 10 * life_usd["dlr"]


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    assert not [
        name
        for module in (cs, figures, tables)
        for name in module.__all__
        if f"`{name}" not in page
    ]


def test_help_imports_nothing_heavy():
    code = "import sys, chauc_sim.cli.main; print({'numpy', 'pandas', 'attrs'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
