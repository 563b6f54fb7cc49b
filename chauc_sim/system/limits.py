"""The line limits that a strategy works to: its rating rule's answer, less any derating."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import attrs
import numpy as np

from chauc_sim.clock.messages import Forecast
from chauc_sim.grid.calendar import STEP, stamp, times_from
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.distributions import Quantiles
from chauc_sim.lines.ratings import Rater, Ratings, dynamic_rating_mw, equipment_limits
from chauc_sim.scenario.known_events import Policy
from chauc_sim.scenario.rating_request import RatingRequest, checked
from chauc_sim.support.arrays import Floats, Values
from chauc_sim.support.errors import within
from chauc_sim.support.plugins import blame
from chauc_sim.system.state import SystemState


@attrs.frozen(eq=False)
class Limits:
    """As outcomes by steps by lines.

    A derating factor or a loss-of-life cost guards the conductor, and so goes by `free_mw`: the
    normal limit but for `ceiling_mw`, the equipment's limit or the cap, by steps and lines.
    """

    normal_mw: Floats
    emergency_mw: Floats
    ceiling_mw: Floats
    free_mw: Floats
    rater: Rater


def day_ahead_ratings(system: SystemState, forecast: Forecast) -> Ratings:
    times = times_from(forecast.start, len(forecast.conditions))
    horizon = _Horizon(system, times, forecast.conditions, STEP)
    share = sensed_share(system, times, forecast.conditions)
    quantile_mw = forecast.quantile_rating_mw
    quantile_mw = None if quantile_mw is None else share * quantile_mw
    quantiles = forecast.rating_quantiles and forecast.rating_quantiles.map(lambda mw: share * mw)
    return horizon.limits(share * forecast.rating_mw, quantile_mw, quantiles, day_ahead=True)


def sensed_share(system: SystemState, times: Sequence[datetime], forecast: Conditions) -> Values:
    """What the sensors of lines with sections usually read, over the rating that is forecast."""
    if system.survey is None:
        return 1.0
    equipped = np.asarray(system.known_events.equipped(times).any(axis=0))
    return system.survey.sensed_share(equipped, forecast)


def real_time_ratings(
    system: SystemState,
    times: Sequence[datetime],
    conditions: Conditions,
    rating_mw: Floats,
    span: timedelta,
) -> Limits:
    """Given the dynamic ratings, and like them as outcomes by steps by lines."""
    horizon = _Horizon(system, times, conditions, span)
    outcomes = [horizon.limits(each_mw, None, None, day_ahead=False) for each_mw in rating_mw]
    normal_mw = np.array([each.normal_mw for each in outcomes])
    ceiling_mw = horizon.ceiling_mw()
    return Limits(
        normal_mw,
        np.array([each.emergency_mw for each in outcomes]),
        ceiling_mw,
        horizon.without_ceiling_mw(normal_mw, ceiling_mw, rating_mw),
        horizon.rater,
    )


def sensed_ratings(system: SystemState, times: Sequence[datetime], sensed: Conditions) -> Limits:
    """The one outcome in which the dynamic ratings are those of the sensors' weather."""
    rating_mw = np.atleast_2d(dynamic_rating_mw(system.thermal(times[0]), sensed))
    return real_time_ratings(system, times, sensed, rating_mw[None], system.scenario.real_time.step)


def actual_ratings(
    system: SystemState, times: Sequence[datetime], lines: Conditions, sections: Conditions | None
) -> Ratings:
    """What lines could carry in the weather that came. Every strategy is judged by these."""
    usual_c = system.common_security.emergency_temperature_c
    rater = Rater(system.case, system.thermal(times[0]), usual_c, times, lines)
    if sections is None:
        return rater.actual()
    return rater.actual((system.known_events.piece_loss_of_life(times[0]).thermal, sections))


class _Horizon:
    """Some steps. Where the policy changes among them, each rule is heeded in its own."""

    def __init__(
        self,
        system: SystemState,
        times: Sequence[datetime],
        conditions: Conditions,
        span: timedelta,
    ) -> None:
        known_events, emergency_c = (
            system.known_events,
            system.scenario.security.emergency_temperature_c,
        )
        self._system = system
        self.rater = Rater(
            system.case,
            system.thermal(times[0]),
            emergency_c,
            times,
            conditions,
        )
        self._policies = [known_events.policy(time) for time in times]
        self._has_sensor, self._factor = (
            known_events.has_sensor(times, span),
            known_events.derating(times, span),
        )

    def limits(
        self,
        rating_mw: Floats,
        quantile_mw: Floats | None,
        quantiles: Quantiles | None,
        *,
        day_ahead: bool,
    ) -> Ratings:
        first, *later = dict.fromkeys(self._policies)
        limits = self._ask(first, rating_mw, quantile_mw, quantiles, day_ahead)
        for policy in later:
            steps = np.array([[each == policy] for each in self._policies])
            limits = self._ask(policy, rating_mw, quantile_mw, quantiles, day_ahead).where(
                steps, limits
            )
        return limits.at_most(equipment_limits(self._system.grid)) * self._factor

    def ceiling_mw(self) -> Floats:
        ceiling_mw = equipment_limits(self._system.grid).normal_mw
        if cap := self._system.scenario.dlr.cap:
            capped_mw = self.rater.capped_at(cap).normal_mw
            ceiling_mw = np.where(self._has_sensor, capped_mw, ceiling_mw)
        derated_mw = np.full(self._factor.shape, np.inf)
        np.multiply(ceiling_mw, self._factor, out=derated_mw, where=np.isfinite(ceiling_mw))
        return derated_mw

    def without_ceiling_mw(
        self, normal_mw: Floats, ceiling_mw: Floats, rating_mw: Floats
    ) -> Floats:
        held = self._has_sensor & (normal_mw >= ceiling_mw)
        if not held.any():
            return normal_mw
        share = np.minimum(self._system.case.at("line_limit_share", self.rater.times), 1)
        own_mw = share * self._factor * np.where(held, rating_mw, 0)
        return np.maximum(normal_mw, own_mw)

    def _ask(
        self,
        policy: Policy,
        rating_mw: Floats,
        quantile_mw: Floats | None,
        quantiles: Quantiles | None,
        day_ahead: bool,
    ) -> Ratings:
        system, scenario = self._system, self._system.scenario
        priced = policy.rules.prices_wear and scenario.dlr.price_wear
        held = 1.0 if priced else policy.real_time_margin
        known = RatingRequest(
            day_ahead=day_ahead,
            has_sensor=self._has_sensor.copy(),
            lots_pct=np.array(system.conductors.lots_pct),
            temperature_c=np.array(system.conductors.temperature_c),
            day_ahead_margin=policy.day_ahead_margin,
            real_time_margin=held if scenario.market.real_time_limits == "soft" else None,
            rater=self.rater,
            rating_mw=rating_mw,
            quantile_mw=quantile_mw,
            quantiles=quantiles,
            others_ambient=scenario.dlr.other_lines == "ambient",
            cap=scenario.dlr.cap,
        )
        who = f"the rating rule of strategy {policy.strategy!r} at {stamp(self.rater.times[0])}"
        with within(who), blame("it"):
            return checked(system.rating_rule(policy.strategy)(known), known)
