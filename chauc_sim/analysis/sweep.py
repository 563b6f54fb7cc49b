"""A sweep's members, and the paired differences between its strategies."""

import itertools
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chauc_sim.analysis import base_case
from chauc_sim.analysis.benefits import KINDS, by_kind, dearest_usd_per_mwh
from chauc_sim.analysis.names import with_twins
from chauc_sim.analysis.paired import (
    break_even_usd_per_mwh,
    is_significant,
    mean_interval,
    solver_error_usd,
    with_infinite_gaps,
)
from chauc_sim.analysis.records import Records
from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.scenario.built_in_strategies import label
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.sweep_folder import SweepFolder
from chauc_sim.support.arrays import Floats
from chauc_sim.support.files import read_json

_PAIRED = ["seeds", "difference_usd", "low_usd", "high_usd", "gap_usd", "verdict"]
_YEARLY = ["difference_usd_per_year", "capital_usd_per_year"]
_RISK = ["solver_usd", "more_true_insecure_mwh", "break_even_usd_per_mwh"]
_PARTS = [f"more_{kind}{end}_usd" for kind in KINDS for end in ("", "_low", "_high")]
_COMPARED = [*_PAIRED, *_YEARLY, *_RISK, *_PARTS, "more_load_shed_mwh"]
_OTHER_DAYS = "case", "start", "days"


def read_sweep(path: str | PathLike[str]) -> "Sweep":
    """Open a sweep folder, finished or not.

    Args:
        path: The sweep folder.

    Example:
        >>> again = cs.read_sweep(sweep.path)
    """
    return Sweep(Path(path))


class Sweep:
    """A sweep's results, read from its folder. `swept` names the settings that it varies.

    Args:
        path: The sweep folder.

    Example:
        >>> by_derating = sweep.members.groupby("dlr.margin")["total_usd"].mean()
    """

    def __init__(self, path: Path) -> None:
        self.path, self._folder = path, SweepFolder(path)
        self._plan = self._folder.plan()
        self.swept = list(self._plan.cells[0].point)

    @cached_property
    def _summaries(self) -> dict[str, Any]:
        """Of the members that are finished."""
        paths = {
            cell.member: self._folder.member(cell.member).path / "summary.json"
            for cell in self._plan.cells
        }
        summaries = {name: read_json(path) for name, path in paths.items() if path.exists()}
        return {name: summary for name, summary in summaries.items() if summary["finished"]}

    @cached_property
    def members(self) -> pd.DataFrame:
        """The totals of each finished member, at each point where it is used."""
        rows = [
            cell.point
            | {"seed": cell.seed, "strategy": cell.strategy}
            | summary["strategies"][cell.strategy]
            | {"member": cell.member, "capital_usd_per_year": cell.capital_usd_per_year}
            for cell in self._plan.cells
            if (summary := self._summaries.get(cell.member))
        ]
        columns = None if rows else [*self.swept, "seed", "strategy", "member"]
        members = with_twins(with_infinite_gaps(pd.DataFrame(rows, columns=columns)))
        if not rows:
            return members
        # The price matters only where load was shed, and takes reading a grid.
        shedding = members["member"][members["load_shed_mwh"] > 0].unique()
        prices = {name: self._unserved_usd_per_mwh(name) for name in shedding}
        return by_kind(members, members["member"].map(prices).fillna(0.0))

    def _unserved_usd_per_mwh(self, member: str) -> float:
        folder = self._folder.member(member)
        voll = folder.manifest().scenario.market.lost_load_usd_per_mwh
        return dearest_usd_per_mwh(folder.grid(), voll)

    @cached_property
    def base_case_caution(self) -> str:
        """That the baseline sheds load with nothing out of service. It is not in the public API."""
        baseline, cases = self._plan.baseline, []
        for name, summary in self._summaries.items():
            if totals := summary["strategies"].get(baseline):
                cases.append(
                    base_case.of_run(Records(self._folder.member(name).path), baseline)
                    if totals["load_shed_mwh"]
                    else base_case.BaseCase(totals["days"])
                )
        if not (short := sum(not case.adequate for case in cases)):
            return ""
        runs = f" This is the sum of its {len(cases)} runs, of which {short} shed." * (
            len(cases) > 1
        )
        return f"{base_case.pooled(cases).sentence(label(baseline))}{runs} {base_case.ADVICE}"

    @property
    def warnings(self) -> list[str]:
        """Those of the finished members' runs. This is not part of the public API."""
        found = (summary.get("warnings", ()) for summary in self._summaries.values())
        return list(dict.fromkeys(itertools.chain(*found)))

    @cached_property
    def failures(self) -> dict[str, str]:
        """The error of each member that has not finished."""
        paths = {
            cell.member: self._folder.error_path(cell.member)
            for cell in self._plan.cells
            if cell.member not in self._summaries
        }
        return {
            name: path.read_text("utf-8") if path.exists() else "not finished"
            for name, path in paths.items()
        }

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each strategy's total cost minus the baseline's, paired by seed, with a 95 % interval.

        Its parts are `more_production_usd`, `more_reliability_usd` and `more_conductor_life_usd`.
        """
        baseline, members, rows = self._plan.baseline, self.members, []
        pairs = members[members["strategy"] != baseline].merge(
            members[members["strategy"] == baseline],
            on=[*self.swept, "seed"],
            suffixes=("", "_baseline"),
        )
        for key, seeds in pairs.groupby([*self.swept, "strategy"], sort=False):
            rows.append((*key, baseline, *self._paired(seeds)))
        return pd.DataFrame(rows, columns=[*self.swept, "strategy", "baseline", *_COMPARED])

    @cached_property
    def value_differences(self) -> pd.DataFrame:
        """Each strategy's total cost at each value of a `setting`, minus that at its first value.

        They are paired by seed, with the other settings held. `against` is that first value.
        """
        members, rows = self.members, []
        for setting, first in self._plan.cells[0].point.items():
            others = [name for name in self.swept if name != setting]
            pairs = members[members[setting] != first].merge(
                members[members[setting] == first].drop(columns=setting),
                on=[*others, "strategy", "seed"],
                suffixes=("", "_baseline"),
            )
            for key, seeds in pairs.groupby([*self.swept, "strategy"], sort=False):
                if (seeds["member"] != seeds["member_baseline"]).any():  # else it holds the setting
                    rows.append((*key, setting, first, *self._paired(seeds)))
        names = [*self.swept, "strategy", "setting", "against", *_COMPARED]
        table = pd.DataFrame(rows, columns=names)
        table.loc[table["setting"].isin(_OTHER_DAYS), "verdict"] = "not the same days or grid"
        return table

    @property
    def own_strategies(self) -> list[Strategy]:
        """The user's, without their plug-ins' code. This is not part of the public API."""
        return list(self._plan.own.values())

    @property
    def strategies(self) -> list[str]:
        return list(dict.fromkeys(cell.strategy for cell in self._plan.cells))

    @property
    def presets(self) -> list[str]:
        """Of the finished members. A summary of format 1 does not name its own."""
        found = (
            summary.get("preset") or self._folder.member(name).manifest().scenario.preset
            for name, summary in self._summaries.items()
        )
        return list(dict.fromkeys(found))

    @property
    def provenance(self) -> str:
        cases = dict.fromkeys(
            each["case"]
            + " (synthetic)" * (each["synthetic_case"] and "ynthetic" not in each["case"])
            for each in self._summaries.values()
        )
        forecasts = dict.fromkeys(each["forecasts"] for each in self._summaries.values())
        inside = dict.fromkeys(
            filter(None, (s.get("inside_hour") for s in self._summaries.values()))
        )
        held = f" Inside the hour: {'; '.join(inside)}." if inside else ""
        if self._plan.has_earlier_rules:
            held += " An earlier release began this sweep, and its rules hold for every member."
        held += "".join(
            f" At every point, {label(strategy)} keeps {key} = {value}."
            for strategy, settings in self._plan.held.items()
            for key, value in settings.items()
        )
        return (
            f"Case: {'; '.join(cases)}. Forecasts: {'; '.join(forecasts)}.{held}"
            if cases
            else "No member has finished."
        )

    def _paired(self, seeds: pd.DataFrame) -> tuple[Any, ...]:
        """From a row for each seed, with a member's totals beside its baseline's."""

        def more(name: str) -> "pd.Series[float]":
            both = seeds.reindex(columns=[name, f"{name}_baseline"]).astype(float)
            return both[name] - both[f"{name}_baseline"]

        mean_usd, half_width_usd = mean_interval(more("total_usd"))
        gap_usd = seeds[["gap_usd", "gap_usd_baseline"]].mean().max()
        more_loss_usd = np.sign(mean_usd) * self._more_loss_usd(seeds)
        solver_usd = solver_error_usd(more_loss_usd, seeds["days"].mean(), gap_usd)
        daily_usd = seeds["total_usd"] / seeds["days"]
        daily_usd -= seeds["total_usd_baseline"] / seeds["days_baseline"]
        parts = [mean_interval(more(f"{kind}_usd")) for kind in KINDS]
        overload_mwh = float(more("true_insecure_mwh").mean(skipna=False))
        return (
            *(len(seeds), mean_usd, mean_usd - half_width_usd, mean_usd + half_width_usd, gap_usd),
            _verdict(mean_usd, half_width_usd, solver_usd),
            *(DAYS_PER_YEAR * daily_usd.mean(), more("capital_usd_per_year").mean()),
            *(solver_usd, overload_mwh, break_even_usd_per_mwh(-mean_usd, overload_mwh)),
            *(end for usd, width in parts for end in (usd, usd - width, usd + width)),
            more("load_shed_mwh").mean(),
        )

    def _more_loss_usd(self, seeds: pd.DataFrame) -> Floats:
        """A member's measured suboptimality less its baseline's, on each audited day."""

        def by_day(member: str) -> "pd.Series[float]":
            losses = self._summaries[member].get("solver_losses_usd", {})
            return pd.Series(next(iter(losses.values()), {}), dtype=float)

        pairs = zip(seeds["member"], seeds["member_baseline"], strict=True)
        return np.concatenate([(by_day(a) - by_day(b)).dropna().to_numpy() for a, b in pairs])


def _verdict(mean_usd: float, half_width_usd: float, gap_usd: float) -> str:
    if np.isnan(half_width_usd):
        return "one seed gives no interval"
    if not is_significant(mean_usd, half_width_usd):
        return "cannot be told from zero"
    if not is_significant(mean_usd, half_width_usd, gap_usd):
        return "cannot be told from the solver's gap"
    return "cheaper" if mean_usd < 0 else "dearer"
