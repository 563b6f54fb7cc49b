"""Market results at locational marginal prices (LMPs): payments, congestion rent and emissions.

Each market's quantities are settled at its own LMPs. Congestion rent is reckoned twice: as what
load pays less what generators get, and as each binding limit's shadow price times its flow. The
two are equal by the duality of the dispatch's linear program.
"""

from collections.abc import Iterator
from datetime import date
from typing import Literal, get_args

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis import emissions
from chauc_sim.analysis.records import Records
from chauc_sim.grid.calendar import DAY, STEP, STEP_H, midnight
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import Network, network
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import unknown
from chauc_sim.support.rules import require

Market = Literal["real_time", "day_ahead"]
COLUMNS = [
    *("load_payment_usd", "generator_revenue_usd", "congestion_rent_usd", "curtailment_mwh"),
    *("co2_t", "storage_revenue_usd", "link_rent_usd", "co2_assumed_t", "co2_unknown_mwh"),
]
RENT_COLUMNS = ["kind", "id", "binding_hours", "congestion_rent_usd", "post_contingency_rent_usd"]
_VALUES_AT_ONCE = 2_000_000


@attrs.frozen(eq=False)
class _Cleared:
    """What one market cleared in some steps, as steps by assets."""

    times: pd.DatetimeIndex
    lmp_usd_per_mwh: Floats  # NaN at an idle, isolated bus
    served_mw: Floats
    supplied_mw: Floats  # by units, plants and storage, less over-generation
    curtailment_mw: Floats
    output_mw: Floats
    storage_mw: Floats
    link_mw: Floats
    flow_mw: Floats


def why_not(records: Records, strategy: str, market: str) -> str:
    """Why a market's results cannot be had from this strategy's log, or nothing if they can."""
    if market not in get_args(Market):
        return f"prices: {unknown('market', market, get_args(Market))}"
    if market == "day_ahead":
        days = {records.start}
        prices = records.wide(strategy, "schedule_bus", "price_usd_per_mwh", days=days)
        if prices.isna().all(axis=None):
            return (
                f"the log of {strategy} has no day-ahead LMPs, which a run of format 1 did not "
                'record, nor does an operator that gives none; use prices="real_time"'
            )
    return ""


def has_shadow_prices(records: Records, strategy: str) -> bool:
    """Whether it has them from its first day, as a run that began in format 1 does not."""
    log = records.log(strategy)
    return any(
        log.table_path(f"{message}_binding", records.start).exists()
        for message in ("dispatch", "schedule")
    )


def by_bus(records: Records, strategy: str, market: Market) -> pd.DataFrame:
    """The sums of `COLUMNS`. Half of the rent of a line or a link goes to each of its ends."""
    return _totals(records, strategy, market)[0].copy()


def _totals(records: Records, strategy: str, market: Market) -> tuple[pd.DataFrame, Floats]:
    """By bus; and each link's rent."""

    def summed() -> tuple[pd.DataFrame, Floats]:
        grid, hours = records.grid_of(strategy), _step_h(records, market)
        sums, link_usd = np.zeros((len(COLUMNS), len(grid.buses))), np.zeros(len(grid.links))
        for cleared in _cleared(records, strategy, market):
            found = _sums_by_bus(grid, cleared)
            sums += hours * np.array([found[name] for name in COLUMNS])
            link_usd += hours * _link_rent_usd_per_h(grid, cleared)
        return pd.DataFrame(sums.T, pd.Index(grid.ids("bus"), name="bus"), COLUMNS), link_usd

    return records.cached(("market", strategy, market), summed)


def _sums_by_bus(grid: Grid, cleared: _Cleared) -> dict[str, Floats]:
    """Summed over the steps, as if each were an hour."""
    lmp = np.nan_to_num(cleared.lmp_usd_per_mwh)

    def at_ends(kind: str, usd: Floats) -> Floats:
        halves = (grid.by_bus(usd / 2, grid.bus_of(kind, end)) for end in ("from_bus", "to_bus"))
        return np.asarray(sum(halves))

    line_usd = (cleared.flow_mw * (lmp[:, grid.to_bus] - lmp[:, grid.from_bus])).sum(axis=0)
    link_usd = at_ends("link", _link_rent_usd_per_h(grid, cleared))
    stored_at = grid.bus_of("storage")
    output_mw, (stated, assumed) = cleared.output_mw.sum(axis=0), emissions.rates_t_per_mwh(grid)
    by_unit = {
        "co2_t": output_mw * np.nan_to_num(np.fmax(stated, assumed)),
        "co2_assumed_t": output_mw * np.nan_to_num(assumed),
        "co2_unknown_mwh": output_mw * (np.isnan(stated) & np.isnan(assumed)),
    }
    return {
        "load_payment_usd": (lmp * cleared.served_mw).sum(axis=0),
        "generator_revenue_usd": (lmp * cleared.supplied_mw).sum(axis=0),
        "congestion_rent_usd": at_ends("line", line_usd) + link_usd,
        "curtailment_mwh": cleared.curtailment_mw.sum(axis=0),
        "storage_revenue_usd": (lmp * grid.by_bus(cleared.storage_mw, stored_at)).sum(axis=0),
        "link_rent_usd": link_usd,
    } | {name: grid.by_bus(values, grid.unit_bus) for name, values in by_unit.items()}


def _link_ends_mw(grid: Grid, link_mw: Floats) -> tuple[Floats, Floats]:
    """What each link puts into its first bus, and into its second."""
    forward_mw, backward_mw = link_mw.clip(0), (-link_mw).clip(0)
    arrives = 1 - grid.column("link", "loss_share")
    return arrives * backward_mw - forward_mw, arrives * forward_mw - backward_mw


def _link_rent_usd_per_h(grid: Grid, cleared: _Cleared) -> Floats:
    """What each link's deliveries are worth, less what it drew, summed over the steps."""
    lmp, (from_mw, to_mw) = (
        np.nan_to_num(cleared.lmp_usd_per_mwh),
        _link_ends_mw(grid, cleared.link_mw),
    )
    from_bus, to_bus = grid.bus_of("link", "from_bus"), grid.bus_of("link", "to_bus")
    return np.asarray((lmp[:, from_bus] * from_mw + lmp[:, to_bus] * to_mw).sum(axis=0))


def rent_by_line(records: Records, strategy: str, market: Market) -> pd.DataFrame:
    """From the shadow prices, largest first, with the links and what phase shifts take back."""
    require(
        has_shadow_prices(records, strategy),
        f"the log of {strategy} has no shadow prices, which a run of format 1 did not record, so "
        "its congestion rent is known only in all",
    )
    grid, hours = records.grid_of(strategy), _step_h(records, market)
    link_usd = _totals(records, strategy, market)[1]
    limits = records.binding_limits(strategy).query("market == @market")
    usd_per_mw = hours * limits["shadow_price_usd_per_mwh"].astype(float)
    flow_mw, circulating_mw = _flows_mw(records, strategy, market, limits)
    usd = usd_per_mw * flow_mw
    by_line = limits.assign(usd=usd, after_usd=usd.where(limits["contingency"].notna(), 0.0))
    lines = by_line.groupby("line").agg(
        steps=("time", "nunique"), usd=("usd", "sum"), after_usd=("after_usd", "sum")
    )
    rows = [("line", line, hours * steps, *usd) for line, steps, *usd in lines.itertuples()]
    rows += [
        ("link", link.id, np.nan, usd, 0.0) for link, usd in zip(grid.links, link_usd, strict=True)
    ]
    if grid.phase_shift_mw.any() and len(limits):
        # Flow that a phase shift drives round a loop takes up room, and nobody pays for it.
        usd = -usd_per_mw * circulating_mw
        rows.append(
            ("phase shifts", "", np.nan, usd.sum(), usd[limits["contingency"].notna()].sum())
        )
    table = pd.DataFrame(rows, columns=RENT_COLUMNS).astype(dict.fromkeys(RENT_COLUMNS[2:], float))
    return table.sort_values("congestion_rent_usd", ascending=False, kind="stable")


def _flows_mw(
    records: Records, strategy: str, market: Market, limits: pd.DataFrame
) -> tuple[Floats, Floats]:
    """The flow against each binding limit, and the part of it that phase shifts drive.

    Day-ahead LMPs come from a dispatch on the forecast alone, and a schedule that hedges against
    errors may stay short of a limit that binds there. Rent is earned on the schedule's own flows.
    """
    grid, times = records.grid_of(strategy), pd.DatetimeIndex(limits["time"])
    flow_mw, circulating_mw = limits["flow_mw"].to_numpy(float, copy=True), np.zeros(len(limits))
    direction, line = np.sign(flow_mw), grid.indices("line", limits["line"])
    if limits.empty or (market == "real_time" and not grid.phase_shift_mw.any()):
        return direction * flow_mw, circulating_mw
    lost = pd.Index(grid.ids("line")).get_indexer(pd.Index(limits["contingency"]))
    steps = times.unique()
    step, scheduled_mw = steps.get_indexer(times), _scheduled_mw(records, strategy, market, steps)
    for net, holds in _networks(records, strategy, steps, scheduled_mw):
        rows = holds[step]
        after, lodf = rows & (lost >= 0), np.zeros(len(limits))
        lines, which = np.unique(line[after], return_inverse=True)
        lodf[after] = net.lodf(lines)[which, lost[after]]
        own, other, factor = line[rows], lost[rows], lodf[rows]
        circulating_mw[rows] = net.circulating_mw[own] + factor * net.circulating_mw[other]
        if scheduled_mw is not None:
            flow_mw[rows] = scheduled_mw[step[rows], own] + factor * scheduled_mw[step[rows], other]
    return direction * flow_mw, direction * circulating_mw


def _scheduled_mw(
    records: Records, strategy: str, market: Market, times: pd.DatetimeIndex
) -> Floats | None:
    if market == "real_time":
        return None
    return records.wide(strategy, "schedule_line", "flow_mw").reindex(times).to_numpy()


def lmp_components(records: Records, strategy: str, market: Market) -> pd.DataFrame:
    """The energy component is the load-weighted mean LMP of the bus's island.

    That is the price at a reference bus distributed by load. With no load it is the plain mean.
    """
    grid, parts = records.grid_of(strategy), []
    for cleared in _cleared(records, strategy, market):
        lmp = cleared.lmp_usd_per_mwh
        priced = ~np.isnan(lmp)
        weight, energy = priced * (cleared.served_mw.clip(0) + 1e-12), np.full(lmp.shape, np.nan)
        scheduled_mw = cleared.flow_mw if market == "day_ahead" else None
        for net, steps in _networks(records, strategy, cleared.times, scheduled_mw):
            island = net.island
            usd, mw = (
                grid.by_bus(values[steps], island)[:, island]
                for values in (weight * np.nan_to_num(lmp), weight)
            )
            energy[steps] = usd / np.where(priced[steps], mw, np.nan)
        columns = {"lmp": lmp, "energy": energy, "congestion": lmp - energy}
        index = pd.MultiIndex.from_product([cleared.times, grid.ids("bus")], names=["time", "bus"])
        values = {f"{name}_usd_per_mwh": each.ravel() for name, each in columns.items()}
        parts.append(pd.DataFrame(values, index).reset_index())
    return pd.concat(parts, ignore_index=True)


def _networks(
    records: Records, strategy: str, steps: pd.DatetimeIndex, scheduled_mw: Floats | None
) -> Iterator[tuple[Network, Bools]]:
    """Each network on which some rising steps were priced, and those steps.

    A schedule counts on a line whose outage it did not know of, which its flows show. Real time
    may count on one that trips just after the dispatch, unless that splits the grid.
    """
    grid, known_events = records.grid_of(strategy), records.known_events(strategy)
    times = list(steps.to_pydatetime())
    if scheduled_mw is not None:
        in_service = known_events.in_service(times, STEP) | (scheduled_mw != 0)
    else:
        in_service = known_events.in_service(times)
        if records.scenario.world.outages_after_dispatch:
            for t in np.flatnonzero(steps.isin([event.at for event in known_events.events])):
                before = in_service[t] | known_events.just_tripped(times[t])
                if network(grid, before).islands == network(grid, in_service[t]).islands:
                    in_service[t] = before
    for live in {each.tobytes(): each for each in in_service}.values():
        yield network(grid, live), (in_service == live).all(axis=1)


def _step_h(records: Records, market: Market) -> float:
    return records.scenario.real_time.step_h if market == "real_time" else STEP_H


def _cleared(records: Records, strategy: str, market: Market) -> Iterator[_Cleared]:
    """Some days at a time, as a year of a large grid would not fit in memory."""
    require(not (why := why_not(records, strategy, market)), why)
    grid, first = records.grid_of(strategy), records.start
    values_a_day = (
        (len(grid.lines) + len(grid.buses) + len(grid.units)) * 24 / _step_h(records, market)
    )
    at_once = max(int(_VALUES_AT_ONCE / values_a_day), 1)
    while first < records.ends[strategy]:
        end = min(first + at_once * DAY, records.ends[strategy])
        yield _read(records, strategy, market, first, end)
        first = end


def _read(records: Records, strategy: str, market: Market, first: date, end: date) -> _Cleared:
    """A market's log has one side of each bus's balance in full, and its flows give the other."""
    grid, table = records.grid_of(strategy), "dispatch" if market == "real_time" else "schedule"
    # A day's schedule is logged on the day before.
    begin = first if market == "real_time" else first - DAY
    days = [begin + n * DAY for n in range((end - begin).days)]
    step = pd.Timedelta(hours=_step_h(records, market))
    times = pd.date_range(midnight(first), midnight(end), freq=step, inclusive="left", unit="ms")

    def read(kind: str, column: str, table: str = table) -> Floats:
        name, ids = f"{table}_{kind}", grid.ids(kind)
        if not ids:
            return np.zeros((len(times), 0))
        if kind in ("storage", "link"):  # which a strategy may add to the run's grid
            rows = records.in_force(strategy, name, [column], days=days).astype({kind: str})
            found = rows.pivot_table(column, "time", kind).reindex(columns=ids)
        else:
            found = records.wide(strategy, name, column, days=days)
        values = found.reindex(times).to_numpy(float)
        return values if column.startswith("price") else np.nan_to_num(values)

    flow_mw, link_mw = read("line", "flow_mw"), read("link", "link_mw")
    output_mw, storage_mw = read("unit", "output_mw"), read("storage", "storage_mw")
    surplus_mw = grid.exports_mw(flow_mw)
    for end_name, mw in zip(("from_bus", "to_bus"), _link_ends_mw(grid, link_mw), strict=True):
        surplus_mw = surplus_mw - grid.by_bus(mw, grid.bus_of("link", end_name))
    if market == "real_time":
        served_mw = read("bus", "load_mw", "observation") - read("bus", "shed_mw")
        served_mw -= grid.by_bus(read("bid", "forgone_mw"), grid.bus_of("bid"))
        supplied_mw = served_mw + surplus_mw
    else:
        supplied_mw = read("bus", "renewable_mw") - read("bus", "over_generation_mw")
        supplied_mw += grid.by_bus(output_mw, grid.unit_bus)
        supplied_mw += grid.by_bus(storage_mw, grid.bus_of("storage"))
        served_mw = supplied_mw - surplus_mw
    return _Cleared(
        times,
        lmp_usd_per_mwh=read("bus", "price_usd_per_mwh"),
        served_mw=served_mw,
        supplied_mw=supplied_mw,
        curtailment_mw=read("bus", "curtailment_mw"),
        output_mw=output_mw,
        storage_mw=storage_mw,
        link_mw=link_mw,
        flow_mw=flow_mw,
    )
