"""What an importer changed, assumed or left out."""

from collections import defaultdict

from chauc_sim.reading.table import listed


class Notes:
    """A note is a phrase and the assets that it applies to. Those that alter results warn."""

    def __init__(self) -> None:
        self._assets: dict[str, list[str]] = defaultdict(list)
        self._warned: dict[str, str] = {}  # with any account of what it does to the answer
        self._in_full: list[str] = []

    def add(
        self, phrase: str, asset: str, holds: object = True, *, warn: bool = False, why: str = ""
    ) -> None:
        """A note that says `why` it matters is a warning."""
        if holds:
            self._assets[phrase].append(asset)
            if warn or why:
                self._warned[phrase] = why and f"; {why}"

    def warn(self, sentence: str) -> None:
        self._in_full.append(sentence)

    def text(self) -> str:
        """For a case's `source`, where it stays with the case."""
        counted = (f"{phrase}: {len(assets)}" for phrase, assets in self._assets.items())
        return " ".join(f"{note[0].upper()}{note[1:]}." for note in [*counted, *self._in_full])

    def warnings(self) -> list[str]:
        named = [f"{p}: {listed(self._assets[p])}{why}" for p, why in self._warned.items()]
        return named + self._in_full
