"""A run's forecasts, read back from its log to be verified."""

import numpy as np
import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.analysis.verification import QUANTITIES, Issue, Split, Verified, chosen_issue, skill
from chauc_sim.grid.calendar import midnight
from chauc_sim.grid.distributions import Quantiles

DISTRIBUTIONS = {
    "rating_mw": ("rating_quantiles", "rating_quantiles_line"),
    "wind_speed_m_s": ("wind_speed_quantiles", "wind_quantiles_line"),
}
"""By quantity, the field of a `Forecast` and the table that hold its quantiles."""


def verified(records: Records, strategy: str, quantity: str, *, points: bool = False) -> Verified:
    """Every issue of a quantity, or of `quantile_rating_mw`. With `points`, no distribution."""
    observed = quantity.removeprefix("quantile_")
    kind = QUANTITIES[observed]
    lines = records.dlr_lines_of(strategy) if kind == "line" else None
    actual = records.hourly(strategy, f"observation_{kind}", observed, assets=lines)
    columns = records.grid.indices(kind, actual.columns)
    times, events = [np.zeros(0, "datetime64[ms]")], [np.zeros(0, np.int64)]
    values = [np.zeros((0, len(columns)))]
    for when, found in records.by_day(strategy, f"forecast_{kind}", ["event", quantity]):
        times.append(when)
        events.append(found["event"][:, 0].astype(np.int64))
        values.append(found[quantity][:, columns])
    issues = _issues(records, strategy)
    rows = pd.DataFrame({"event": np.concatenate(events), "time": np.concatenate(times)})
    rows = rows.join(issues[["issued", "intraday"]], on="event")
    quantiles = {}
    if quantity in DISTRIBUTIONS and not points:
        quantiles = _quantiles(records, strategy, quantity, list(actual.columns))
    return Verified.of(records.grid, quantity, rows, np.concatenate(values), actual, quantiles)


def forecasts(records: Records, strategy: str, *, every_issue: bool = False) -> pd.DataFrame:
    parts = []
    for quantity in QUANTITIES:
        each = verified(records, strategy, quantity, points=True)
        each = each if every_issue else each.of_issue("latest")
        rows = each.rows.iloc[np.arange(len(each.rows)).repeat(len(each.assets))]
        columns = {
            "time": rows["time"].to_numpy(),
            "quantity": quantity,
            "asset": np.tile(np.array(each.assets, dtype=object), len(each.rows)),
            "forecast": each.forecast.ravel(),
            "actual": each.actual.ravel(),
            "issued": rows["issued"].to_numpy(),
            "lead_h": rows["lead_h"].to_numpy(),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def by_forecasts(records: Records) -> list[list[str]]:
    """The strategies in groups that share their forecasts, the run's own first."""
    groups: dict[str, list[str]] = {}
    for name in sorted(
        records.strategies, key=lambda name: bool(records.scenario.rules(name).forecaster)
    ):
        own = records.scenario_of(name)
        # Two of a script's functions may have one name, so a forecaster of its own stands alone.
        alone = name if records.scenario.rules(name).forecaster else ""
        groups.setdefault(repr((alone, own.dlr.lines, own.market.recommit_hours)), []).append(name)
    return list(groups.values())


def scores(
    records: Records, strategy: str | None, issue: Issue | None = None, by: Split | None = None
) -> pd.DataFrame:
    """Among the strategies that share forecasts, it scores the one with the most days done.

    Of several, that is the one named, or else one that has the forest's quantiles.
    """
    issue = chosen_issue(issue, by)
    if strategy:
        records.scenario_of(strategy)
    alike = next(group for group in by_forecasts(records) if not strategy or strategy in group)
    forests = [name for name in records.begun_with("learns_quantile") if name in alike]
    chosen = max(alike, key=lambda name: (records.ends[name], name == strategy, name in forests))
    found = {quantity: verified(records, chosen, quantity) for quantity in QUANTITIES}
    if forests:
        chosen = chosen if chosen in forests else forests[0]
        found["quantile_rating_mw"] = verified(records, chosen, "quantile_rating_mw")
    return skill(records.grid, found, issue, by)


def _issues(records: Records, strategy: str) -> pd.DataFrame:
    """By the id of each `Forecast`: when it was issued, and its `data`."""

    def read() -> pd.DataFrame:
        lines = list(records.log(strategy).events("Forecast"))
        intraday = [line["data"].get("intraday") for line in lines]
        if None in intraday:  # the first release recorded it of the gate alone
            gates = {
                line["id"]: line["data"] for line in records.log(strategy).events("GateOpened")
            }
            intraday = [gates.get(line["cause"], {}).get("intraday") for line in lines]
        # The first piece ends before the second's gate, which is then logged late, at their seam.
        lead = records.scenario_of(strategy).market.gate_lead
        gates_at = {
            midnight(day).isoformat(): midnight(day) - lead for day in records.manifest.seams
        }
        issued = [
            line["time"] if is_intraday else gates_at.get(line["data"]["start"], line["time"])
            for line, is_intraday in zip(lines, intraday, strict=True)
        ]
        columns = {
            "issued": np.array(issued, dtype="datetime64[ms]"),
            "intraday": np.array(intraday, dtype=bool),
            "data": [line["data"] for line in lines],
        }
        return pd.DataFrame(columns, np.array([line["id"] for line in lines], dtype=np.int64))

    return records.cached(("issues", strategy), read)


def _quantiles(
    records: Records, strategy: str, quantity: str, lines: list[str]
) -> dict[int, Quantiles]:
    field, table = DISTRIBUTIONS[quantity]
    data, found = _issues(records, strategy)["data"], {}
    logged = records.table(strategy, table, [quantity], assets=lines)
    for event, rows in logged.groupby("event"):
        about = data[event][field]
        # Rows run over levels, then hours, then the lines that are covered.
        covered = np.isin(lines, rows["line"].unique())
        given = rows[quantity].to_numpy(float).reshape(len(about["levels"]), -1, covered.sum())
        values = np.full((*given.shape[:2], len(lines)), np.nan)
        values[..., covered] = given
        found[int(rows["event"].iloc[0])] = Quantiles(
            np.array(about["levels"]), values, about["of_ensemble"]
        )
    return found
