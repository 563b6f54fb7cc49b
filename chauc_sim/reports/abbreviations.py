"""The abbreviations that a page or a table spells out where it first uses them."""

import re

ABBREVIATIONS = {
    "AAR": "ambient-adjusted rating",
    "ACSR": "aluminium conductor, steel reinforced",
    "ACSS": "aluminium conductor, steel supported",
    "CHA": "conductor-health-aware unit commitment",
    "CRPS": "continuous ranked probability score",
    "DLR": "dynamic line rating",
    "LMP": "locational marginal price",
    "LoTS": "loss of tensile strength",
    "MAE": "mean absolute error",
    "N-1": "after the loss of any one line",
    "NPV": "net present value",
    "PTDF": "power transfer distribution factor",
    "QRF": "quantile regression forest",
    "SCED": "security-constrained economic dispatch",
    "SCUC": "security-constrained unit commitment",
    "SLR": "static line rating",
    "VOLL": "value of lost load",
}
_ABBREVIATION = re.compile(rf"\b({'|'.join(ABBREVIATIONS)})\b")


def spell_out(text: str, known: set[str]) -> str:
    """A note of those that are new in the text, or nothing. They are added to `known`.

    The text itself is left alone, as an abbreviation may be part of a user's name.
    """
    new = [each for each in dict.fromkeys(_ABBREVIATION.findall(text)) if each not in known]
    known.update(new)
    return " ".join(
        f"{short}: {ABBREVIATIONS[short]}."
        for short in new
        if ABBREVIATIONS[short] not in text.lower()
    )
