"""Which branches are overhead lines. Only those get a conductor, to be rated by the weather."""

import math
from collections.abc import Sequence

import attrs

from chauc_sim.grid.grid import BASE_MVA
from chauc_sim.importers.notes import Notes

TIE_PU = 1e-4
"""PSS/E's usual threshold for a line of zero impedance, THRSHZ."""

_SHORT_KM = 2.0  # some tools give every branch a length of 1
_CABLE_OHM = 60.0  # of surge impedance; an overhead circuit has over 200


@attrs.frozen
class Impedance:
    """A branch in per unit of our base. Its voltage is 0, and its length None, if not stated."""

    reactance_pu: float
    resistance_pu: float
    susceptance_pu: float = 0.0
    voltage_kv: float = 0.0
    length_km: float | None = None


class OverheadTest:
    """No resistance is a sign only in a grid where most branches have one."""

    def __init__(self, resistances: Sequence[float], notes: Notes) -> None:
        self._notes = notes
        self._states_resistance = 2 * sum(map(bool, resistances)) > len(resistances)

    def passes(self, name: str, branch: Impedance, known_kind: str | None = None) -> bool:
        """`known_kind` is what the file says that it is, if that is not a line."""
        if kind := known_kind or self._kind(branch):
            self._notes.add(f"{kind}, which have no conductor", name)
        elif branch.susceptance_pu > 0 and branch.voltage_kv > 0:
            base_ohm = branch.voltage_kv * branch.voltage_kv / BASE_MVA
            surge_ohm = base_ohm * math.sqrt(branch.reactance_pu / branch.susceptance_pu)
            self._notes.add(
                "lines with a cable's charging, taken as overhead",
                name,
                surge_ohm < _CABLE_OHM,
                why="if one is underground, set its conductor to none in the table of lines",
            )
        return not kind

    def _kind(self, branch: Impedance) -> str | None:
        if branch.reactance_pu < 0:
            return "series capacitors"
        is_long = (branch.length_km or 0) > _SHORT_KM
        if branch.reactance_pu <= TIE_PU * (1 + 1e-9) and not (is_long and branch.resistance_pu):
            return "ties"
        lossless = not (branch.resistance_pu or branch.susceptance_pu)
        if self._states_resistance and lossless and not is_long:
            return "reactors and other branches with no resistance"
        return None
