"""Imports run down the floors that the architecture page lists, and never in a cycle."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
ENTRY_POINTS = "__init__", "__main__", "figures", "tables"


def imported_modules(file):
    """Those inside functions too, since that is how a cycle usually hides."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports_between_folders():
    imports = defaultdict(set)
    for file in (ROOT / "chauc_sim").rglob("*.py"):
        folder = file.relative_to(ROOT / "chauc_sim").parts[0].removesuffix(".py")
        if folder not in ENTRY_POINTS:
            ours = (name for name in imported_modules(file) if name.startswith("chauc_sim."))
            imports[folder] |= {name.split(".")[1] for name in ours} - {folder, "__version__"}
    return imports


def test_a_folder_imports_only_from_its_own_floor_and_below():
    rows = re.findall(r"^\| (\d) \| (.+?) \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    floors = {name: int(floor) for floor, names in rows for name in re.findall(r"`(\w+)", names)}
    imports = imports_between_folders()
    assert set(floors) == set(imports)
    upward = [(a, b) for a, others in imports.items() for b in others if floors[b] > floors[a]]
    assert not upward


def test_no_folders_import_one_another_in_a_cycle():
    imports = imports_between_folders()
    order = list(TopologicalSorter(imports).static_order())  # a CycleError names the folders
    assert order.index("support") < order.index("agents") < order.index("cli")
