"""The questions that agents ask, answered by the chosen method and then checked."""

import attrs
import numpy as np

from chauc_sim.grid.operation import Commitment, Redispatch
from chauc_sim.optimize.checker import check_advisory, check_commitment, check_dispatch
from chauc_sim.optimize.commitment.budget import Tell
from chauc_sim.optimize.commitment.lmp import day_ahead_lmp
from chauc_sim.optimize.commitment.search import solve_decomposed
from chauc_sim.optimize.look_ahead import DispatchSolution, LookAheadProblem
from chauc_sim.optimize.problem import CommitmentProblem, DispatchProblem, Setpoint
from chauc_sim.optimize.real_time.dispatch import START_GAP, redispatch
from chauc_sim.optimize.sced import SOME_MW, never_shedding_for_security
from chauc_sim.settings import SolverSettings
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InfeasibleError, SolveError

__all__ = ["commit", "day_ahead_lmp", "dispatch", "dispatch_ahead"]


def commit(
    problem: CommitmentProblem,
    settings: SolverSettings,
    tell: Tell | None = None,
    audit: bool = False,
) -> Commitment:
    """Solve the security-constrained unit commitment (SCUC) of a horizon.

    An `audit` also measures what a harder search gains.
    """
    if settings.method == "extensive":
        from chauc_sim.optimize.reference import extensive  # Pyomo takes a second to import

        commitment = extensive.solve_extensive(problem, settings)
    else:
        commitment = solve_decomposed(problem, settings, tell, audit)
    if settings.check:
        check_commitment(problem, commitment)
    return commitment


def dispatch(step: DispatchProblem, setpoint: Setpoint, settings: SolverSettings) -> Redispatch:
    """Solve the security-constrained economic dispatch (SCED) of one step, with no look-ahead."""
    result = _secure(step, setpoint, None, settings).now
    if settings.check:
        check_dispatch(step, setpoint, result)
    return result


def dispatch_ahead(
    step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem, settings: SolverSettings
) -> DispatchSolution | None:
    """Solve the SCED of one step and its advisory intervals.

    None if that is infeasible within its caps. A solver that fails raises a `SolveError`.
    """
    try:
        found = (_secure if ahead.firm else _no_worse_now)(step, setpoint, ahead, settings)
    except InfeasibleError:
        return None
    if not found or (ahead.firm and not _keeps_to_the_plan(step, setpoint, ahead, found)):
        return None
    if settings.check:
        assert found.advisory
        check_dispatch(step, setpoint, found.now)
        check_advisory(ahead, found.now, found.advisory)
    return found


def _secure(
    step: DispatchProblem,
    setpoint: Setpoint,
    ahead: LookAheadProblem | None,
    settings: SolverSettings,
) -> DispatchSolution:
    def solve(secure: bool, most_shed_mw: Floats | None) -> DispatchSolution:
        asked = step if secure else attrs.evolve(step, security=None)
        capped = (
            setpoint if most_shed_mw is None else attrs.evolve(setpoint, most_shed_mw=most_shed_mw)
        )
        return solve_sced(asked, capped, ahead, settings)

    if not step.security:
        return solve(True, None)
    return never_shedding_for_security(solve, lambda found: found.now.shed_mw)


def _no_worse_now(
    step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem, settings: SolverSettings
) -> DispatchSolution | None:
    """No shedding, over-generation or flow above an emergency rating is for a forecast's sake.

    Nor is anything shed for security.
    """
    found = solve_sced(step, setpoint, ahead, settings)
    if _harm_mw(step, found.now).sum() <= SOME_MW:
        return found
    needed = solve_sced(attrs.evolve(step, security=None), setpoint, None, settings).now
    if (_harm_mw(step, found.now) > _harm_mw(step, needed) + SOME_MW).any():
        capped = attrs.evolve(
            setpoint, most_shed_mw=needed.shed_mw, most_over_generation_mw=needed.over_generation_mw
        )
        found = solve_sced(step, capped, ahead, settings)
    above_mw, needed_mw = (_above_clearance_mw(step, each) for each in (found.now, needed))
    return found if above_mw <= needed_mw + SOME_MW else None


def _harm_mw(step: DispatchProblem, result: Redispatch) -> Floats:
    slacks = result.shed_mw.sum(), result.over_generation_mw.sum()
    return np.array([*slacks, _above_clearance_mw(step, result)])


def _above_clearance_mw(step: DispatchProblem, result: Redispatch) -> float:
    if step.clearance_mw is None:
        return 0.0
    return float(np.fmax(np.abs(result.flow_mw) - step.limit_mw[0] - step.clearance_mw, 0).sum())


def _keeps_to_the_plan(
    step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem, found: DispatchSolution
) -> bool:
    """With shedding and over-generation capped, what cannot be done shows in ramps and lines."""
    assert found.advisory
    if found.advisory.overrun_mw.sum() + _above_clearance_mw(step, found.now) > SOME_MW:
        return False
    caps = (
        setpoint.most_shed_mw,
        setpoint.most_over_generation_mw,
        ahead.most_shed_mw,
        ahead.most_over_generation_mw,
    )
    if any(np.sum(0 if mw is None else mw) > SOME_MW for mw in caps):
        return True  # an overload may be cheaper than the shedding that the schedule planned
    above_mw = np.abs(found.now.flow_mw) - step.limit_mw[0] - SOME_MW
    if step.loss_of_life:
        above_mw[step.loss_of_life.lines] = 0
    return not (above_mw > (0 if step.margin_mw is None else step.margin_mw)).any()


def solve_sced(
    step: DispatchProblem,
    setpoint: Setpoint,
    ahead: LookAheadProblem | None,
    settings: SolverSettings,
) -> DispatchSolution:
    """Unchecked. If the solver fails, it is given the problem once more."""
    try:
        return _solve_once(step, setpoint, ahead, settings)
    except InfeasibleError:
        raise
    except SolveError:
        # With no limits foreseen its rows come in another order, and it has all the time it needs.
        unhurried = attrs.evolve(settings, time_limit_s=None)
        return _solve_once(step, attrs.evolve(setpoint, likely=()), ahead, unhurried)


def _solve_once(
    step: DispatchProblem,
    setpoint: Setpoint,
    ahead: LookAheadProblem | None,
    settings: SolverSettings,
) -> DispatchSolution:
    gap = START_GAP if settings.gap is None else min(settings.gap, START_GAP)
    if settings.method == "extensive":
        from chauc_sim.optimize.reference import real_time

        return real_time.solve_real_time(step, setpoint, ahead, attrs.evolve(settings, gap=gap))
    return redispatch(step, setpoint, ahead, gap, settings.time_limit_s)
