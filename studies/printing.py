"""The studies' tables as Markdown, to paste into docs/results.md."""

from collections.abc import Iterable, Mapping

_MOST_DECIMALS = 2


def markdown(rows: Iterable[Mapping[str, str]]) -> str:
    """Every row has the same keys, which head the columns."""
    first, *others = rows
    head, *body = (
        f"| {' | '.join(cells)} |" for cells in (first, first.values(), *map(dict.values, others))
    )
    return "\n".join([head, f"|{'---|' * len(first)}", *body])


def figure(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def with_interval(value: float, half_width: float, bold: bool = False) -> str:
    """It has as many decimals as give the half-width two digits."""
    decimals = next((n for n in range(_MOST_DECIMALS) if half_width * 10**n >= 10), _MOST_DECIMALS)
    text = f"{figure(value, decimals)} ± {figure(half_width, decimals)}"
    return f"**{text}**" if bold else text
