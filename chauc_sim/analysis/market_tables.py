"""The public tables of market results, which `tables` offers with the others."""

from collections.abc import Callable
from typing import Literal

import pandas as pd

from chauc_sim.analysis import market as settled
from chauc_sim.analysis.run import Run
from chauc_sim.support.rules import require


def market(
    run: Run, prices: settled.Market = "real_time", by: Literal["region", "bus"] | None = None
) -> pd.DataFrame:
    """Each strategy's load payment, generator revenue, congestion rent, curtailment and CO2.

    The payment less the revenue is the rent. The revenue includes `storage_revenue_usd`, and the
    rent includes `link_rent_usd`. Of `co2_t`, `co2_assumed_t` is from rates assumed by fuel; it
    leaves out `co2_unknown_mwh`, the output of units with neither a rate nor a known fuel.

    Args:
        run: A run.
        prices: `"real_time"` for the dispatch at its LMPs, or `"day_ahead"` for the schedules'.
        by: `"region"` or `"bus"` for a row each. A line's rent is then shared between its ends,
            and `net_import_usd` is the payment less the revenue and the rent.

    Example:
        >>> table = cs.tables.market(run, prices="day_ahead", by="region")
    """
    require(by in (None, "region", "bus"), f'by: must be "region", "bus" or None, not {by!r}')
    buses = _stacked(run, lambda name: settled.by_bus(run.records, name, prices).reset_index())
    buses["region"] = buses["bus"].map({bus.id: bus.region for bus in run.grid.buses})
    table = buses.groupby(["strategy", *filter(None, [by])], sort=False)[settled.COLUMNS].sum()
    surplus_usd = table["load_payment_usd"] - table["generator_revenue_usd"]
    if by:
        table["net_import_usd"] = surplus_usd - table["congestion_rent_usd"]
    else:  # the same, but for the rounding of flows in the log
        table["congestion_rent_usd"] = surplus_usd
    return table.reset_index()


def congestion_rent(run: Run, prices: settled.Market = "real_time") -> pd.DataFrame:
    """Each line's congestion rent: the shadow price of each of its limits, times the flow.

    With a row for each link, and one for any phase shifts, it adds up to the rent of `market`.

    Args:
        run: A run.
        prices: `"real_time"` or `"day_ahead"`.

    Example:
        >>> table = cs.tables.congestion_rent(run)
    """
    return _stacked(run, lambda name: settled.rent_by_line(run.records, name, prices))


def lmp_components(run: Run, prices: settled.Market = "real_time") -> pd.DataFrame:
    """Each bus's LMP in each step, as an energy component and a congestion component.

    The energy component is the load-weighted mean LMP of the bus's island. There are no losses.

    Args:
        run: A run.
        prices: `"real_time"` or `"day_ahead"`.

    Example:
        >>> table = cs.tables.lmp_components(run)
    """
    return _stacked(run, lambda name: settled.lmp_components(run.records, name, prices))


def _stacked(run: Run, frame_of: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    require(run.records.begun, f"{run.path}: no strategy has finished a day yet")
    frames = {name: frame_of(name) for name in run.records.begun}
    return pd.concat(frames, names=["strategy"]).reset_index("strategy").reset_index(drop=True)
