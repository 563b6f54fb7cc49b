"""Expected contingency cost: each line outage's probability, times its overload at VOLL.

    cost = VOLL * sum over steps and outages c of  q[c] * hours * sum over lines of overload[l, c]

q is the line's unavailability, and the overload is what its loss would add to line l above its
emergency rating, by the line outage distribution factors (LODF). Pricing all of it at the value of
lost load (VOLL) takes each MW of overload to be cleared by shedding a MW. It leaves out cascades,
two outages at once, and any outage that splits the grid.
"""

from datetime import date, datetime
from types import SimpleNamespace
from typing import cast

import numpy as np
import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.analysis.shedding import shedding
from chauc_sim.grid import contingency
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import LINE_SERIES
from chauc_sim.grid.network import Network, network
from chauc_sim.lines.ratings import Rater
from chauc_sim.scenario.forced_outages import forced_outages, unavailability
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.support.arrays import Floats
from chauc_sim.world.along_lines import as_conditions

COLUMNS = ["expected_contingency_usd", "outage_shed_usd", "unpaid_contingency_usd"]
_FACTORS_AT_ONCE = 2_000_000


def expected_overload_mw(
    net: Network, probability: Floats, flow_mw: Floats, emergency_mw: Floats
) -> Floats:
    """Each step's post-contingency overload, summed over lines and weighted by its probability.

    Times the step's hours and VOLL, it is the expected contingency cost. Flow that is above an
    emergency rating before any outage is not an outage's doing, and does not count.

    Args:
        net: The network in those steps.
        probability: Of each line's outage, such as its `unavailability`; 0 leaves it out.
        flow_mw: Steps by lines.
        emergency_mw: The emergency ratings, as steps by lines.
    """
    probability = probability * net.credible
    allowed_mw = np.maximum(emergency_mw, np.abs(flow_mw))
    over = contingency.worst_overloads(net, probability > 0, flow_mw, allowed_mw)
    expected_mw = np.zeros(len(flow_mw))
    at_once = max(_FACTORS_AT_ONCE // max(len(probability), 1), 1)
    for first in range(0, len(over.line), at_once):
        step, line = over.block[first : first + at_once], over.line[first : first + at_once]
        lines, which = np.unique(line, return_inverse=True)
        after_mw = flow_mw[step, line, None] + net.lodf(lines)[which] * flow_mw[step]
        excess_mw = (np.abs(after_mw) - allowed_mw[step, line, None]).clip(0)
        np.add.at(expected_mw, step, excess_mw @ probability)
    return expected_mw


def by_day(records: Records, strategy: str) -> pd.DataFrame:
    """A strategy's contingency cost on each `day`, at the actual ratings and the run's VOLL.

    `expected_contingency_usd` is the whole of it. A run that draws outages has paid for some
    already: `outage_shed_usd` is the load that they shed, which is in its total. So that nothing
    counts twice, only `unpaid_contingency_usd` may be added to that total. It is the rest, if
    any, spread over the days as the whole is.
    """
    return records.cached(("contingency", strategy), lambda: _by_day(records, strategy)).copy()


def _by_day(records: Records, strategy: str) -> pd.DataFrame:
    known_events, voll = (
        records.known_events(strategy),
        records.scenario.market.lost_load_usd_per_mwh,
    )
    settled = records.settlements(strategy)
    days = [date.fromisoformat(each["day"]) for each in settled]
    # Where the ledger found no N-1 overload there is none to weigh. Earlier formats did not look.
    expected_usd = voll * np.array(
        [
            0.0
            if each["true_insecure_mwh"] == 0
            else _day_mwh(records, strategy, known_events, day)
            for day, each in zip(days, settled, strict=True)
        ]
    )
    shed_mwh = _shed_by_drawn_outages_mwh(records, strategy).reindex(days, fill_value=0.0)
    paid_usd = np.asarray(voll * shed_mwh, dtype=np.float64)
    amounts_usd = expected_usd, paid_usd, unpaid_usd(expected_usd, paid_usd)
    return pd.DataFrame(
        {"day": pd.to_datetime(days), **dict(zip(COLUMNS, amounts_usd, strict=True))}
    )


def unpaid_usd(expected_usd: Floats, paid_usd: Floats) -> Floats:
    """By day, what is left of the expected cost once all that drawn outages paid is taken off."""
    share = max(1 - paid_usd.sum() / expected_usd.sum(), 0) if expected_usd.any() else 0
    return np.asarray(share * expected_usd)


def _probability(records: Records, strategy: str) -> Floats:
    """Of the outages by which the ledger measures N-1 overload."""
    grid = records.grid_of(strategy)
    return unavailability(grid) * contingency.watched(grid, records.scenario.security.contingencies)


def _day_mwh(records: Records, strategy: str, known_events: KnownEvents, day: date) -> float:
    """The log has a line's worst section's weather, from which its emergency rating follows."""
    grid, scenario = records.grid_of(strategy), records.scenario
    if not grid.lines:
        return 0.0
    ((stamps, weather),) = records.by_day(strategy, "observation_line", LINE_SERIES, [day])
    ((_, flows),) = records.by_day(strategy, "dispatch_line", ["flow_mw"], [day])
    times: list[datetime] = stamps.astype("datetime64[us]").tolist()
    in_service, probability = known_events.in_service(times), _probability(records, strategy)
    alike: dict[tuple[bytes, int], list[int]] = {}  # the steps with one network and conductors
    for t, time in enumerate(times):
        key = in_service[t].tobytes(), id(known_events.loss_of_life(time))
        alike.setdefault(key, []).append(t)
    total_mw = 0.0
    for steps in alike.values():
        rater = Rater(
            cast(Case, SimpleNamespace(grid=grid)),  # actual ratings need no more of a case
            known_events.loss_of_life(times[steps[0]]).thermal,
            scenario.security.emergency_temperature_c,
            [times[t] for t in steps],
            as_conditions({name: values[steps] for name, values in weather.items()}),
        )
        net, flow_mw = network(grid, in_service[steps[0]]), flows["flow_mw"][steps]
        total_mw += expected_overload_mw(
            net, probability, flow_mw, rater.actual().emergency_mw
        ).sum()
    return total_mw * scenario.real_time.step_h


def _shed_by_drawn_outages_mwh(records: Records, strategy: str) -> "pd.Series[float]":
    """By day, from the outages that the expected cost covers."""
    scenario, grid = records.scenario, records.grid
    if not scenario.world.line_outages or (steps := shedding(records, strategy)).empty:
        return pd.Series(dtype=float)
    covered = (_probability(records, strategy) > 0) & network(records.grid_of(strategy)).credible
    time, struck = steps["time"], np.zeros(len(steps), dtype=bool)
    days = (records.ends[strategy] - records.start).days
    for outage in forced_outages(grid, scenario.seed, records.start, days):
        if covered[grid.index("line", outage.line)]:
            struck |= (time >= outage.at) & (time < outage.until)
    steps = steps[struck & steps["cause"].isin(["outage", "not recorded"])]
    return scenario.real_time.step_h * steps.groupby(steps["time"].dt.date)["shed_mw"].sum()
