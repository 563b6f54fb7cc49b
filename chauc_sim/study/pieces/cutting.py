"""Where a run is cut, and the members that its pieces are."""

from datetime import date

import attrs

from chauc_sim.grid.calendar import DAY
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.study.engine import Member
from chauc_sim.support.rules import require

FOLDER = "pieces"


@attrs.frozen(eq=False)
class Piece:
    """The days of its member before `first` are a warm-up, and are thrown away."""

    first: date
    member: Member


def seams_of(scenario: Scenario, pieces: int, warm_up_days: int) -> tuple[date, ...]:
    """So that all pieces have about as many days to simulate. The first needs no warm-up."""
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


def pieces_of(whole: Member, seams: tuple[date, ...], warm_up_days: int) -> list[Piece]:
    """The first is written straight into the strategy's folder, and the others inside that."""
    start = whole.scenario.start
    assert start
    pieces = []
    for first, end in zip((start, *seams), (*seams, whole.end), strict=True):
        begin = max(first - warm_up_days * DAY, start)
        scenario = attrs.evolve(whole.scenario, start=begin, days=(end - begin).days)
        folder = whole.folder if first == start else whole.folder / FOLDER / str(first)
        pieces.append(Piece(first, Member(scenario, whole.strategy, folder, start)))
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
