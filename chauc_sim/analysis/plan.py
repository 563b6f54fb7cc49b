"""A plan, read from its folder."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from chauc_sim.store.plan_folder import read_result

TABLES = "options", "equipped", "curve", "what_ifs", "benefits"


def read_plan(path: str | PathLike[str]) -> "Plan":
    """Open a plan's folder.

    Args:
        path: The folder.

    Example:
        >>> again = cs.read_plan("my_plan")  # doctest: +SKIP
    """
    return Plan(Path(path))


class Plan:
    """Which lines to equip with sensors, and what that is worth beside other options.

    Args:
        path: The plan's folder.

    Attributes:
        summary: All that `plan.json` holds.
        recommendation: The answer in words.
        lines: The lines to equip; none if sensors do not pay.
        saving_usd_per_year: What they save in fuel, unserved energy and loss of life against `aar`.
        low_usd_per_year: The low end of its 95 % interval; None unless it is confirmed.
        high_usd_per_year: The high end.
        options: Each option's saving by kind, its risk and costs, net present value and
            benefit-cost ratio.
        benefits: Each option's benefits by year and kind. A plan of an earlier release has none.
        equipped: Each line to equip, with its sensors.
        curve: The screening estimate by the number of lines.
        what_ifs: The screening estimate for the sensors under other assumptions.

    Example:
        >>> best = cs.read_plan("my_plan").options.iloc[0]  # doctest: +SKIP
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.summary: dict[str, Any] = read_result(path)
        self.recommendation: str = self.summary["recommendation"]
        self.lines: list[str] = self.summary["lines"]
        self.saving_usd_per_year: float = self.summary["saving_usd_per_year"]
        self.low_usd_per_year: float | None = self.summary.get("low_usd_per_year")
        self.high_usd_per_year: float | None = self.summary.get("high_usd_per_year")
        self.options, self.equipped, self.curve, self.what_ifs, self.benefits = (
            _frame(self.summary.get(name, [])) for name in TABLES
        )

    def __repr__(self) -> str:
        return f"read_plan({str(self.path)!r})"


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """JSON holds what is unknown or infinite as null."""
    frame = pd.DataFrame(rows)
    return frame.astype({name: float for name in frame if frame[name].isna().all()})
