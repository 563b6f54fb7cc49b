"""Past forecast errors, and the scenarios, reserve and quantile ratings estimated from them."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cached_property

import attrs
import numpy as np

from chauc_sim.forecast.scenario_reduction import reduce_scenarios, scrambled
from chauc_sim.grid.calendar import times_from
from chauc_sim.grid.conditions import Conditions, ErrorScenarios
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.thermal import Thermal
from chauc_sim.settings import ErrorScenarioSettings, QrfSettings
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.seeds import generator

_SAMPLES_PER_TREE = 20_000


def features(start: datetime, forecast: Conditions, forecast_ratio: Floats, lines: Ints) -> Floats:
    """Steps by lines by features. `forecast_ratio` is the forecast rating over the static one."""
    hour = np.array([[time.hour] for time in times_from(start, len(forecast))])
    weather = forecast.air_temperature_c, forecast.wind_speed_m_s, forecast.wind_angle_deg
    columns = forecast_ratio, *(series[:, lines] for series in weather), hour
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


class RatingForest:
    """A quantile regression forest (QRF), from forecast weather to quantiles of the rating.

    See Meinshausen (2006), Journal of Machine Learning Research 7, 983-999. It is the paper's
    benchmark (section IV-A4). One forest serves all lines, as their ratios of dynamic to static
    rating behave alike.
    """

    def __init__(
        self, inputs: Floats, actual_ratio: Floats, settings: QrfSettings, seed: int
    ) -> None:
        from quantile_forest import RandomForestQuantileRegressor  # scikit-learn is slow to import

        self._mean_ratio = actual_ratio.mean(axis=0)  # tells a windy corridor from a calm one
        self._forest = RandomForestQuantileRegressor(
            settings.trees,
            min_samples_leaf=settings.leaf_size,
            max_samples_leaf=None,
            max_features=0.5,
            max_samples=min(_SAMPLES_PER_TREE, actual_ratio.size),
            random_state=seed % 2**32,
        ).fit(self._rows(inputs), actual_ratio.ravel())

    def quantiles(self, inputs: Floats, levels: Floats) -> Floats:
        """Levels by steps by lines."""
        ratios = self._forest.predict(self._rows(inputs), quantiles=levels.tolist())
        return np.asarray(ratios).T.reshape(len(levels), *inputs.shape[:2])

    def _rows(self, inputs: Floats) -> Floats:
        usual = np.broadcast_to(self._mean_ratio, inputs.shape[:2])
        return np.column_stack([inputs.reshape(usual.size, -1), usual.ravel()])


@attrs.frozen(eq=False)
class Trajectory:
    """One forecast's errors over its horizon, by step. Line arrays cover the DLR lines alone."""

    start: datetime
    renewable_error_mw: Floats
    rating_error_mw: Floats
    load_error_mw: Floats
    features: Floats
    actual_ratio: Floats  # the actual rating over the static one

    @classmethod
    def of(
        cls,
        start: datetime,
        forecast: Conditions,
        forecast_rating_mw: Floats,
        actual: Conditions,
        thermal: Thermal,
        lines: Ints,
    ) -> "Trajectory":
        """`forecast_rating_mw` and `thermal` are of those lines alone."""
        actual_mw, static_mw = thermal.rating_mw(actual.at_lines(lines)), thermal.static_rating_mw
        return cls(
            start,
            forecast.renewable_mw - actual.renewable_mw,
            forecast_rating_mw - actual_mw,
            forecast.load_mw - actual.load_mw,
            features(start, forecast, forecast_rating_mw / static_mw, lines),
            actual_mw / static_mw,
        )


@attrs.frozen(eq=False, slots=False)
class ErrorHistory:
    """Each estimate is computed when first asked for. With no days, the error is taken as zero."""

    grid: Grid
    lines: Ints
    days: Sequence[Trajectory]
    selection: ErrorScenarioSettings
    qrf: QrfSettings
    seed: int

    @cached_property
    def errors_mw(self) -> tuple[Floats, Floats]:
        """Renewable and rating errors, as days by steps by assets."""
        renewable_mw = np.array([day.renewable_error_mw for day in self.days])
        return renewable_mw, np.array([day.rating_error_mw for day in self.days])

    @cached_property
    def covers_load(self) -> bool:
        """Whether there are load errors, and they are to be covered."""
        return self.selection.cover_load and any(day.load_error_mw.any() for day in self.days)

    @cached_property
    def _reduced(self) -> tuple[Ints, Floats]:
        load_mw = self._load_errors_mw(range(len(self.days)))
        return reduce_scenarios(*self.errors_mw, self.selection, load_mw)

    def _load_errors_mw(self, days: Iterable[int]) -> Floats | None:
        """Not kept, as a year of them on a large grid is hundreds of MB."""
        return np.array([self.days[n].load_error_mw for n in days]) if self.covers_load else None

    def scenarios(self, ahead: Ints) -> ErrorScenarios:
        """Error scenarios for steps that lie `ahead` of the beginning of a trajectory."""
        if not self.days:
            return self.errors_on(np.zeros(1, dtype=np.int64), np.ones(1), ahead)
        return self.scrambled(self.errors_on(*self._reduced, ahead))

    def errors_on(self, days: Ints, probability: Floats, ahead: Ints) -> ErrorScenarios:
        """Those of some of its days, as scenarios."""
        shape, grid = (len(days), len(ahead)), self.grid
        rating_mw = np.zeros((*shape, len(grid.lines)))
        if not self.days:
            return ErrorScenarios(probability, np.zeros((*shape, len(grid.plants))), rating_mw)
        renewable_mw, rating_mw[..., self.lines] = (each[days][:, ahead] for each in self.errors_mw)
        if (load_mw := self._load_errors_mw(days.tolist())) is not None:
            load_mw = load_mw[:, ahead]
        return ErrorScenarios(probability, renewable_mw, rating_mw, load_mw)

    def scrambled(self, errors: ErrorScenarios) -> ErrorScenarios:
        """With the correlation broken between each farm and line that the settings name."""
        rating_mw = errors.rating_error_mw.copy()
        for farm_id, line_id in self.selection.scramble:
            farm, line = self.grid.index("plant", farm_id), self.grid.index("line", line_id)
            rng = generator(self.seed, f"scramble {farm_id} {line_id}")
            rating_mw[..., line] = scrambled(
                rating_mw[..., line], errors.renewable_error_mw[..., farm], errors.probability, rng
            )
        return attrs.evolve(errors, rating_error_mw=rating_mw)

    def wind_at_risk_mw(self, level: float) -> float:
        """The `level` quantile of the wind farms' total shortfall against the forecast."""
        if not self.days:
            return 0.0
        return max(float(np.quantile(self.errors_mw[0] @ self.grid.is_wind, level)), 0.0)

    def load_at_risk_mw(self, level: float) -> float:
        """How much that quantile grows when the load error is included, as in net load."""
        if not self.covers_load:
            return 0.0
        load_mw = [day.load_error_mw.sum(axis=1) for day in self.days]
        short_mw = self.errors_mw[0] @ self.grid.is_wind - load_mw
        return max(float(np.quantile(short_mw, level)) - self.wind_at_risk_mw(level), 0.0)

    def forest_quantiles_mw(
        self,
        levels: Floats,
        start: datetime,
        forecast: Conditions,
        rating_mw: Floats,
        thermal: Thermal,
    ) -> Floats:
        """Levels by steps by lines: NaN on lines without DLR, and on all if it has no days."""
        lines, found_mw = self.lines, np.full((len(levels), *rating_mw.shape), np.nan)
        if self.days and len(lines):
            static_mw = thermal.static_rating_mw[lines]
            inputs = features(start, forecast, rating_mw[:, lines] / static_mw, lines)
            found_mw[..., lines] = static_mw * self._forest.quantiles(inputs, levels)
        return found_mw

    @cached_property
    def _forest(self) -> RatingForest:
        inputs = np.concatenate([day.features for day in self.days])
        ratios = np.concatenate([day.actual_ratio for day in self.days])
        return RatingForest(inputs, ratios, self.qrf, self.seed)
