"""The grid sizes at which the simulator switches methods. None of them changes an optimum."""

from chauc_sim.grid.grid import Grid

_LARGE_BUSES = 400
_VAST_BUSES = 2500
_VAST_FLEET_UNITS = 750
_UNITS_PER_SCALE = 150


def is_large(grid: Grid) -> bool:
    """Whether dense rows of line limits will dominate the time of a solve."""
    return len(grid.buses) > _LARGE_BUSES


def kept_topologies(grid: Grid) -> int:
    """For how many topologies to cache the PTDF and LODF: 100 MB each at 2,000 buses."""
    return 3 if is_large(grid) else 8


def is_vast(grid: Grid) -> bool:
    """Whether a matrix of buses by buses is too large to keep: 50 MB here, and 800 at 10,000."""
    return len(grid.buses) > _VAST_BUSES


def has_vast_fleet(grid: Grid) -> bool:
    """Whether the units' own constraints are enough to make the unit commitment large."""
    return len(grid.units) > _VAST_FLEET_UNITS


def fleet_scale(grid: Grid) -> int:
    """How many decisions to take on in one solve. In a large fleet few of them interact."""
    return 1 + len(grid.units) // _UNITS_PER_SCALE
