"""Warnings that a run's ratings or temperatures went beyond what its model can be trusted for."""

from chauc_sim.analysis import conductors, tables
from chauc_sim.analysis.congestion import uncapped
from chauc_sim.analysis.run import Run
from chauc_sim.conductor.annealing import TRUSTED_TO_C
from chauc_sim.reading.table import listed
from chauc_sim.scenario.built_in_strategies import label

_TYPICAL_CAP = 1.3


def cautions(run: Run, *, with_keys: bool = False) -> list[str]:
    """`with_keys` names the settings to change, for the person who made the run."""
    return list(filter(None, [_clearance(run), _unlimited(run, with_keys), _extrapolated(run)]))


def _clearance(run: Run) -> str:
    each = []
    for name in run.records.begun:
        lines = conductors.clearance(run.records, name).query("clearance_violation_hours > 0")
        if len(lines):
            each.append(
                f"under {label(name)}, line {listed(list(lines['line']))} for "
                f"{lines['clearance_violation_hours'].sum():g} line-hours, by up to "
                f"{lines['clearance_deficit_m'].max():.2f} m"
            )
    return f"Conductors hung below their least clearance: {'; '.join(each)}." * bool(each)


def _unlimited(run: Run, with_keys: bool) -> str:
    limits = uncapped(run.records, tables.rating_limits(run), _TYPICAL_CAP)
    if limits.empty:
        return ""
    return (
        f"Ratings rose to {limits['max_ratio'].max():.2f} times the ambient-adjusted ones, and "
        f"past {_TYPICAL_CAP:g} on line {listed(list(limits['line'].unique()))}, with nothing but "
        "the conductor to limit them. Real lines end in breakers and switches that wind does not "
        "cool, so the saving is likely overstated"
        f"{': state equipment_limit_mw, or set dlr.cap' * with_keys}."
    )


def _extrapolated(run: Run) -> str:
    totals = run.totals[run.totals["extrapolated_line_hours"] > 0]
    share = totals["extrapolated_wear_usd"] / totals["depreciation_all_lines_usd"].clip(lower=1e-9)
    each = [
        f"{share[str(name)]:.0%} of {label(str(name))}'s loss of life, in {hours:g} line-hours"
        for name, hours in totals["extrapolated_line_hours"].round(2).items()
    ]
    return (
        f"Above {TRUSTED_TO_C:g} C we do not trust the annealing equations. Steps that hot hold "
        f"{'; '.join(each)}."
    ) * bool(each)
