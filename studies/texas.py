"""What the studies of TX-123BT share: its scenario, and the second version of its data."""

from pathlib import Path

import attrs

from chauc_sim.grid.case import Case

SCENARIOS = Path(__file__).parents[1] / "scenarios"
SCENARIO = SCENARIOS / "tx123bt.toml"
PLACEHOLDERS = {str(n) for n in range(246, 256)}
LIKE_THEIR_NEIGHBOURS_MW = 1207.0


def rerated(case: Case) -> Case:
    """With the ten lines whose 700 MW looks like a placeholder rated as their neighbours are."""
    lines = [
        attrs.evolve(line, static_rating_mw=LIKE_THEIR_NEIGHBOURS_MW)
        if line.id in PLACEHOLDERS
        else line
        for line in case.grid.lines
    ]
    return attrs.evolve(case, grid=attrs.evolve(case.grid, lines=tuple(lines)))
