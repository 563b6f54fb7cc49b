"""A sweep folder: its plan, and a run folder with one strategy for each member."""

from pathlib import Path
from typing import Any

import attrs

from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.run_folder import FORMAT_VERSION as RUN_VERSION
from chauc_sim.store.run_folder import RunFolder
from chauc_sim.support import typed
from chauc_sim.support.errors import within
from chauc_sim.support.files import read_versioned, write_json
from chauc_sim.support.rules import require

FORMAT_VERSION = 3
PLAN = "sweep.json"


@attrs.frozen
class Cell:
    """One strategy and seed at one value of each swept setting. Cells may share a member."""

    point: dict[str, Any]
    seed: int
    strategy: str
    member: str
    capital_usd_per_year: float = 0.0


@attrs.frozen
class Plan:
    """`held` has, by strategy, the settings that it keeps at every point.

    `own` has the user's strategies, as a scenario file would give them. `run_version` is the
    format of runs in the release that began the sweep, whose rules hold for every member. The
    fingerprints are by member, and are of the case and the plug-ins that it began with.
    """

    baseline: str
    cells: tuple[Cell, ...]
    case_fingerprints: dict[str, str] = attrs.field(factory=dict)
    held: dict[str, dict[str, Any]] = attrs.field(factory=dict)
    own: dict[str, Strategy] = attrs.field(factory=dict)
    run_version: int = RUN_VERSION
    code_fingerprints: dict[str, str] = attrs.field(factory=dict)

    @property
    def has_earlier_rules(self) -> bool:
        return self.run_version < RUN_VERSION


class SweepFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def member(self, name: str) -> RunFolder:
        return RunFolder(self.path / "members" / name)

    def error_path(self, name: str) -> Path:
        return self.path / "errors" / f"{name}.txt"

    def write(self, plan: Plan) -> None:
        write_json(self.path / PLAN, {"format_version": FORMAT_VERSION, **typed.plain(plan)})

    def plan(self) -> Plan:
        require(
            (self.path / PLAN).is_file(), f"{self.path}: is not a sweep folder; it has no {PLAN}"
        )
        data = read_versioned(self.path / PLAN, FORMAT_VERSION)
        if (version := data.pop("format_version")) < 3:
            data["run_version"] = 2 if data.pop("earlier_rules", version == 1) else 3
        with within(self.path / PLAN):
            return typed.build(Plan, data)
