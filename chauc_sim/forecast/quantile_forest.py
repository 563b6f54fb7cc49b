"""A quantile regression forest from forecast weather to a rating that is rarely too high."""

from datetime import datetime

import numpy as np

from chauc_sim.grid.calendar import times_from
from chauc_sim.grid.conditions import Conditions
from chauc_sim.settings import QrfSettings
from chauc_sim.support.arrays import Floats, Ints

_SAMPLES_PER_TREE = 20_000


def features(start: datetime, forecast: Conditions, rating_share: Floats, lines: Ints) -> Floats:
    """Steps by lines by features. `rating_share` is the forecast rating over the static one."""
    hour = np.array([[time.hour] for time in times_from(start, len(forecast))])
    weather = forecast.air_temperature_c, forecast.wind_speed_m_s, forecast.wind_angle_deg
    columns = rating_share, *(series[:, lines] for series in weather), hour
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


class RatingForest:
    """One forest serves all lines, as ratings relative to the static one behave alike."""

    def __init__(
        self, inputs: Floats, actual_share: Floats, settings: QrfSettings, seed: int
    ) -> None:
        from quantile_forest import RandomForestQuantileRegressor  # scikit-learn is slow to import

        self._level = 1 - settings.confidence
        self._usual_share = actual_share.mean(axis=0)  # tells a windy corridor from a calm one
        self._forest = RandomForestQuantileRegressor(
            settings.trees,
            min_samples_leaf=settings.leaf_size,
            max_samples_leaf=None,
            max_features=0.5,
            max_samples=min(_SAMPLES_PER_TREE, actual_share.size),
            random_state=seed % 2**32,
        ).fit(self._rows(inputs), actual_share.ravel())

    def quantile(self, inputs: Floats) -> Floats:
        shares = self._forest.predict(self._rows(inputs), quantiles=self._level)
        return np.asarray(shares).reshape(inputs.shape[:2])

    def _rows(self, inputs: Floats) -> Floats:
        usual = np.broadcast_to(self._usual_share, inputs.shape[:2])
        return np.column_stack([inputs.reshape(usual.size, -1), usual.ravel()])
