"""What all figures share: panels, colours, and fonts for users' names in any script."""

import itertools
from collections.abc import Iterable
from functools import cache
from typing import Any

import matplotlib.dates
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from chauc_sim.scenario.built_in_strategies import label

# Okabe and Ito's colours and Paul Tol's, which stay apart for colour-blind readers.
_OURS = {"slr": "#7f7f7f", "aar": "#cc79a7", "dlr": "#d55e00", "qrf": "#009e73", "cha": "#0072b2"}
_USERS = "#e69f00", "#332288", "#44aa99", "#882255", "#999933", "#56b4e9", "#117733", "#000000"
_WIDTH_IN = 10
_DEFAULT_FONT = "DejaVu Sans"


def panels(
    rows: int = 1, columns: int = 1, height_in: float = 3.6, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure that belongs to no window, so that the caller's pyplot state is left alone."""
    figure = Figure((_WIDTH_IN, height_in), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.25)
        axis.set_axisbelow(True)
    return figure, axes


def colours(strategies: Iterable[str]) -> dict[str, str]:
    """Each built-in strategy has its own in every figure. Users' take the next in turn."""
    users = (name for name in strategies if name not in _OURS)
    return _OURS | dict(zip(users, itertools.cycle(_USERS)))


def figure_label(strategy: object) -> str:
    """A strategy's name in a figure. A legend would leave out one with a leading underscore."""
    text = literal(label(str(strategy)))
    return f" {text}" if text.startswith("_") else text


def styled(strategy: object, strategies: Iterable[str]) -> dict[str, str]:
    """The keywords that give a plotted series its strategy's colour and label."""
    return {"color": colours(strategies)[str(strategy)], "label": figure_label(strategy)}


def literal(text: object) -> str:
    """Users' text, with dollar signs kept from starting mathematics."""
    return str(text).replace("$", r"\$")


def dated(*axes: Any) -> None:
    for axis in axes:
        locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axis.xaxis.set_major_locator(locator)
        axis.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def note(axis: Any, text: str) -> None:
    """Say why a panel is empty."""
    axis.text(0.5, 0.5, text, transform=axis.transAxes, ha="center", va="center", color="#555")
    axis.set(xticks=[], yticks=[])


def choose_fonts(figure: Figure) -> str:
    """Give each text the installed fonts that it needs, and tell the characters that none has."""
    lacking = set()
    for text in figure.findobj(Text):
        families = {c: _family_with(c) for c in text.get_text() if not c.isascii()}
        lacking |= {c for c, family in families.items() if not family}
        if others := sorted(set(filter(None, families.values())) - {_DEFAULT_FONT}):
            text.set_fontfamily([_DEFAULT_FONT, *others])
    return "".join(sorted(lacking))


@cache
def _family_with(character: str) -> str | None:
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda font: (font.name != _DEFAULT_FONT, font.name)
    )
    for font in fonts:
        # Matplotlib's Last Resort font has a box for everything.
        if "Last Resort" not in font.name and font_manager.get_font(font.fname).get_char_index(
            ord(character)
        ):
            return font.name
    return None
