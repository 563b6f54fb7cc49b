"""Printing: results on standard output, and all else on standard error."""

import re
import sys
from collections.abc import Iterable

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: object = "", *, aside: bool = False) -> None:
    """Print text as text: a name from a user's file cannot steer the terminal."""
    stream = sys.stderr if aside else sys.stdout
    shown = _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))
    encoding = stream.encoding or "utf-8"
    print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", aside=True)
