"""PyPSA's storage units and stores."""

from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from chauc_sim.grid.devices import Storage
from chauc_sim.importers.pypsa.source import Asset, Parts, Source
from chauc_sim.support.errors import within

_UNLIMITED = 1e6  # MW, or MWh


@attrs.frozen(eq=False)
class Battery:
    """A store alone at its bus, with a link in from another bus and a link back out to that."""

    store: Asset
    charger: Asset
    discharger: Asset

    @property
    def inner_bus(self) -> str:
        return str(self.store.get("bus"))


def find_batteries(source: Source) -> list[Battery]:
    """The stores whose two links are one-way, with constant limits. Others stay in parts."""
    network, uses = source.network, Counter[str]()
    for component in network.components:
        for column in component.static.filter(regex=r"^bus\d*$"):
            uses.update(component.static[column].tolist())
    simple = [link for link in source.assets("Link") if _goes_one_way(link)]
    into, out_of = ({link.get(end): link for link in simple} for end in ("bus1", "bus0"))
    return [
        Battery(store, into[bus], out_of[bus])
        for store in source.assets("Store")
        if uses[bus := store.get("bus")] == 3 and bus in into and bus in out_of
        if into[bus].get("bus0") == out_of[bus].get("bus1") != bus
    ]


def _goes_one_way(link: Asset) -> bool:
    limits = (link.peek(name) for name in ("p_max_pu", "efficiency"))
    return bool(
        all(not np.ptp(values) and 0 < values[0] <= 1 for values in limits)
        and not link.peek("p_min_pu").any()
        and np.isnan(link.peek("p_set")).all()
        and (link.peek("marginal_cost") >= 0).all()
    )


def add_storage(source: Source, parts: Parts, batteries: Sequence[Battery]) -> None:
    for unit in source.assets("StorageUnit"):
        with within(str(unit)):
            _add_unit(unit, parts)
    by_store = {battery.store: battery for battery in batteries}
    taken = {unit.id for unit in source.assets("StorageUnit")}
    for store in source.assets("Store"):
        with within(str(store)):
            storage = _store(store, f"store {store.id}" if store.id in taken else store.id)
            if battery := by_store.get(store):
                storage = _with_links(storage, battery)
        parts.add("storage", storage)


def _add_unit(unit: Asset, parts: Parts) -> None:
    if not (nominal_mw := min(unit.capacity("p_nom"), _UNLIMITED)):
        unit.drop("components with no capacity left out")
        return
    energy_mwh, inflow_mw = nominal_mw * unit.get("max_hours"), unit.series("inflow")
    unit.note("inflows below zero taken as 0", (inflow_mw < 0).any(), warn=True)
    into, out_of = (unit.constant(f"efficiency_{way}") for way in ("store", "dispatch"))
    least, loss_share = unit.constant("p_min_pu"), unit.constant("standing_loss")
    unit.note("least outputs of storage left out", least > 0, warn=True)
    names = "state_of_charge_initial", "cyclic_state_of_charge", "state_of_charge"
    storage = Storage(
        unit.id,
        str(unit.get("bus")),
        nominal_mw * unit.constant("p_max_pu"),
        energy_mwh,
        charge_mw=max(-nominal_mw * least, 0.0) if into else 0.0,
        charge_efficiency=into or 1.0,
        discharge_efficiency=out_of,
        loss_share_per_h=loss_share,
        inflow_mw=max(float(inflow_mw.min()), 0.0),
        usd_per_mwh=unit.constant("marginal_cost"),
        initial_mwh=_initial_mwh(unit, names, (0.0, energy_mwh), loss_share),
    )
    parts.add("storage", storage, storage_inflow_mw=inflow_mw.clip(0))


def _store(store: Asset, name: str) -> Storage:
    """It may fill or empty in any one hour."""
    nominal_mwh = min(store.capacity("e_nom"), _UNLIMITED)
    least_mwh, most_mwh = (nominal_mwh * store.constant(f"e_{end}_pu") for end in ("min", "max"))
    energy_mwh, loss_share = most_mwh - least_mwh, store.constant("standing_loss")
    store.note(
        "standing losses of stores' least energy left out", least_mwh * loss_share, warn=True
    )
    names = "e_initial", "e_cyclic", "e"
    return Storage(
        name,
        str(store.get("bus")),
        energy_mwh,
        energy_mwh,
        loss_share_per_h=loss_share,
        initial_mwh=_initial_mwh(store, names, (least_mwh, most_mwh), loss_share),
    )


def _with_links(store: Storage, battery: Battery) -> Storage:
    """A link's limit and cost are those of what it takes in."""
    links = battery.charger, battery.discharger
    charge_mw, power_mw = (
        min(link.capacity("p_nom"), _UNLIMITED) * link.constant("p_max_pu") for link in links
    )
    into, out_of = (link.constant("efficiency") for link in links)
    in_usd, out_usd = (link.constant("marginal_cost") for link in links)
    battery.store.note("batteries made of a store and two links")
    battery.store.note("batteries whose cost of charging is paid on discharge", in_usd, warn=True)
    return attrs.evolve(
        store,
        bus=str(battery.charger.get("bus0")),
        power_mw=power_mw * out_of,
        charge_mw=charge_mw,
        charge_efficiency=into,
        discharge_efficiency=out_of,
        usd_per_mwh=(in_usd / into + out_usd) / out_of,
    )


def _initial_mwh(
    store: Asset, names: tuple[str, str, str], range_mwh: tuple[float, float], loss_share: float
) -> float:
    """Energy above the minimum. `names` are those of the initial energy, cyclic flag and result."""
    (first, cyclic, result), (least_mwh, most_mwh) = names, range_mwh
    held_mwh = store.get(first)
    if store.get(cyclic):
        store.note(
            "cyclic storage, which begins as it was optimised to end, or else half full", warn=True
        )
        solved = store.source.network.components[store.component].dynamic[result].get(store.name)
        held_mwh = (least_mwh + most_mwh) / 2 if solved is None else solved.fillna(0).iloc[-1]
    # PyPSA takes no standing loss from the initial charge, and our first hour does.
    above_mwh = (held_mwh - least_mwh) / max(1 - loss_share, 1e-9)
    kept_mwh = float(np.clip(above_mwh, 0, most_mwh - least_mwh))
    store.note("initial charges moved within capacity", abs(kept_mwh - above_mwh) > 1e-6, warn=True)
    return kept_mwh
