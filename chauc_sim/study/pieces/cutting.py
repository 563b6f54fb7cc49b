"""Where a run is cut, and the members that its pieces are."""

from datetime import date

import attrs

from chauc_sim.grid.calendar import DAY
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.study.engine import Member
from chauc_sim.support.rules import require

FOLDER = "pieces"


def seams_of(scenario: Scenario, pieces: int, warm_up_days: int) -> tuple[date, ...]:
    """The first day of each later piece. With warm-ups, all pieces are about equally long."""
    assert scenario.start and scenario.days
    require(pieces >= 1, f"pieces: must be at least 1, not {pieces}")
    require(warm_up_days >= 1, f"warm_up_days: must be at least 1, not {warm_up_days}")
    if pieces == 1:
        return ()
    own_days = (scenario.days - warm_up_days) / pieces
    require(
        own_days >= 1,
        f"pieces: {pieces} need at least {pieces + warm_up_days} days, and the run has "
        f"{scenario.days}",
    )
    for name in scenario.strategies:
        _check_can_be_cut(scenario.of(name))
    days = (warm_up_days + int(n * own_days + 0.5) for n in range(1, pieces))
    return tuple(scenario.start + each * DAY for each in days)


def pieces_of(whole: Member, seams: tuple[date, ...], warm_up_days: int) -> list[Member]:
    """The first piece is written into the strategy's folder, and the others into subfolders."""
    start = whole.scenario.start
    assert start
    pieces = []
    for first, end in zip((start, *seams), (*seams, whole.end), strict=True):
        begin = max(first - warm_up_days * DAY, start)
        scenario = attrs.evolve(whole.scenario, start=begin, days=(end - begin).days)
        folder = whole.folder if first == start else whole.folder / FOLDER / str(first)
        pieces.append(Member(scenario, whole.strategy, folder, start, (first - begin).days))
    return pieces


def _check_can_be_cut(scenario: Scenario) -> None:
    require(
        not scenario.agents,
        f"pieces: what agent {next(iter(scenario.agents), '')!r} remembers or publishes cannot be "
        "carried from one piece to the next; run it in one piece",
    )
    require(
        max(scenario.market.recommit_hours, default=0) <= scenario.market.gate_hour,
        "pieces: a re-commitment after market.gate_hour would schedule across a seam; run it in "
        "one piece",
    )
