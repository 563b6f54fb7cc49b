"""What the lines' sensors measure: the weather at their own sections, late and with an error."""

from datetime import datetime

import attrs
import numpy as np

from chauc_sim.clock.messages import Observation
from chauc_sim.grid.conditions import Conditions
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.seeds import generator
from chauc_sim.system.state import SystemState


def sensed_pieces(system: SystemState, time: datetime) -> Bools:
    """Those with a working sensor. A line in one piece is known as a whole, as its weather is."""
    assert system.survey
    return system.survey.with_sensors(system.known_events.has_sensor([time])[0])


def as_sensed(system: SystemState, seen: Observation) -> Conditions:
    """Each line's weather at the sensor that rates lowest, or with none, its general weather."""
    if (found := seen.sections) is None or system.survey is None:
        return seen.conditions
    if seen in system.sensed:
        return system.sensed[seen]
    chains, known_events, sensed = (
        system.survey.chains,
        system.known_events,
        sensed_pieces(system, seen.start),
    )
    lowest = chains.where_least(np.where(sensed, found.rating_mw, np.inf))
    weather = {
        name: np.where(sensed[lowest], values[lowest], getattr(found.general, name))
        for name, values in found.means.weather().items()
    }
    pieces, thermal = (
        known_events.piece_loss_of_life(seen.start).thermal,
        known_events.loss_of_life(seen.start).thermal,
    )
    if (other := sensed[lowest] & ~np.isclose(pieces.size_mw[lowest], thermal.size_mw)).any():
        # Lines are rated by their weakest conductor, so a stronger one counts as more wind on that.
        air_c, sun_w_m2 = weather["air_temperature_c"], weather["irradiance_w_m2"]
        wind_m_s = thermal.effective_wind_m_s(air_c, sun_w_m2, found.rating_mw[lowest])
        weather["wind_speed_m_s"][other], weather["wind_angle_deg"][other] = wind_m_s[other], 90
    return system.sensed.setdefault(seen, attrs.evolve(seen.conditions, **weather))


class Sensors:
    """The weather that is known at the beginning of each step."""

    def __init__(self, system: SystemState) -> None:
        self._system, self._settings = system, system.scenario.real_time
        self.last: dict[str, Floats] | None = None

    def read(self, time: datetime, actual: Conditions) -> Conditions | None:
        """A step's load and output, with the measured weather. Ask once for each step, in order.

        There is none in the first step, if sensors tell of the step before.
        """
        weather, self.last = self.last, actual.weather()
        if self._settings.sensors == "present":
            weather = self.last
        if weather is None:
            return None
        measured = attrs.evolve(actual, **weather)
        if error := self._settings.sensor_error:
            rng = generator(self._system.scenario.seed, "sensor error", time)
            factor = np.exp(error * rng.standard_normal(len(measured.wind_speed_m_s)))
            return attrs.evolve(measured, wind_speed_m_s=measured.wind_speed_m_s * factor)
        return measured
