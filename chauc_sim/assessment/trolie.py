"""Hourly ratings as a forecast proposal of TROLIE, LF Energy's format for exchanging them."""

import json
import re
from datetime import UTC, datetime

import pandas as pd

from chauc_sim.grid.calendar import STEP
from chauc_sim.reading.table import listed
from chauc_sim.support.rules import require

_LONG_TERM = "lte", 240  # the steady emergency rating
_SHORT_TERM_NAMES = "ste", "dal"  # short-term emergency and drastic action, as TROLIE's example has
_UNITS = {"a": ("amps", 100_000), "mva": ("mva", 10_000)}  # its name, and the most that it takes
_LEAST_LIMIT, _MOST_PERIODS, _LONGEST_ID = 1.0, 300, 250
_PROVIDER = re.compile(r"[A-Z-]{3,10}")
NO_PROVIDER = "UNKNOWN"


def proposal(table: pd.DataFrame, provider: str, warnings: list[str]) -> bytes:
    """From a table of ratings, in the unit of its first ones."""
    require("time" in table, "a TROLIE forecast proposal is hourly; write seasonal ratings as CSV")
    require(_PROVIDER.fullmatch(provider), "provider: must be 3 to 10 capital letters or hyphens")
    hours, ids = pd.DatetimeIndex(table["time"].unique()), table["line"].unique().tolist()
    require(hours.tz, "TROLIE's times have an offset from UTC; set utc_offset_h in case.toml")
    require(len(hours) <= _MOST_PERIODS, f"hours: TROLIE takes at most {_MOST_PERIODS}")
    for name in ids:
        require(
            len(name) <= _LONGEST_ID and name.isprintable(),
            f"line {name[:40]!r}: a TROLIE id is one line of at most {_LONGEST_ID} characters",
        )
    if provider == NO_PROVIDER:
        warnings.append(f"the proposal's provider is {NO_PROVIDER}; give your own with --provider")

    suffix = str(table.columns[2]).rpartition("_")[2]
    (unit, most), limits = _UNITS[suffix], table.filter(regex=f"_{suffix}$")
    minutes = [int(name.split("_")[1]) for name in limits.columns[2:]]
    require(len(minutes) <= len(_SHORT_TERM_NAMES), "short_minutes: give at most two for TROLIE")
    durations = dict([_LONG_TERM, *zip(_SHORT_TERM_NAMES, minutes, strict=False)])
    over, under = (table["line"][x.any(axis=1)].unique() for x in (limits > most, limits < 1))
    require(not len(over), f"line {listed(over)}: TROLIE takes no limit above {most:,} {unit}")
    if len(under):
        warnings.append(
            f"line {listed(under)} can carry nothing in some hours, which are written as 1 {unit}, "
            "the least that TROLIE takes"
        )

    header = {
        "source": {"provider": provider, "last-updated": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"},
        "begins": hours[0].isoformat(),
        "default-emergency-durations": [
            {"name": name, "duration-minutes": each} for name, each in durations.items()
        ],
        "power-system-resources": [{"resource-id": name} for name in ids],
    }
    # A template is filled in, as making objects of a large grid's periods would take seconds.
    period = {
        "period-start": "%s",
        "period-end": "%s",
        "continuous-operating-limit": {unit: "%.1f"},
        "emergency-operating-limits": [
            {"duration-name": name, "limit": {unit: "%.1f"}} for name in durations
        ],
    }
    template = json.dumps(period, separators=(",", ":")).replace('"%.1f"', "%.1f")
    spans = [(hour.isoformat(), (hour + STEP).isoformat()) for hour in hours]
    by_line = limits.clip(lower=_LEAST_LIMIT).to_numpy().reshape(len(ids), len(hours), -1)
    ratings = []
    for name, own in zip(ids, by_line.tolist(), strict=True):
        periods = ",".join(template % (*span, *row) for span, row in zip(spans, own, strict=True))
        ratings.append(f'{{"resource-id":{json.dumps(name)},"periods":[{periods}]}}')
    body = ",\n".join(ratings)
    return f'{{"proposal-header":{json.dumps(header)},\n"ratings":[\n{body}\n]}}\n'.encode()
