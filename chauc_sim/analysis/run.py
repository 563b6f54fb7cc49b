"""A run, read from its folder alone."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis import explain, forecast_skill, reprice
from chauc_sim.analysis.conductors import SECTION_COLUMNS
from chauc_sim.analysis.names import with_twins
from chauc_sim.analysis.paired import with_infinite_gaps
from chauc_sim.analysis.records import Records
from chauc_sim.analysis.verification import Issue, Split
from chauc_sim.clock.messages import Settlement
from chauc_sim.grid.calendar import STEP
from chauc_sim.grid.grid import Grid
from chauc_sim.support import typed
from chauc_sim.support.rules import require

_EVENT_COLUMNS = ["id", "time", "agent", "type", "cause", "data", "tables"]
# Earlier formats did not record these.
_MAY_BE_UNKNOWN = dict.fromkeys(
    ("overload_mwh", "insecure_mwh", "true_overload_mwh", "true_insecure_mwh"), float
) | dict.fromkeys(("extrapolated_line_hours", "extrapolated_wear_usd"), float)


def read_run(path: str | PathLike[str]) -> "Run":
    """Open a run folder, finished or not.

    Args:
        path: The run folder.

    Example:
        >>> again = cs.read_run(run.path)
    """
    return Run(Path(path))


class Run:
    """A run's results, read from its folder.

    Each frame has a `strategy` column, and covers the days that were finished. Units are in the
    columns' names. `records` is not part of the public API.

    Args:
        path: The run folder.

    Example:
        >>> hottest_c = run.temperatures["temperature_c"].max()
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.records = Records(path)

    def __repr__(self) -> str:
        return f"read_run({str(self.path)!r})"

    @property
    def grid(self) -> Grid:
        """The assets that all strategies have."""
        return self.records.grid

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario as it was resolved."""
        return dict(typed.plain(self.records.scenario))

    @property
    def baseline(self) -> str:
        """The strategy that savings are against: the first, unless the run names another."""
        return self.records.baseline

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds, worked out afresh from the log."""
        return self.records.folder.summary(self.records.ends)

    @property
    def totals(self) -> pd.DataFrame:
        """The summary's totals, with a row for each strategy."""
        strategies = self.summary["strategies"]
        totals = pd.DataFrame(list(strategies.values()), pd.Index(strategies, name="strategy"))
        return with_twins(with_infinite_gaps(totals.astype(_MAY_BE_UNKNOWN)))

    @cached_property
    def events(self) -> pd.DataFrame:
        """Every message, including those of a day that was cut short."""
        events = self._stacked(
            lambda s: pd.DataFrame(self.records.log(s).events(), columns=_EVENT_COLUMNS)
        )
        return events.assign(time=pd.to_datetime(events["time"], format="ISO8601")).astype(
            {"cause": "Int64"}
        )

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each day's settlement."""
        columns = list(attrs.fields_dict(Settlement))
        costs = self._stacked(lambda s: pd.DataFrame(self.records.settlements(s), columns=columns))
        costs = costs.assign(day=pd.to_datetime(costs["day"])).astype(_MAY_BE_UNKNOWN)
        return with_twins(with_infinite_gaps(costs.astype({"solver_loss_usd": float})))

    @cached_property
    def commitments(self) -> pd.DataFrame:
        """The unit commitment in force, for each unit and hour."""
        return self._frame("schedule_unit", "on", "output_mw", "reserve_mw")

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """What each unit was scheduled to give in each step, and what it gave."""
        return self._frame("dispatch_unit", "on", "scheduled_mw", "output_mw")

    @cached_property
    def flows(self) -> pd.DataFrame:
        """`rating_mw` is the actual dynamic rating; `limit_mw` is what dispatch enforced."""
        flows = self._frame("dispatch_line", "scheduled_flow_mw", "flow_mw", "limit_mw")
        return flows.assign(rating_mw=self._frame("observation_line", "rating_mw")["rating_mw"])

    @cached_property
    def storage(self) -> pd.DataFrame:
        """Discharge less charge in each step, and the energy held at its end."""
        return self._frame("dispatch_storage", "storage_mw", "stored_mwh")

    @cached_property
    def links(self) -> pd.DataFrame:
        """The flow on each link, where it is sent."""
        return self._frame("dispatch_link", "link_mw")

    @cached_property
    def temperatures(self) -> pd.DataFrame:
        """Each line's peak conductor temperature in each step."""
        return self._frame("health_report_line", "temperature_c")

    @cached_property
    def lots(self) -> pd.DataFrame:
        """Loss of tensile strength (LoTS) after each step, its increase, and the cost of that."""
        return self._frame("health_report_line", "lots_pct", "lots_lost_pct", "depreciation_usd")

    @cached_property
    def sections(self) -> pd.DataFrame:
        """Each section's peak temperature and LoTS, by the day or as `world.log_sections` says."""
        return self._frame("section_report_section", *SECTION_COLUMNS).astype({"sensor": bool})

    @cached_property
    def prices(self) -> pd.DataFrame:
        """Each bus's locational marginal prices (LMPs), unserved load and curtailment."""
        prices = self._frame("dispatch_bus", "price_usd_per_mwh", "shed_mw", "curtailment_mw")
        hourly = self._frame("schedule_bus", "price_usd_per_mwh")["price_usd_per_mwh"]
        by_bus = hourly.to_numpy(float).reshape(-1, len(self.grid.buses))
        by_step = by_bus.repeat(STEP // self.records.scenario.real_time.step, axis=0)
        return prices.assign(day_ahead_price_usd_per_mwh=by_step.ravel())

    @cached_property
    def binding_limits(self) -> pd.DataFrame:
        """Each line limit with a shadow price. With a `contingency`, flow is post-contingency."""
        return self._stacked(self.records.binding_limits)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The forecast in force beside the actual value, for buses, plants and DLR lines."""
        return self._stacked(lambda strategy: forecast_skill.forecasts(self.records, strategy))

    @cached_property
    def all_forecasts(self) -> pd.DataFrame:
        """As `forecasts`, with every issue. Hours that were not simulated have no `actual`."""
        return self._stacked(lambda s: forecast_skill.forecasts(self.records, s, every_issue=True))

    def table(self, name: str) -> pd.DataFrame:
        """Any table that the log names, with the columns that were logged and their twins.

        Args:
            name: A message's name and a kind of asset, as in the folder `tables/`.

        Example:
            >>> planned = run.table("schedule_line")
        """
        return with_twins(self._stacked(lambda strategy: self.records.table(strategy, name)))

    def s_max_pu(
        self, strategy: str | None = None, *, actual: bool = False, like: Any = None
    ) -> pd.DataFrame:
        """Hourly ratings of overhead lines over their static ones, as PyPSA's `lines_t.s_max_pu`.

        It has only the hours of the run, and in other snapshots PyPSA would see no limit. To put
        it back into a longer network, pass that as `like`.

        Args:
            strategy: Whose day-ahead limits; by default `dlr`'s, or else the first's.
            actual: Whether to give the actual dynamic ratings instead.
            like: A PyPSA network. The frame then has its snapshots and lines, with its own values
                outside the run, and the least of parallel circuits.

        Example:
            >>> shares = run.s_max_pu("dlr")
        """
        strategy, grid = strategy or self.records.default_strategy, self.grid
        table = ("observation_line", "rating_mw") if actual else ("schedule_line", "limit_mw")
        rating_mw = self.records.wide(strategy, *table).resample(STEP).mean()
        share = rating_mw.div(grid.static_rating_mw).iloc[:, grid.overhead.nonzero()[0]]
        share = share.rename_axis(index="snapshot", columns="name")
        return share if like is None else _in_network(share, like)

    def skill(
        self, strategy: str | None = None, *, issue: Issue | None = None, by: Split | None = None
    ) -> pd.DataFrame:
        """The scores of each forecast quantity, in the unit that its name gives.

        Errors are forecast minus actual. `pinball` is the mean quantile score over the forecast's
        levels, and `crps` the continuous ranked probability score, which for a point forecast is
        its `mae`. `coverage` is how often the actual value lay between the outermost
        quantiles, and `nominal_coverage` how often it should have.

        Args:
            strategy: Whose forecasts; by default, those of the run's own forecaster.
            issue: Which forecast of each hour: the `"latest"`, the `"day_ahead"` one, or `"all"`.
                By default it is the latest, or all if split by lead time. The heading says which.
            by: `"lead_h"` or `"asset"`, to have a row for each.

        Example:
            >>> mae_mw = run.skill().loc["rating_mw", "mae"]
            >>> by_lead_mw = run.skill(by="lead_h").loc["rating_mw", "crps"]
        """
        return forecast_skill.scores(self.records, strategy, issue, by)

    def explain(
        self,
        line: str | int | None = None,
        at: datetime | str | None = None,
        strategy: str | None = None,
    ) -> str:
        """Why a conductor ran as hot as it did in one step, and why any load was shed, as text.

        Args:
            line: The line's id. Without one, only the shedding is explained.
            at: Any time in the step.
            strategy: Under which; by default, each in turn.

        Example:
            >>> why = run.explain("L4", "2019-07-01T15:00", "dlr")
        """
        names = [strategy] if strategy else self.records.begun or self.records.strategies
        require(at is not None, "at: is required; give a time in the step to explain")
        time, records = typed.convert(datetime, at, "at"), self.records
        if line is None:
            return "\n\n".join(explain.explain_shedding(records, name, time) for name in names)
        return "\n\n".join(explain.explain(records, name, str(line), time) for name in names)

    def reprice(self, **assumptions: Any) -> pd.DataFrame:
        """Each line's loss of life from the same flows and weather, under other assumptions.

        Args:
            assumptions: Any `[conductor]` setting, and `conductor`, `emissivity`, `absorptivity`,
                `corrosivity` and `initial_lots_pct` for all lines.

        Example:
            >>> cost_usd = run.reprice(emissivity=0.9)["depreciation_usd"].sum()
        """
        return self._stacked(lambda strategy: reprice.reprice(self.records, strategy, assumptions))

    def _frame(self, name: str, *columns: str) -> pd.DataFrame:
        return self._stacked(lambda s: self.records.in_force(s, name, columns)).drop(
            columns="event"
        )

    def _stacked(self, frame_of: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
        names = self.records.strategies
        frames = [frame_of(name) for name in names]
        for name, frame in zip(names, frames, strict=True):
            frame.insert(
                0, "strategy", pd.Series(name, frame.index, pd.CategoricalDtype(list(names)))
            )
        return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def _in_network(share: pd.DataFrame, network: Any) -> pd.DataFrame:
    own: pd.DataFrame = network.get_switchable_as_dense("Line", "s_max_pu").copy()
    lines = [name if name in own else name.rpartition(" #")[0] for name in map(str, share)]
    found = share.T.groupby(np.array(lines)).min().T
    found = found.reindex(own.index.get_level_values(-1), columns=own.columns).set_axis(own.index)
    require(found.notna().any(axis=None), "like: has no snapshot, or no line, that the run has")
    return found.fillna(own)
