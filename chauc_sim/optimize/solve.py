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
from chauc_sim.settings import SolverSettings
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import SolveError

__all__ = ["commit", "day_ahead_lmp", "dispatch", "dispatch_ahead"]

_SOME_MW = 1e-3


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
    """Balance one step in real time, with no thought for the next."""
    result = _secure(step, setpoint, None, settings).now
    if settings.check:
        check_dispatch(step, setpoint, result)
    return result


def dispatch_ahead(
    step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem, settings: SolverSettings
) -> DispatchSolution | None:
    """Balance one step, and prepare for the points after it. None if that cannot be done."""
    try:
        found = (_secure if ahead.firm else _no_worse_now)(step, setpoint, ahead, settings)
    except SolveError:
        return None  # the caps on shedding and dumping could not be kept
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
    found = balance(step, setpoint, ahead, settings)
    if step.security and (shed_mw := found.now.shed_mw.sum()) > _SOME_MW:
        # Insecurity is cheaper than lost load, but a MW shed may relieve several lines at once.
        needed_mw = balance(
            attrs.evolve(step, security=None), setpoint, ahead, settings
        ).now.shed_mw
        if needed_mw.sum() < shed_mw - _SOME_MW:
            found = balance(step, attrs.evolve(setpoint, most_shed_mw=needed_mw), ahead, settings)
    return found


def _no_worse_now(
    step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem, settings: SolverSettings
) -> DispatchSolution | None:
    """Nothing is shed, dumped or put above an emergency rating for the sake of a forecast.

    Nor is anything shed for security.
    """
    found = balance(step, setpoint, ahead, settings)
    if _harm_mw(step, found.now).sum() <= _SOME_MW:
        return found
    needed = balance(attrs.evolve(step, security=None), setpoint, None, settings).now
    if (_harm_mw(step, found.now) > _harm_mw(step, needed) + _SOME_MW).any():
        capped = attrs.evolve(
            setpoint, most_shed_mw=needed.shed_mw, most_over_generation_mw=needed.over_generation_mw
        )
        found = balance(step, capped, ahead, settings)
    above_mw, needed_mw = (_above_clearance_mw(step, each) for each in (found.now, needed))
    return found if above_mw <= needed_mw + _SOME_MW else None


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
    """With shedding and dumping capped, what cannot be done shows in ramps and lines instead."""
    assert found.advisory
    if found.advisory.overrun_mw.sum() + _above_clearance_mw(step, found.now) > _SOME_MW:
        return False
    caps = (
        setpoint.most_shed_mw,
        setpoint.most_over_generation_mw,
        ahead.most_shed_mw,
        ahead.most_over_generation_mw,
    )
    if any(np.sum(0 if mw is None else mw) > _SOME_MW for mw in caps):
        return True  # an overload may be cheaper than the shedding that the schedule planned
    above_mw = np.abs(found.now.flow_mw) - step.limit_mw[0] - _SOME_MW
    if step.loss_of_life:
        above_mw[step.loss_of_life.lines] = 0
    return not (above_mw > (0 if step.margin_mw is None else step.margin_mw)).any()


def balance(
    step: DispatchProblem,
    setpoint: Setpoint,
    ahead: LookAheadProblem | None,
    settings: SolverSettings,
) -> DispatchSolution:
    """One solve, unchecked."""
    gap = START_GAP if settings.gap is None else min(settings.gap, START_GAP)
    if settings.method == "extensive":
        from chauc_sim.optimize.reference import real_time

        return real_time.solve_real_time(step, setpoint, ahead, attrs.evolve(settings, gap=gap))
    return redispatch(step, setpoint, ahead, gap, settings.time_limit_s)
