"""Forecasts beside what came, issue by issue, and their scores. It reads no file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, get_args

import attrs
import numpy as np
import pandas as pd

from chauc_sim.forecast.scores import crps, pinball
from chauc_sim.grid.distributions import Quantiles
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.ratings import equipment_limits
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.errors import unknown
from chauc_sim.support.rules import require

Issue = Literal["latest", "day_ahead", "all"]
Split = Literal["lead_h", "asset"]

QUANTITIES = {
    "load_mw": "bus",
    "renewable_mw": "plant",
    "air_temperature_c": "line",
    "wind_speed_m_s": "line",
    "rating_mw": "line",
}
"""What is verified, by its kind of asset. Lines are the DLR lines."""

COLUMNS = [
    *("mean_actual", "bias", "mae", "deviation", "over_estimation_rate"),
    *("pinball", "crps", "coverage", "nominal_coverage", "mean_lead_h"),
]
ISSUE_WORDS = {"latest": "latest issue", "day_ahead": "day-ahead issue", "all": "all issues"}
_TIE = 1e-3  # wider than the log's rounding


@attrs.frozen(eq=False)
class Verified:
    """One quantity's forecasts, with a row for each issue and hour, in the order of issue.

    Attributes:
        rows: The `event` that issued each, its `issued` and `intraday`, and the hour's `time`.
        assets: The ids of the columns.
        forecast: Rows by assets.
        actual: The same; NaN for hours that were not simulated.
        quantiles: By event, any distribution, over all the hours of that issue.
        most: By asset, the equipment limit that cuts off ratings, forecast and actual alike.
    """

    rows: pd.DataFrame
    assets: list[str]
    forecast: Floats
    actual: Floats
    quantiles: Mapping[int, Quantiles]
    most: Floats

    @classmethod
    def of(
        cls,
        grid: Grid,
        quantity: str,
        rows: pd.DataFrame,
        forecast: Floats,
        actual: pd.DataFrame,
        quantiles: Mapping[int, Quantiles],
    ) -> "Verified":
        """`actual` is hourly, by time and asset id."""
        assets = list(actual.columns)
        most = np.full(len(assets), np.inf)
        if quantity.endswith("rating_mw"):
            most = equipment_limits(grid).normal_mw[grid.indices("line", assets)]
        rows = rows.assign(
            step=rows.groupby("event").cumcount(),
            lead_h=(rows["time"] - rows["issued"]).to_numpy() / np.timedelta64(1, "h"),
            simulated=rows["time"].isin(actual.index),
        )
        came = actual.reindex(rows["time"]).to_numpy(float)
        return cls(rows, assets, np.minimum(forecast, most), came, quantiles, most)

    def of_issue(self, issue: Issue) -> "Verified":
        """The simulated hours: each from its latest issue, its latest day-ahead one, or all."""
        rows = self.rows.reset_index(drop=True).query("simulated")
        if issue == "day_ahead":
            rows = rows[~rows["intraday"]]
        if issue != "all":
            rows = rows.drop_duplicates("time", keep="last").sort_values("time")
        kept = rows.index.to_numpy()
        return attrs.evolve(self, rows=rows, forecast=self.forecast[kept], actual=self.actual[kept])

    def of_assets(self, assets: Sequence[str]) -> "Verified":
        kept = np.isin(self.assets, list(assets))
        return Verified(
            self.rows,
            [asset for asset, keep in zip(self.assets, kept, strict=True) if keep],
            self.forecast[:, kept],
            self.actual[:, kept],
            {k: v.map(lambda values: values[..., kept]) for k, v in self.quantiles.items()},
            self.most[kept],
        )

    def summed(self) -> "Verified":
        forecast, actual = (x.sum(axis=1, keepdims=True) for x in (self.forecast, self.actual))
        return Verified(self.rows, ["all"], forecast, actual, {}, np.array([np.inf]))

    def frames(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The forecast and the actual, as times by assets."""
        index = pd.DatetimeIndex(self.rows["time"], name="time")
        return (
            pd.DataFrame(self.forecast, index, self.assets),
            pd.DataFrame(self.actual, index, self.assets),
        )

    def distributions(self) -> Iterator[tuple[Ints, Quantiles]]:
        """The rows of each issue that has a distribution, and that over those rows alone."""
        events, steps = self.rows["event"].to_numpy(), self.rows["step"].to_numpy()
        for event, quantiles in self.quantiles.items():
            if len(rows := np.flatnonzero(events == event)):
                yield rows, attrs.evolve(quantiles, values=quantiles.values[:, steps[rows]])

    def reliability(self) -> pd.Series:
        """How often the actual value lay below a quantile, by how often it should have."""
        counts = []
        for rows, quantiles in self.distributions():
            covered, actual = quantiles.covered, self.actual[rows]
            # A tie counts as half: at an equipment limit, several quantiles are the same.
            error = (np.minimum(quantiles.values, self.most) - actual)[..., covered]
            below = np.where(np.abs(error) < _TIE, 0.5, error > 0).sum(axis=(1, 2))
            columns = {"below": below, "all": len(rows) * covered.sum()}
            counts.append(pd.DataFrame(columns, quantiles.expected_shares))
        if not counts:
            return pd.Series(dtype=float)
        sums = pd.concat(counts).groupby(level=0).sum()
        return (sums["below"] / sums["all"]).dropna()

    def scores(self, by: Split | None) -> dict[Any, dict[str, float]]:
        """By each value of `by`, or else under the one key None."""
        if not self.forecast.size:
            return {}
        cells = self._cell_scores()
        groups: dict[Any, Any] = {None: np.s_[:]}
        if by == "lead_h":
            groups = dict(self.rows.groupby("lead_h").indices)
        elif by == "asset":
            groups = {asset: np.s_[:, n] for n, asset in enumerate(self.assets)}
        return {
            key: {name: _mean(values[where]) for name, values in cells.items()}
            | {"deviation": float(np.std(cells["bias"][where]))}
            for key, where in groups.items()
        }

    def _cell_scores(self) -> dict[str, Floats]:
        """For each row and asset, what the scores are the means of. NaN where one has no sense."""
        error = self.forecast - self.actual
        cells = {
            "mean_actual": self.actual,
            "bias": error,
            "mae": np.abs(error),
            "over_estimation_rate": error > 1e-6,
            "crps": np.abs(error),  # which is that of a forecast with no spread
            "mean_lead_h": np.broadcast_to(self.rows[["lead_h"]].to_numpy(), error.shape),
        }
        if self.quantiles:
            names = "pinball", "coverage", "nominal_coverage"
            cells |= {name: np.full(error.shape, np.nan) for name in names}
        for rows, quantiles in self.distributions():
            where = rows[:, None], np.flatnonzero(quantiles.covered)
            given = attrs.evolve(quantiles, values=quantiles.values[..., quantiles.covered])
            actual, most = self.actual[where], self.most[quantiles.covered]
            values = np.minimum(given.values, most)
            cells["pinball"][where] = pinball(given.levels, values, actual)
            if len(given.levels) > 1:
                cells["crps"][where] = crps(given, actual, most)
                inside = (values[0] - _TIE <= actual) & (actual <= values[-1] + _TIE)
                cells["coverage"][where] = inside
                cells["nominal_coverage"][where] = np.ptp(given.expected_shares)
        return cells


def chosen_issue(issue: Issue | None, by: Split | None) -> Issue:
    """The latest issue is of the shortest leads alone, so a split by lead takes all."""
    require(by in (None, *get_args(Split)), f"by: {unknown('split', by, get_args(Split))}")
    issue = issue or ("all" if by == "lead_h" else "latest")
    require(issue in ISSUE_WORDS, f"issue: {unknown('issue', issue, ISSUE_WORDS)}")
    return issue


def skill(
    grid: Grid, verified: Mapping[str, Verified], issue: Issue, by: Split | None
) -> pd.DataFrame:
    """A row of scores for each quantity. The columns' heading names the issue."""
    farms = [plant.id for plant in grid.plants if plant.kind == "wind"]
    chosen = {name: each.of_issue(issue) for name, each in verified.items()}
    wind = chosen.pop("renewable_mw").of_assets(farms)
    chosen = {"farm_output_mw": wind, "total_wind_mw": wind.summed(), **chosen}
    rows = [
        {"quantity": name, "key": key, **scores}
        for name, each in chosen.items()
        for key, scores in each.scores(by).items()
    ]
    table = pd.DataFrame(rows, columns=["quantity", "key", *COLUMNS]).set_index("quantity")
    # One low quantile is no forecast of the whole distribution.
    table.loc[table.index == "quantile_rating_mw", "crps"] = np.nan
    keys = table.pop("key").rename(by)
    table = table.set_index(keys, append=True) if by else table
    return table.astype(float).rename_axis(columns=ISSUE_WORDS[issue])


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
