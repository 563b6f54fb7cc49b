"""The errors that the package raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ChaucError(Exception):
    """A failure with a message that is meant for the user.

    Example:
        >>> try:
        ...     cs.read_run("nowhere")
        ... except cs.ChaucError as error:
        ...     said = str(error)
    """


class InputError(ChaucError, ValueError):
    """A file, setting, argument or plug-in is at fault. The message says which and why.

    Example:
        >>> try:
        ...     cs.run(preset="real")
        ... except cs.InputError as error:
        ...     said = str(error)
    """

    others: tuple[str, ...] = ()
    """Faults that were found with this one, for `chauc check` to list."""


class SolveError(ChaucError):
    """The solver found no solution."""


class InfeasibleError(SolveError):
    """The solver worked, and found that the problem has no solution."""


class CheckError(ChaucError):
    """A schedule or dispatch breaks a rule of the case."""


class Faults:
    """Input errors, gathered so that one does not hide the next."""

    def __init__(self) -> None:
        self.errors: list[str] = []

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        """Note an error, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.errors += [str(error), *error.others]

    def raise_all(self) -> None:
        if self.errors:
            error = InputError(self.errors[0])
            error.others = tuple(self.errors[1:])
            raise error


class CaseWarning(UserWarning):
    """Something in a case's files is doubtful, or was left out."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, with the nearest known one or else the first few."""
    names = list(known)
    folded = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(str(name).lower(), folded, n=1)
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {folded[nearest[0]]!r}?"
    listed = ", ".join(names[:16]) + (", ..." if len(names) > 16 else "")
    return f"unknown {kind} {name!r}; choose from: {listed}"


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file or a field in front of any input error."""
    try:
        yield
    except InputError as error:
        prefix = f"{place}: " if place else ""
        placed = type(error)(f"{prefix}{error}")
        placed.others = tuple(prefix + other for other in error.others)
        raise placed from error.__cause__
