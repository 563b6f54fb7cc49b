"""Line sections: cutting lines into them, placing them, and reducing their arrays by line."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import attrs
import numpy as np

from chauc_sim.grid.assets import Section
from chauc_sim.grid.geography import bearing_deg, distance_km, near, signed_longitude
from chauc_sim.grid.grid import Grid
from chauc_sim.support import limits
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.rules import require

_SHORTEST_KM = 1e-3


def named(sections: Sequence[Section]) -> tuple[Section, ...]:
    """One with no id is called by its line and its number along it, as in L4/2."""
    counts, found = dict[str, int](), []
    for section in sections:
        counts[section.line] = counts.get(section.line, 0) + 1
        name = section.id or f"{section.line}/{counts[section.line]}"
        found.append(attrs.evolve(section, id=name))
    return tuple(found)


def with_sections(
    grid: Grid, section_km: float | None = None, lines: Collection[str] | None = None
) -> Grid:
    """The grid with some or all lines cut into sections, all placed. Stated sections are kept."""
    if section_km is None and not grid.sections:
        return grid
    counts = np.zeros(len(grid.lines), dtype=np.int64)
    if section_km:
        chosen = grid.overhead & (lines is None or np.isin(grid.ids("line"), list(lines)))
        counts[chosen] = np.rint(grid.length_km / section_km).clip(1)[chosen]
        require(
            counts.sum() <= limits.SECTIONS,
            f"world.section_km: would make {counts.sum():,} sections, and the most is "
            f"{limits.SECTIONS:,}; raise it, or name some lines in world.section_lines",
        )
    sections: list[Section] = []
    for n, line in enumerate(grid.lines):
        if own := grid.sections_by_line.get(line.id) or [Section(line.id)] * counts[n]:
            sections += _placed(grid, n, named(own))
    # Stated, so that rounding in the sum of its sections changes no line's length.
    measured = tuple(
        attrs.evolve(line, length_km=km)
        for line, km in zip(grid.lines, grid.length_km.tolist(), strict=True)
    )
    return attrs.evolve(grid, lines=measured, sections=tuple(sections))


def has_room_for_a_sensor(grid: Grid, line: str) -> bool:
    own = grid.sections_by_line.get(line)
    return not own or any(section.sensor is not False for section in own)


def check_room_for_a_sensor(grid: Grid, line: str) -> None:
    require(
        has_room_for_a_sensor(grid, line),
        f"every section of line {line!r} has sensor = false; leave some blank, or set one to true",
    )


def _placed(grid: Grid, line: int, sections: Sequence[Section]) -> Iterator[Section]:
    """Those with no length share what is left. Those with no place follow the route."""
    name, whole_km = grid.lines[line].id, grid.length_km[line]
    length_km = np.array([section.length_km for section in sections], dtype=float)
    if (unknown := np.isnan(length_km)).any():
        stated_km = np.nansum(length_km)
        require(
            unknown.all() or stated_km < whole_km,
            f"sections: length_km: those of line {name!r} come to {stated_km:g} km of its "
            f"{whole_km:g}, which leaves nothing for the ones that state no length",
        )
        length_km[unknown] = max((whole_km - stated_km) / unknown.sum(), _SHORTEST_KM)
    along = (np.cumsum(length_km) - length_km / 2) / length_km.sum()
    places, bearings = _on_the_route(grid.corners(line), along)
    for section, km, (latitude, longitude), bearing in zip(
        sections, length_km.tolist(), places.tolist(), bearings.tolist(), strict=True
    ):
        found = {"latitude": latitude, "longitude": longitude, "bearing_deg": bearing}
        blank = {key: value for key, value in found.items() if getattr(section, key) is None}
        conductor = section.conductor or grid.lines[line].conductor
        yield attrs.evolve(section, length_km=km, conductor=conductor, **blank)


def _on_the_route(corners: Floats, along: Floats) -> tuple[Floats, Floats]:
    """The place and the bearing at some fractions of a route's length."""
    begins, ends = corners[:-1], near(corners[:-1], corners[1:])
    leg_km = np.maximum(distance_km(begins, ends), 1e-9)
    reached_km, at_km = np.cumsum(leg_km), along * leg_km.sum()
    leg = np.searchsorted(reached_km, at_km)
    short = ((reached_km[leg] - at_km) / leg_km[leg])[:, None]
    places = ends[leg] + short * (begins[leg] - ends[leg])
    places[:, 1] = signed_longitude(places[:, 1])
    return places, bearing_deg(begins[leg], ends[leg])


@attrs.frozen(eq=False, slots=False)
class Chains:
    """Indexes arrays that run over the sections of all lines. An uncut line is one section.

    The grid must come from `with_sections`, which puts sections in the order of their lines.
    """

    grid: Grid

    @classmethod
    def of(cls, grid: Grid) -> "Chains":
        chains: Chains = vars(grid).setdefault("_chains", cls(grid))
        return chains

    @cached_property
    def count(self) -> Ints:
        """The number of sections of each line."""
        by_line = self.grid.sections_by_line
        return np.array([len(by_line.get(line.id, [0])) for line in self.grid.lines], np.int64)

    @cached_property
    def first(self) -> Ints:
        """The index of each line's first section."""
        return np.cumsum(self.count) - self.count

    @cached_property
    def line(self) -> Ints:
        """The line of each section."""
        return np.arange(len(self.count)).repeat(self.count)

    @cached_property
    def is_section(self) -> Bools:
        """Which entries are the grid's own sections, and not uncut lines."""
        return np.isin(self.grid.ids("line"), list(self.grid.sections_by_line))[self.line]

    @cached_property
    def length_share(self) -> Floats:
        """Each section's share of its line's length."""
        length_km = np.ones(len(self.line))
        length_km[self.is_section] = self.grid.column("section", "length_km")
        return length_km / self.total(length_km)[self.line]

    @cached_property
    def several(self) -> Bools:
        """The lines that have more than one section."""
        return self.count > 1

    def pieces(self, line: int) -> slice:
        return slice(self.first[line], self.first[line] + self.count[line])

    def sections(self, line: int) -> list[Section]:
        return self.grid.sections_by_line[self.grid.lines[line].id]

    def total(self, by_section: Floats) -> Floats:
        return np.asarray(np.add.reduceat(by_section, self.first, axis=-1))

    def most(self, by_section: Floats) -> Floats:
        """The maximum over each line's sections. It is NaN only if all of them are."""
        return np.asarray(np.fmax.reduceat(by_section, self.first, axis=-1))

    def least(self, by_section: Floats) -> Floats:
        return np.asarray(np.fmin.reduceat(by_section, self.first, axis=-1))

    def where_least(self, by_section: Floats) -> Ints:
        """The index of the first section with each line's minimum value."""
        lowest = np.flatnonzero(by_section == self.least(by_section)[self.line])
        return lowest[np.searchsorted(lowest, self.first)]
