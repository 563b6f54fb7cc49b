"""Error scenarios drawn from a forecaster's distribution, with its errors' correlations kept.

An ensemble's members are scenarios as they stand. Quantiles say nothing of how lines, hours and
farms err together, so they borrow that from past errors by the Schaake shuffle of Clark and others
(2004), Journal of Hydrometeorology 5, 243-262.
"""

import attrs
import numpy as np

from chauc_sim.forecast.answer import Answer
from chauc_sim.forecast.history import ErrorHistory
from chauc_sim.forecast.scenario_reduction import reduce_scenarios
from chauc_sim.grid.conditions import ErrorScenarios
from chauc_sim.grid.distributions import Ensemble, Quantiles, laid_over, middle_levels
from chauc_sim.support.arrays import Floats, Ints


def error_scenarios(answer: Answer, history: ErrorHistory, ahead: Ints) -> ErrorScenarios:
    """For steps that lie `ahead` of the beginning of the history's trajectories."""
    if ensemble := answer.given.ensemble:
        return _of_members(answer, ensemble, history, ahead)
    past, quantiles = history.scenarios(ahead), answer.rating_quantiles
    sensed = np.isin(np.arange(len(history.grid.lines)), history.lines)
    if not quantiles or len(quantiles.levels) < 2 or not (quantiles := quantiles.on_lines(sensed)):
        return past
    if len(past.probability) == 1:
        count = history.selection.count
        past = _chosen(past, np.zeros(count, dtype=np.int64), np.full(count, 1 / count))
    return shuffled(past, quantiles, answer.rating_mw)


def shuffled(template: ErrorScenarios, quantiles: Quantiles, point_mw: Floats) -> ErrorScenarios:
    """Each scenario keeps its rank on every line and in every step, and takes the quantile there.

    That quantile is at the middle of the scenario's own slice of probability. Tied scenarios are
    ranked in the same order everywhere, so with no past errors all lines and hours err together.
    """
    order = np.argsort(-template.rating_error_mw, axis=0, kind="stable")  # lowest rating first
    weight = template.probability[order]
    levels = np.empty(weight.shape)
    np.put_along_axis(levels, order, weight.cumsum(axis=0) - weight / 2, axis=0)
    error_mw = laid_over(template.rating_error_mw, point_mw - quantiles.at(levels))
    return attrs.evolve(template, rating_error_mw=error_mw)


def _of_members(
    answer: Answer, ensemble: Ensemble, history: ErrorHistory, ahead: Ints
) -> ErrorScenarios:
    """What the members leave out comes from past days, each matched with a member."""
    given: dict[str, Floats] = {}
    if (rating_mw := answer.member_rating_mw) is not None:
        sensed = np.isin(np.arange(rating_mw.shape[-1]), history.lines)
        given["rating_error_mw"] = np.where(sensed, answer.rating_mw - rating_mw, np.nan)
    if ensemble.renewable_mw is not None:
        given["renewable_error_mw"] = answer.conditions.renewable_mw - ensemble.renewable_mw
    if ensemble.load_mw is not None:
        given["load_error_mw"] = answer.conditions.load_mw - ensemble.load_mw
    if not any(np.isfinite(errors).any() for errors in given.values()):
        return history.scenarios(ahead)
    count = len(ensemble)
    days = _matching_days(given, history, ahead)
    errors = history.errors_on(days, np.full(count, 1 / count), ahead)
    if "rating_error_mw" in given:
        given["rating_error_mw"] = laid_over(errors.rating_error_mw, given["rating_error_mw"])
    errors = attrs.evolve(errors, **given)
    if count > history.selection.count:
        kinds = errors.renewable_error_mw, errors.rating_error_mw
        errors = _chosen(errors, *reduce_scenarios(*kinds, history.selection, errors.load_error_mw))
    return history.scrambled(errors)


def _matching_days(given: dict[str, Floats], history: ErrorHistory, ahead: Ints) -> Ints:
    """For each member, the past day whose total error has the rank that the member's has.

    The errors are of the first kind that the ensemble gives, so a member with low ratings meets a
    day on which ratings were over-forecast, and the farms' errors of that day.
    """
    name, members_mw = next((k, v) for k, v in given.items() if np.isfinite(v).any())
    if not history.days:
        return np.zeros(len(members_mw), dtype=np.int64)
    covered = np.isfinite(members_mw[0, 0])
    columns = covered[history.lines] if name == "rating_error_mw" else covered
    totals_mw = [getattr(day, name)[ahead][:, columns].sum() for day in history.days]
    ranks = np.nansum(members_mw, axis=(1, 2)).argsort(kind="stable").argsort()
    places = (middle_levels(len(ranks))[ranks] * len(totals_mw)).astype(np.int64)
    return np.asarray(np.argsort(totals_mw, kind="stable")[places])


def _chosen(errors: ErrorScenarios, rows: Ints, probability: Floats) -> ErrorScenarios:
    load_mw = None if errors.load_error_mw is None else errors.load_error_mw[rows]
    return ErrorScenarios(
        probability, errors.renewable_error_mw[rows], errors.rating_error_mw[rows], load_mw
    )
