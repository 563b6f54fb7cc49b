"""The manual builds without a warning, and its reference and glossary name what exists."""

import functools
import pkgutil
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import chauc_sim as cs
from chauc_sim.study.scenario_file import load_scenario

ROOT = Path(__file__).parents[2]
PUBLIC = {
    f"{module.__name__}.{name}" for module in (cs, cs.tables, cs.figures) for name in module.__all__
}


def section(page, heading):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def quoted(text):
    return re.findall(r"`([^`\n]+)`", text)


def public_members():
    rows = re.findall(r"^\| `(\w+)` \|(.+)\|$", section("api.md", "Members"), re.MULTILINE)
    return {f"chauc_sim.{owner}.{name}" for owner, names in rows for name in quoted(names)}


@pytest.fixture(scope="module")
def entries(tmp_path_factory):
    """The built reference: the HTML of each entry, by its full name."""
    site = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert not built.returncode, built.stderr
    html = (site / "reference.html").read_text(encoding="utf-8")
    _, *parts = re.split(r'id="(chauc_sim[\w.]*)"', html)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def test_the_built_reference_has_every_public_name_and_no_other(entries):
    modules = {"chauc_sim", "chauc_sim.tables", "chauc_sim.figures"}
    assert set(entries) - modules - PUBLIC - public_members() == set()
    assert PUBLIC - set(entries) == set()
    for member in public_members() - set(entries):
        owner, _, name = member.rpartition(".")
        assert f"<code>{name}</code>" in entries[owner], f"{member} is in no table of its class"


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = {name.partition("(")[0] for name in quoted(page)}
    assert {name.rpartition(".")[2] for name in PUBLIC} - listed == set()


@pytest.fixture(scope="module")
def look_up(hot_run, tmp_path_factory):
    """Finds a name of the glossary's column *Where*, or raises."""
    with zipfile.ZipFile(ROOT / "tests/stored/version3.zip") as stored:
        stored.extractall(folder := tmp_path_factory.mktemp("stored"))
    frames = {"run": hot_run, "tables": cs.tables, "plan": cs.read_plan(folder / "plan")}
    defaults = load_scenario(None, {})

    def look_up(name):
        if name.partition(".")[0] in frames:
            return eval(name, dict(frames))
        if name.startswith("chauc_sim."):
            return pkgutil.resolve_name(name)
        if "=" in name:
            return load_scenario(None, tomllib.loads(name))
        return functools.reduce(getattr, name.split("."), defaults)

    return look_up


def test_the_glossary_names_columns_settings_and_code_that_exist(look_up):
    for heading in "Ratings and conductors", "Network and market", "Comparing and planning":
        _, _, *rows = section("glossary.md", heading).strip().splitlines()
        assert rows
        for row in rows:
            _term, _meaning, names = row.split("|")[1:-1]
            for name in quoted(names):
                look_up(name)


def test_each_older_name_has_its_twins_values(look_up):
    names = quoted(section("glossary.md", "Older names"))
    assert len(names) == 8
    for older, twin in zip(names[::2], names[1::2], strict=True):
        assert len(look_up(twin)), twin
        assert look_up(older).equals(look_up(twin)), twin


@pytest.mark.parametrize(
    "name",
    [
        "run.totals.voll",
        "tables.savings(run).voll",
        "market.voll",
        'strategies = ["voll"]',
        "chauc_sim.settings.voll",
    ],
)
def test_a_name_that_does_not_exist_is_caught(look_up, name):
    with pytest.raises((AttributeError, cs.InputError), match="voll"):
        look_up(name)
