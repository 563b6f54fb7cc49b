"""Whether what a page shows is what its example printed.

A page may show an excerpt. Each of its lines is a printed line, or whole sentences of one, in the
printed order. So leave out a sentence that holds a duration or a temporary path.

Words, names and dates must be the same. A number may be off by `TOLERANCE` of itself, or by one in
its last decimal. That allows for rounding, and not for another schedule; see `arithmetic.py`.
"""

import re
from difflib import SequenceMatcher
from functools import cache
from typing import NamedTuple

TOLERANCE = 1e-4
_NUMBER = re.compile(r"(?<![\w.:/-])(-?\d+(?:,\d{3})*(?:\.\d+)?)(?![\w/-]|[.:]\d)")
_SENTENCE_BREAK = re.compile(r"(?<=\.) (?=[A-Z])")
_FIGURE = re.compile(r"(?<![\w.,])(?:\d+(?:[.,]\d+)+|\d+(?= (?:MW|M?\$)))")


class _Excerpt(NamedTuple):
    """Sentences `first` to `last` of all that was printed."""

    first: int
    last: int
    text: str


def not_printed(shown, printed):
    """The lines of `shown` that `printed` does not have in that order."""
    excerpts, position, missing = _excerpts(printed), 0, []
    for line in filter(str.strip, shown.splitlines()):
        found = next((e for e in excerpts if e.first >= position and _agree(line, e.text)), None)
        if found:
            position = found.last + 1
        else:
            missing.append(line)
    return missing


def rewritten(shown, printed):
    """`shown`, with each line replaced by the most alike that was printed. If empty, all of it."""
    lines, excerpts = shown.splitlines(), _excerpts(printed)
    if not shown.strip():
        return "".join(f"{line.rstrip()}\n" for line in printed.splitlines())

    @cache
    def likeness(line, text):
        one, other = (_NUMBER.sub("#", " ".join(each.lower().split())) for each in (line, text))
        return SequenceMatcher(None, one, other).ratio() + _agree(line, text)

    @cache
    def best(row, position):
        """The total likeness and the text of the lines from `row` on."""
        if row == len(lines):
            return 0, ""
        score, rest = best(row + 1, position)
        if not lines[row].strip():
            return score, f"\n{rest}"
        choices = [(score, rest)]  # the line is no longer printed
        for excerpt in (e for e in excerpts if e.first >= position):
            score, rest = best(row + 1, excerpt.last + 1)
            choices.append((score + likeness(lines[row], excerpt.text), f"{excerpt.text}\n{rest}"))
        return max(choices, key=lambda choice: choice[0])

    return best(0, 0)[1]


def unfounded_figures(prose, example):
    """The decimals, thousands, MW and dollars that `prose` quotes and `example` does not have."""
    known = {abs(_value(number)) for number in _NUMBER.findall(example)}
    return [figure for figure in _FIGURE.findall(prose) if _value(figure) not in known]


def _excerpts(printed):
    excerpts, count = [], 0
    for line in filter(str.strip, printed.splitlines()):
        sentences = _SENTENCE_BREAK.split(line.rstrip())
        excerpts += [
            _Excerpt(count + first, count + last, " ".join(sentences[first : last + 1]))
            for first in range(len(sentences))
            for last in range(first, len(sentences))
        ]
        count += len(sentences)
    return excerpts


def _agree(shown, printed):
    one, other = (_NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    return one[::2] == other[::2] and all(map(_close, one[1::2], other[1::2]))


def _close(shown, printed):
    decimals = len(printed.partition(".")[2])
    rounding = 1.01 * 10**-decimals if decimals else 0
    return abs(_value(shown) - _value(printed)) <= max(rounding, TOLERANCE * abs(_value(printed)))


def _value(number):
    return float(number.replace(",", ""))
