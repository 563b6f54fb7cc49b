"""PyPSA's lines, transformers and links."""

from typing import Any

import attrs
import numpy as np

from chauc_sim.conductor.catalogue import CATALOGUE, usual_conductor
from chauc_sim.grid.assets import NO_CONDUCTOR, Line
from chauc_sim.grid.devices import Link
from chauc_sim.grid.grid import BASE_MVA
from chauc_sim.importers.conversions import OHM_PER_KM, within_angle
from chauc_sim.importers.overhead import Impedance, OverheadTest
from chauc_sim.importers.pypsa.source import Asset, Parts, Source
from chauc_sim.support.errors import within

_ALUMINIUM_UOHM_MM2_PER_M = 28_700.0  # stranded, at 25 C
_SMALLEST_MW, _UNLIMITED_MW = 1e-3, 1e6
_LOWEST_OVERHEAD_KV, _MOST_CIRCUITS = 10.0, 20


def add_lines(source: Source, parts: Parts, placed: bool) -> None:
    """A transformer's id is `transformer NAME`, since a line may have the same name."""
    buses = source.network.buses
    test = OverheadTest([], source.notes)  # PyPSA needs no resistance, so its lack shows nothing
    for branch in [*source.assets("Line"), *source.assets("Transformer")]:
        nominal_mw, share = branch.capacity("s_nom"), branch.series("s_max_pu")
        ends = branch.get("bus0"), branch.get("bus1")
        if nominal_mw < _SMALLEST_MW or ends[0] == ends[1]:
            branch.drop("lines with no capacity, or with one bus, left out", warn=True)
            continue
        is_line, voltage_kv = branch.component == "Line", float(buses["v_nom"].get(ends[0], 1))
        direct = buses["carrier"].get(ends[0]) == "DC"
        # PyPSA's are on a base of 1 MVA. Direct current divides by resistance instead.
        reactance_pu = BASE_MVA * branch.get("r_pu_eff" if direct else "x_pu_eff")
        branch.use("x", "r", "type", "tap_ratio", "tap_side", "tap_position")
        branch.note("zero reactances taken as 1e-6", not reactance_pu, warn=True)
        branch.note(
            "s_max_pu above 1, which lifts static ratings whatever the weather here",
            share.max() > 1,
            warn=True,
        )
        branch.note("s_max_pu below 1, which holds on top of any N-1 limits", share.min() < 1)
        candidate = is_line and not direct and voltage_kv >= _LOWEST_OVERHEAD_KV
        overhead = candidate and test.passes(str(branch), _impedance(branch))
        length_km = float(branch.get("length", 0)) or (None if placed or not overhead else 0.0)
        if overhead and length_km == 0:
            branch.note("line lengths invented from reactance", warn=True)
            length_km = round(abs(branch.get("x")) / OHM_PER_KM, 2)
        conductor = _conductor(branch, voltage_kv) if overhead else NO_CONDUCTOR
        branch.note(
            "lines of direct current, low voltage or cable, with no conductor",
            is_line and conductor == NO_CONDUCTOR and (overhead or not candidate),
        )
        with within(str(branch)):
            line = Line(
                branch.id if is_line else f"transformer {branch.id}",
                str(ends[0]),
                str(ends[1]),
                reactance_pu=reactance_pu or 1e-6,
                static_rating_mw=nominal_mw if np.isfinite(nominal_mw) else None,
                length_km=length_km if is_line else 0.0,
                voltage_kv=voltage_kv,
                conductor=conductor,
                shift_deg=0.0 if is_line else (branch.constant("phase_shift") + 180) % 360 - 180,
                limit_share=float(share.min()),
            )
            circuits = _circuits(branch, _with_angle_limit(branch, line, direct))
        for circuit in circuits:
            parts.add("line", circuit, line_limit_share=share)


def _impedance(line: Asset) -> Impedance:
    reactance_pu, resistance_pu = (BASE_MVA * line.get(name) for name in ("x_pu_eff", "r_pu_eff"))
    return Impedance(reactance_pu, resistance_pu, length_km=line.get("length"))


def _with_angle_limit(branch: Asset, line: Line, direct: bool) -> Line:
    limit_deg = branch.peek("v_ang_max")[0]
    if line.shift_deg or not limit_deg > 0:
        return line  # it would differ by direction, or allow nothing
    branch.use("v_ang_max")
    return line if direct or np.isinf(limit_deg) else within_angle(line, limit_deg)


def _circuits(branch: Asset, line: Line) -> list[Line]:
    """Each is lost alone. Together they have the line's reactance and its limits."""
    stated = branch.get("num_parallel")
    count = int(np.clip(np.nan_to_num(stated) + 1e-6, 1, _MOST_CIRCUITS))
    branch.note(
        "parallel circuits that are no whole number, taken as the next fewer and larger ones",
        stated > 1 and abs(stated - count) > 1e-6,
        warn=True,
    )
    if count == 1:
        return [line]
    branch.note("lines split into their parallel circuits, named NAME, NAME #2 and so on")
    limits = "static_rating_mw", "equipment_limit_mw", "equipment_emergency_limit_mw"
    shares: dict[str, Any] = {name: (mw := getattr(line, name)) and mw / count for name in limits}
    each = attrs.evolve(line, reactance_pu=count * line.reactance_pu, **shares)
    return [each, *(attrs.evolve(each, id=f"{line.id} #{n}") for n in range(2, count + 1))]


def _conductor(line: Asset, voltage_kv: float) -> str:
    """The catalogue's ACSR nearest to its type's aluminium, or else the usual one."""
    types, name = line.source.network.line_types, line.get("type")
    if name not in types.index:
        return usual_conductor(voltage_kv)
    if types["mounting"][name] == "cs":
        return NO_CONDUCTOR
    if not (area_mm2 := types["cross_section"][name]) > 0:
        return usual_conductor(voltage_kv)
    misfit = {
        word: abs(np.log(each.resistance_25c_uohm_per_m * area_mm2 / _ALUMINIUM_UOHM_MM2_PER_M))
        for word, each in CATALOGUE.items()
        if each.kind == "ACSR"
    }
    return min(misfit, key=misfit.__getitem__)


def add_links(source: Source, parts: Parts, in_batteries: set[Asset]) -> None:
    further_ends = source.network.links.filter(regex=r"^bus([2-9]|\d\d+)$").columns
    for link in (link for link in source.assets("Link") if link not in in_batteries):
        nominal_mw = min(link.capacity("p_nom"), _UNLIMITED_MW)
        efficiency, ends = link.constant("efficiency"), (link.get("bus0"), link.get("bus1"))
        if any(isinstance(end := link.get(name), str) and end for name in further_ends):
            link.drop("links with more than two ends left out", warn=True)
        elif not 0.01 <= efficiency <= 1 or ends[0] == ends[1]:
            link.drop("links with one bus, or an efficiency outside 0.01 to 1, left out", warn=True)
        elif not nominal_mw:
            link.drop("components with no capacity left out")
        else:
            low_mw, high_mw = (nominal_mw * link.series(f"p_{end}_pu") for end in ("min", "max"))
            set_mw = link.series("p_set")
            low_mw, high_mw = (np.where(np.isnan(set_mw), mw, set_mw) for mw in (low_mw, high_mw))
            usd_per_mwh = link.constant("marginal_cost")
            link.note("links whose cost below zero is left out", usd_per_mwh < 0, warn=True)
            link.note(
                "links that lose and cost in reverse too, where PyPSA has them gain",
                low_mw.min() < 0 and (efficiency < 1 or usd_per_mwh > 0),
                warn=True,
            )
            with within(str(link)):
                limits_mw, loss_share = (high_mw.max(), low_mw.min()), round(1 - efficiency, 12)
                made = Link(
                    link.id,
                    str(ends[0]),
                    str(ends[1]),
                    *limits_mw,
                    loss_share,
                    max(usd_per_mwh, 0.0),
                )
            parts.add("link", made, link_max_mw=high_mw, link_min_mw=low_mw)
