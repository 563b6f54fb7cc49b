"""How an importer accounts for each input of a format."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Literal

import attrs

Treatment = Literal["converted", "no effect", "left out"]

UNKNOWN = "this release does not know it, so the answer may differ"


@attrs.frozen
class Entry:
    """Some inputs of some tables, each named with a space between. `*` stands for any text.

    `says` is what they become, why they do not matter, or what leaving them out does.
    """

    tables: str
    names: str
    fate: Treatment
    says: str


def entry_for(entries: Sequence[Entry], table: str, name: str) -> Entry:
    """The first that names it. What none names is left out."""
    for entry in entries:
        if _among(table, entry.tables) and _among(name, entry.names):
            return entry
    return Entry(table, name, "left out", UNKNOWN)


def _among(name: str, patterns: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns.split())
