"""Labels on a map that cover neither one another nor its markers."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

from chauc_sim.reports.style import choose_fonts, literal
from chauc_sim.support.arrays import Floats

# In pixels of the figure.
_GAPS, _PAD, _MARKER_RADIUS = (8, 15, 25, 38, 56, 80, 110, 150), 2, 4
_DIRECTIONS, _POINTS_ALONG = 16, 40
_LONGEST_NAME = 32


class MapLabels:
    """Add the most important first: a label for which there is no room is left out.

    The axes must have their final size and limits. A label also keeps off the `routes`, which are
    pairs of places, and off other labels' leader lines, where it can.
    """

    def __init__(self, axis: Any, markers: Floats, routes: Floats) -> None:
        self._axis, self._renderer = axis, FigureCanvasAgg(axis.figure).get_renderer()  # type: ignore[no-untyped-call]
        self._markers = axis.transData.transform(markers)
        self._strokes = [_along(*axis.transData.transform(route)) for route in routes]
        self._boxes: list[Bbox] = []

    def add(self, name: str, place: Floats, **style: Any) -> None:
        axis, at = self._axis, self._axis.transData.transform(place)
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        text = axis.text(*place, literal(name), ha="center", va="center", **style)
        size = self._size_of(text)
        free = [box for box in self._places_round(at, size) if self._is_free(box)]
        if not free:
            text.remove()
            return
        box = next((box for box in free if self._is_tidy(box, at)), free[0])
        in_data, end = axis.transData.inverted().transform, np.clip(at, box.min, box.max)
        text.set_position(in_data(box.get_points().mean(axis=0)))
        axis.plot(*in_data([at, end]).T, color="#1c2530", linewidth=0.6, scalex=False, scaley=False)
        self._boxes.append(box)
        self._strokes.append(_along(at, end))

    def _size_of(self, text: Any) -> Floats:
        choose_fonts(self._axis.figure)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the page says so, once
            return np.asarray(text.get_window_extent(self._renderer).size + 2 * _PAD)

    def _places_round(self, at: Floats, size: Floats) -> Iterator[Bbox]:
        """Nearest first, and all inside the axes."""
        frame = self._axis.bbox
        for gap in _GAPS:
            for angle in np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False):
                centre = at + np.array([np.sin(angle), np.cos(angle)]) * (gap + size / 2)
                corner = np.clip(centre - size / 2, frame.min, frame.max - size)
                yield Bbox([corner, corner + size])

    def _is_free(self, box: Bbox) -> bool:
        covered = box.padded(_MARKER_RADIUS).count_contains(self._markers)
        return not covered and not any(box.overlaps(other) for other in self._boxes)

    def _is_tidy(self, box: Bbox, at: Floats) -> bool:
        leader = _along(at, np.clip(at, box.min, box.max))
        return not (
            any(box.count_contains(stroke) for stroke in self._strokes)
            or any(other.count_contains(leader) for other in self._boxes)
        )


def _along(one: Floats, other: Floats) -> Floats:
    return np.linspace(one, other, _POINTS_ALONG)
