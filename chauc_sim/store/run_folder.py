"""A run folder: what was asked, the grid it was asked of, each strategy's record, and totals."""

import hashlib
import importlib.metadata
import json
import math
import platform
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.clock.market_clock import BY_HAND, TIMELINE
from chauc_sim.clock.messages import Settlement
from chauc_sim.grid.calendar import DAY, STEP, midnight, stamp
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.scenario.built_grid import built_grid, earlier_grid, extended_grid
from chauc_sim.scenario.events import EVENT_TYPES
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.store import carried
from chauc_sim.store.earlier_rules import with_rules_of
from chauc_sim.store.names import file_name
from chauc_sim.store.run_log import StrategyFolder
from chauc_sim.support import typed
from chauc_sim.support.errors import within
from chauc_sim.support.files import read_versioned, write_json
from chauc_sim.support.rules import require

FORMAT_VERSION = 4
MANIFEST = "run.json"
# Days of version 1 started no unit in real time. Their excess flows were not measured.
_BEFORE_VERSION_2 = {"overload_mwh": None, "insecure_mwh": None, "real_time_starts": 0}
_BEFORE_VERSION_3 = {"true_overload_mwh": None, "true_insecure_mwh": None, "solver_loss_usd": None}
_BEFORE_VERSION_3 |= {"extrapolated_line_hours": None, "extrapolated_wear_usd": None}
_NOT_SUMMED = "day", "gap", "solver_loss_usd"
_LIBRARIES = (
    *("chauc-sim", "attrs", "cattrs", "highspy", "numpy", "pandas", "pyarrow", "pyomo"),
    *("quantile-forest", "scikit-learn", "scipy", "simpy", "structlog"),
)


@attrs.frozen
class CaseNote:
    """What a run records about its case."""

    name: str
    synthetic: bool
    source: str
    fingerprint: str
    in_memory: bool

    @classmethod
    def of(cls, case: Case, *, in_memory: bool = False) -> "CaseNote":
        return cls(case.name, case.synthetic, case.source, case.fingerprint(), in_memory)


@attrs.frozen
class Manifest:
    """`scenario` is fully resolved, down to the DLR lines and the seed."""

    scenario: Scenario
    case: CaseNote
    forecasts: str
    scenario_file: str | None = None
    scenario_file_digest: str | None = None
    forked_from: str | None = None
    versions: dict[str, str] = attrs.field(factory=lambda: _versions())
    warnings: tuple[str, ...] = ()
    splitting_outages: tuple[str, ...] = ()  # contingencies that are asked for, and not enforced
    inside_hour: str = ""  # where changes inside the hour come from, if the run has any
    case_warnings: tuple[str, ...] = ()
    carried: tuple[str, ...] = ()  # the plug-ins that are kept in the folder, and not by name
    own_forecasts: dict[str, str] = attrs.field(factory=dict)  # by strategy, where they differ
    sections: str = ""  # how many there are, and where their wind comes from
    seams: tuple[date, ...] = ()  # if it is cut, the first day of each piece after the first
    warm_up_days: int = 1

    @property
    def all_forecasts(self) -> str:
        own = "".join(f". For {name}: {text}" for name, text in self.own_forecasts.items())
        return self.forecasts + own


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def strategy(self, name: str) -> StrategyFolder:
        return StrategyFolder(self.path / file_name(name))

    def write(self, manifest: Manifest, grid: Grid) -> None:
        grid = extended_grid(built_grid(grid, manifest.scenario), manifest.scenario.events)
        write_json(self.path / "grid.json", {"format_version": FORMAT_VERSION, **typed.plain(grid)})
        live = {role: each for role, each in manifest.scenario.plugins().items() if each.live}
        for role, plugin in live.items():
            carried.carry(self.path, role, plugin)
        data = typed.plain(attrs.evolve(manifest, carried=tuple(live)))
        seal = digest(data["scenario"])
        write_json(self.path / MANIFEST, {"format_version": FORMAT_VERSION, **data, "seal": seal})

    def manifest(self, *, unedited: bool = False) -> Manifest:
        require(
            (self.path / MANIFEST).is_file(),
            f"{self.path}: is not a run folder; it has no {MANIFEST}",
        )
        version, data = self._read(MANIFEST)
        seal = data.pop("seal", None)
        require(
            not unedited or seal == digest(data.get("scenario")),
            f"{self.path / MANIFEST}: the settings have changed since the run began; "
            "undo the edit, or start a new run",
        )
        if "scenario" in data:
            data["scenario"] = with_rules_of(version, data["scenario"])
        return self._build(Manifest, data, MANIFEST)

    def grid(self) -> Grid:
        version, data = self._read("grid.json")
        grid = self._build(Grid, data, "grid.json")
        return earlier_grid(grid) if version < 3 else grid

    def summary(self, ends: Mapping[str, date] | None = None) -> dict[str, Any]:
        """Totals over the days that each strategy has finished, or those before its end."""
        manifest = self.manifest()
        scenario = manifest.scenario
        settled = {
            name: self.settlements(name, (ends or {}).get(name)) for name in scenario.strategies
        }
        strategies = {name: _totals(days) for name, days in settled.items()}
        return {
            "format_version": FORMAT_VERSION,
            "finished": all(totals["days"] == scenario.days for totals in strategies.values()),
            "case": manifest.case.name,
            "synthetic_case": manifest.case.synthetic,
            "forecasts": manifest.all_forecasts,
            "inside_hour": manifest.inside_hour,
            "sections": manifest.sections,
            "start": str(scenario.start),
            "seed": scenario.seed,
            "preset": scenario.preset,
            "baseline": scenario.baseline or scenario.strategies[0],
            "warnings": [*manifest.warnings, *self.log_warnings()],
            "case_warnings": list(manifest.case_warnings),
            "splitting_outages": list(manifest.splitting_outages),
            "strategies": strategies,
            "seams": {name: self._seams(name) for name in scenario.strategies},
            "solver_losses_usd": {name: _losses(days) for name, days in settled.items()},
        }

    def log_warnings(self) -> list[str]:
        """What came to light only as the run went."""
        return [*self._history_warnings(), *self._event_warnings(), *self._solver_warnings()]

    def _solver_warnings(self) -> list[str]:
        """One for each thing that cut a strategy's real-time dispatch short."""
        starts = defaultdict[tuple[str, str], list[str]](list)
        for name in self.manifest().scenario.strategies:
            for event in self.strategy(name).events("Dispatch", holding=b'"solver_note": "'):
                starts[name, event["data"]["solver_note"]].append(event["data"]["start"])
        return [
            f"{name}: in {len(times)} of its steps, from {times[0]}, {note}"
            for (name, note), times in starts.items()
        ]

    def _event_warnings(self) -> list[str]:
        scenario = self.manifest().scenario
        assert scenario.start and scenario.days
        span = midnight(scenario.start), midnight(scenario.start + scenario.days * DAY)
        return [
            f"{name}: {sentence}"
            for name in scenario.strategies
            for sentence in _missed_events(self.strategy(name), *span, scenario.real_time.step)
        ]

    def _history_warnings(self) -> list[str]:
        """What went wrong in learning the forecast errors, as the forecasts in the log tell it."""
        unlearnt, faults, cautions = set[str](), list[str](), dict[str, str]()
        for name in self.manifest().scenario.strategies:
            for event in self.strategy(name).events("Forecast"):
                forecast = event["data"]
                if forecast.get("lacks_history"):
                    unlearnt.add(forecast["start"][:10])
                faults += filter(None, [forecast.get("history_fault")])
                if caution := forecast.get("caution"):
                    cautions.setdefault(name, f"{name}: {caution}")
        found = [*faults[:1], *cautions.values()]
        if unlearnt:
            found.append(
                f"the forecaster had no history of errors on {len(unlearnt)} of the run's days, "
                f"from {min(unlearnt)}: those schedules have no reserve against errors, and no "
                "error scenarios or quantile ratings but from a distribution that it gave; give "
                "the case more days, or start the run later"
            )
        return found

    def settlements(self, strategy: str, end: date | None = None) -> list[dict[str, Any]]:
        """Those of the days before `end`, which by default is its last checkpoint."""
        folder = self.strategy(strategy)
        end = end or max(folder.checkpoints(), default=date.min)
        days = (event["data"] for event in folder.events("Settlement"))
        return [
            _BEFORE_VERSION_2 | _BEFORE_VERSION_3 | {"dumped_mwh": day["over_generation_mwh"]} | day
            for day in days
            if day["day"] < end.isoformat()
        ]

    def _seams(self, strategy: str) -> list[dict[str, Any]]:
        return [event["data"] for event in self.strategy(strategy).events("Seam")]

    def _read(self, name: str) -> tuple[int, dict[str, Any]]:
        """A file's format version, and the rest of it."""
        data = read_versioned(self.path / name, FORMAT_VERSION)
        return data.pop("format_version"), data

    def _build(self, cls: type[typed.T], data: Any, name: str) -> typed.T:
        with within(self.path / name):
            return typed.build(cls, data)


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _totals(days: list[dict[str, Any]]) -> dict[str, Any]:
    gaps = [1.0 if day["gap"] is None else day["gap"] for day in days]
    names = [name for name in attrs.fields_dict(Settlement) if name not in _NOT_SUMMED]

    def total(name: str) -> float | None:
        amounts = [day[name] for day in days]
        # A day with no gap is one whose solver proved no bound, so the sum has none either.
        if name in (*_BEFORE_VERSION_2, *_BEFORE_VERSION_3, "gap_usd") and None in amounts:
            return None
        return sum(amounts) if name == "real_time_starts" else math.fsum(x or 0.0 for x in amounts)

    return {
        "days": len(days),
        **{name: total(name) for name in names},
        "mean_gap": math.fsum(gaps) / max(len(gaps), 1),
        "max_gap": max(gaps, default=0.0),
    }


def _losses(days: list[dict[str, Any]]) -> dict[str, float]:
    """By the days on which one was measured."""
    return {day["day"]: usd for day in days if (usd := day["solver_loss_usd"]) is not None}


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **libraries}


def _missed_events(
    folder: StrategyFolder, start: datetime, end: datetime, step: timedelta
) -> Iterator[str]:
    """A warning for each kind of published event that could not take its whole effect."""
    found: dict[tuple[str, str, str], list[datetime]] = {}
    for line in folder.events(*(cls.__name__ for cls in EVENT_TYPES.values())):
        if line["agent"] != TIMELINE and (cause := _why_missed(line, start, end, step)):
            times = found.setdefault((line["agent"], line["type"], cause), [])
            times.append(datetime.fromisoformat(line["time"]))
    for (agent, kind, cause), (first, *more) in found.items():
        by = "by hand" if agent == BY_HAND else f"by agent {agent!r}"
        again = f" (and {len(more)} more)" if more else ""
        yield f"the {kind} published {by} at {stamp(first)}{again} {cause}"


def _why_missed(line: dict[str, Any], start: datetime, end: datetime, step: timedelta) -> str:
    now, at = datetime.fromisoformat(line["time"]), datetime.fromisoformat(line["data"]["at"])
    until = datetime.fromisoformat(line["data"].get("until") or datetime.max.isoformat())
    if at >= end:  # an agent cannot know the end, so only an event that was meant for now is a loss
        return "could not begin before the run ended" if at - step <= now < end else ""
    if line["type"] == "Recommit" and at > end - STEP:
        return "waited for a whole hour, and the run ended first"
    if until <= max(now, start):
        return "was over before it could begin, and had no effect"
    if at < now and now > start:
        return "was dated in the past, and held only from then on"
    return ""
