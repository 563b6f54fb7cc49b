"""Scenario reduction: a few weighted error scenarios from a history of daily trajectories."""

import numpy as np
from scipy.spatial.distance import cdist

from chauc_sim.forecast.statistics import correlation, deviation, mean
from chauc_sim.settings import ErrorScenarioSettings
from chauc_sim.support.arrays import Floats, Ints

_PERMUTATIONS = 500


def reduce_scenarios(
    wind_error_mw: Floats,
    rating_error_mw: Floats,
    settings: ErrorScenarioSettings,
    load_error_mw: Floats | None = None,
) -> tuple[Ints, Floats]:
    """Which days to use, and their probabilities. Errors are days by steps by assets.

    It follows section IV-A3 of the paper. The most extreme days come first. Greedy max-min
    selection adds the rest, which is the farthest-first traversal of Gonzalez (1985),
    doi:10.1016/0304-3975(85)90224-5. Each takes the probability of the days nearest to it, with a
    penalty for its distance from the mean.
    """
    given = wind_error_mw, rating_error_mw, load_error_mw
    kinds = [errors for errors in given if errors is not None and errors.any()]
    if not kinds:
        return np.array([0]), np.array([1.0])
    points = _points(kinds)

    totals = [errors.sum(axis=(1, 2)) for errors in kinds]
    rankings = [np.argsort(sign * total, kind="stable") for sign in (-1, 1) for total in totals]
    extremes = list(dict.fromkeys(np.column_stack(rankings).ravel().tolist()))
    chosen: list[int] = extremes[: min(settings.extreme_count, settings.count)]
    centre = points.mean(axis=0, keepdims=True)
    from_centre = np.hstack([np.linalg.norm(point - centre, axis=1) for point in points])
    chosen = chosen or [int(from_centre.argmin())]

    distance = cdist(points[chosen], points)
    while len(chosen) < settings.count and (nearest := distance.min(axis=0)).max() > 0:
        chosen.append(int(nearest.argmax()))
        distance = np.vstack([distance, cdist(points[chosen[-1:]], points)])

    # Max-min picks outliers, so a day's weight falls with its distance from the mean.
    neighbours = np.bincount(distance.argmin(axis=0), minlength=len(chosen))
    size = from_centre[chosen] / max(float(from_centre.mean()), 1e-12)
    weight = neighbours / (1 + settings.deviation_penalty * size**2)
    return np.array(chosen)[weight > 0], weight[weight > 0] / weight.sum()


def _points(kinds: list[Floats]) -> Floats:
    """A row for each day, scaled so that each kind of error has the same norm.

    It is scaled in place, as a year of a large grid is over 100 MB.
    """
    points = np.hstack([errors.reshape(len(errors), -1) for errors in kinds], dtype=float)
    ends = np.cumsum([errors[0].size for errors in kinds])
    for part, errors in zip(np.hsplit(points, ends[:-1]), kinds, strict=True):
        part /= np.linalg.norm(errors)
    return points


def scrambled(
    error_mw: Floats, partner_mw: Floats, probability: Floats, rng: np.random.Generator
) -> Floats:
    """One asset's errors (scenarios by steps), permuted among scenarios to break a correlation.

    Scenarios differ in probability, so of many random permutations it takes the one that best
    removes the correlation while changing the asset's own mean and standard deviation least.
    """
    weight = probability.repeat(error_mw.shape[1])
    orders = [rng.permutation(len(probability)) for _ in range(_PERMUTATIONS)]
    own = error_mw.reshape(-1, 1)
    permuted = np.column_stack([error_mw[order].ravel() for order in orders])
    moved = sum(
        np.abs(statistic(permuted, weight) - statistic(own, weight))
        for statistic in (mean, deviation)
    )
    remaining = np.abs(correlation(partner_mw.reshape(-1, 1), permuted, weight))[0]
    return error_mw[orders[int(np.argmin(remaining + moved / (deviation(own, weight) + 1e-9)))]]
