"""A stochastic weather generator, for cases with no weather or load. Nothing here is measured.

Each series is a seasonal and a diurnal cycle, plus an anomaly that is a Gaussian random field in
space and first-order autoregressive, AR(1), in time. Wind speed is lognormal.
"""

from datetime import datetime

import attrs
import numpy as np
import pandas as pd

from chauc_sim.conductor import sun
from chauc_sim.grid.calendar import STEP, STEP_H, Calendar
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.geography import bearing_deg
from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Floats, Values, autoregressive
from chauc_sim.support.seeds import generator
from chauc_sim.world.fields import GaussianField
from chauc_sim.world.wind import at_height_m_s, farm_share

SHELTER = 0.4
"""The wind at a line's least windy span, which sets its rating, over the wind in the open."""

_HUB_HEIGHT_M = 100.0
_SOLAR_YIELD = 0.8  # of capacity with the sun overhead, for cloud and losses


@attrs.frozen(eq=False)
class Climate:
    """A warm inland climate at each bus, by step. Wind is at 10 m; `demand` peaks near 1."""

    air_temperature_c: Floats
    wind_speed_m_s: Floats
    wind_direction_deg: Floats
    demand: Floats

    @classmethod
    def drawn(
        cls, grid: Grid, calendar: Calendar, seed: int, usual_wind_m_s: Values = 4.0
    ) -> "Climate":
        first = (calendar.start - datetime(calendar.start.year, 1, 1)) // STEP
        hour = STEP_H * (first + np.arange(calendar.steps))[:, None]
        summer = np.cos(2 * np.pi * (hour / 24 - 200) / 365) * np.where(
            grid.bus_places[:, 0] < 0, -1, 1
        )
        afternoon = np.cos(2 * np.pi * (hour - 16) / 24)

        def field(purpose: str, correlation_km: float, timescale_h: float) -> Floats:
            shocks = generator(seed, purpose).standard_normal((calendar.steps, len(grid.buses)))
            shocks = GaussianField(grid, correlation_km).correlate(shocks)
            phi = np.exp(-STEP_H / timescale_h)
            shocks[1:] *= np.sqrt(1 - phi**2)
            return autoregressive(shocks, phi)

        air_c = 19 + 10.5 * summer + 5.5 * afternoon + 3.5 * field("air", 1500, 60)
        wind_m_s = usual_wind_m_s * np.exp(
            0.42 * field("wind", 450, 14) - 0.1 * summer - 0.08 * afternoon
        )
        discomfort_c = np.maximum(air_c - 20, 0.6 * (12 - air_c)).clip(0)
        demand = 0.52 + 0.07 * afternoon + 0.018 * discomfort_c + 0.012 * field("load", 500, 6)
        return cls(air_c, wind_m_s, 180 + 55 * field("direction", 1500, 20), demand)

    @property
    def load_shape(self) -> Floats:
        """Steps by one: all buses' demand over its peak."""
        mean = self.demand.mean(axis=1, keepdims=True)
        return np.asarray(mean / mean.max())

    def output_share(self, grid: Grid, calendar: Calendar) -> Floats:
        """Each plant's output over its capacity: by the wind, or else by the height of the sun."""
        hub_m_s = at_height_m_s(self.wind_speed_m_s[:, grid.plant_bus], 10, _HUB_HEIGHT_M)
        times = pd.date_range(calendar.start, periods=calendar.steps, freq=STEP)
        day, hour = (part.to_numpy(float)[:, None] for part in (times.day_of_year, times.hour))
        sunshine = sun.height(day, hour + STEP_H / 2, grid.bus_places[grid.plant_bus, 0]).clip(0)
        return np.where(grid.is_wind, farm_share(hub_m_s), _SOLAR_YIELD * sunshine).round(4)

    def conditions(self, grid: Grid, load_mw: Floats, renewable_mw: Floats) -> Conditions:
        """With each line's weather taken halfway between its buses."""

        def at_lines(values: Floats) -> Floats:
            return (values[:, grid.from_bus] + values[:, grid.to_bus]) / 2

        axis_deg = bearing_deg(grid.bus_places[grid.from_bus], grid.bus_places[grid.to_bus])
        angle_deg = (at_lines(self.wind_direction_deg) - axis_deg) % 180
        weather = (
            at_lines(self.air_temperature_c),
            SHELTER * at_lines(self.wind_speed_m_s),
            angle_deg,
        )
        # Rounded, so that a case survives a trip through CSV and other maths libraries unchanged.
        air_c, wind_m_s, angle_deg = (series.round(2, out=series) for series in weather)
        return Conditions(
            load_mw,
            renewable_mw,
            air_c,
            wind_m_s,
            angle_deg,
            np.broadcast_to(grid.irradiance_w_m2, angle_deg.shape),
        )
