"""Loss of tensile strength (LoTS) and its loss-of-life cost, for every line of a grid."""

from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np

from chauc_sim.conductor import piecewise
from chauc_sim.conductor.annealing import ETO_ABOVE_C, ONSET_C, Annealing, Exponent, exponent_factor
from chauc_sim.conductor.depreciation import Depreciation
from chauc_sim.conductor.types import Conductor
from chauc_sim.grid.assets import Line
from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.thermal import Thermal
from chauc_sim.support.arrays import Bools, Floats, Ints, Values, of_assets
from chauc_sim.support.rules import number
from chauc_sim.support.seeds import generator


@attrs.frozen
class ConductorSettings:
    """The `[conductor]` table of a scenario file."""

    annealing_exponent: Exponent = "strand_diameter"
    temperature_model: piecewise.TemperatureModel = "exact"
    wear_lines: Literal["all", "dlr"] = "all"
    at_end_of_life: Literal["replace", "keep"] = "replace"
    aluminium_share: float = number(0.735, above=0, most=1)
    cost_usd_per_mva_km: float = number(936.0)
    end_of_life_pct: float = number(10.0, above=0, most=70)
    failure_mean_pct: float = number(10.0, above=0)
    failure_deviation_pct: float = number(5.0, above=0)
    initial_lots_mean_pct: float = number(1.0, most=35)
    initial_lots_spread: float = number(0.3)
    inertia: bool = False
    share_by_type: bool = False
    adjust_emergency_rating: bool = False  # whether a stated one follows the weather
    earlier_lines: bool = False  # as runs of formats 1 and 2 had them


@attrs.frozen(eq=False)
class LossOfLifeCurves:
    """The cost of an hour's flow, for some lines: (steps, lines, segments).

    The first segment `begins_mw` above the dynamic rating, and the last has no end. At
    `clearance_mw` above that rating the line reaches its maximum temperature; NaN if it has none.
    """

    lines: Ints
    width_mw: Floats
    slope_usd_per_mw: Floats
    begins_mw: Floats
    clearance_mw: Floats

    @classmethod
    def through(
        cls, lines: Ints, flow_mw: Floats, slope: Floats, begins_mw: Floats, clearance_mw: Floats
    ) -> "LossOfLifeCurves":
        """From breakpoints and the slopes between them, each along the first axis."""
        width_mw = np.diff(flow_mw, axis=0)
        width_mw[-1] = np.inf
        by_segment = (np.moveaxis(each, 0, -1) for each in (width_mw, slope))
        return cls(lines, next(by_segment), next(by_segment), begins_mw, clearance_mw)

    def dearer_beyond(self, room_mw: Floats, usd_per_mw: float) -> "LossOfLifeCurves":
        """With a penalty added from `room_mw` above each curve's beginning, if that is finite."""
        begin_mw = np.cumsum(self.width_mw, axis=-1)[..., :-1]
        room_mw = room_mw[..., None]
        edges_mw = np.sort(np.concatenate([np.zeros(room_mw.shape), begin_mw, room_mw], -1), -1)
        segment = (edges_mw[..., None] >= begin_mw[..., None, :]).sum(axis=-1)
        slope = np.take_along_axis(self.slope_usd_per_mw, segment, -1)
        ends_mw = np.concatenate([edges_mw[..., 1:], np.full(room_mw.shape, np.inf)], -1)
        width_mw = np.zeros(edges_mw.shape)
        np.subtract(ends_mw, edges_mw, out=width_mw, where=np.isfinite(edges_mw))
        surcharge = usd_per_mw * (edges_mw >= room_mw)
        return attrs.evolve(self, width_mw=width_mw, slope_usd_per_mw=slope + surcharge)

    def at(self, step: int, priced: Bools) -> "LossOfLifeCurves":
        """One step's curves, for those of the lines that a mask over all lines keeps."""
        kept = priced[self.lines]
        by_step = attrs.astuple(self, recurse=False)[1:]
        return LossOfLifeCurves(self.lines[kept], *(each[step, kept] for each in by_step))


@attrs.frozen(eq=False)
class LossOfLife:
    """Each line's heat balance, annealing curve and loss-of-life cost."""

    thermal: Thermal
    annealing: Annealing
    depreciation: Depreciation
    temperature_model: piecewise.TemperatureModel

    @classmethod
    def of(cls, grid: Grid, thermal: Thermal, settings: ConductorSettings) -> "LossOfLife":
        if settings.adjust_emergency_rating:
            thermal = thermal.with_adjusted_emergency()
        annealing = annealing_of(thermal.conductor, settings, grid.column("line", "corrosivity"))
        depreciation = Depreciation(
            settings.cost_usd_per_mva_km
            * np.where(grid.overhead, thermal.size_mw, 0)
            * grid.length_km,
            settings.end_of_life_pct,
            settings.failure_mean_pct,
            settings.failure_deviation_pct,
        )
        return cls(thermal, annealing, depreciation, settings.temperature_model)

    @property
    def hot_above_c(self) -> Floats:
        """Where elevated-temperature operation begins. For ACSS that is its normal temperature."""
        is_acss = self.thermal.conductor.kind == "ACSS"
        return np.where(is_acss, self.thermal.normal_c + ETO_ABOVE_C - ONSET_C, ETO_ABOVE_C)

    def expose(
        self, lots_pct: Floats, temperature_c: Floats, hours: float = STEP_H
    ) -> tuple[Floats, Floats]:
        """LoTS after some hours at a temperature, and the exact loss-of-life cost."""
        after_pct = self.annealing.lots_after_pct(lots_pct, temperature_c, hours)
        return after_pct, self.depreciation.cost_usd(lots_pct, after_pct)

    def curves(self, lots_pct: Floats, conditions: Conditions, lines: Ints) -> LossOfLifeCurves:
        """Piecewise-linear costs of flow at a given LoTS, in each step of `conditions`."""
        samples_c, flow_mw = piecewise.breakpoints(
            self.temperature_model,
            lambda t_c: self.thermal.rating_mw(conditions, t_c[:, None, None])[..., lines],
        )
        _, cost_usd = self.expose(lots_pct, samples_c[:, None, None])
        slope = piecewise.convex_slopes(flow_mw, cost_usd[..., lines])
        thermal = self.thermal
        rating_mw = thermal.rating_mw(conditions)[:, lines]
        at_onset = np.broadcast_to(thermal.normal_c == ONSET_C, len(lots_pct))[lines]
        begins_mw = np.where(at_onset, 0.0, flow_mw[0] - rating_mw)
        clearance_mw = thermal.rating_mw(conditions, thermal.max_c)[:, lines] - rating_mw
        return LossOfLifeCurves.through(lines, flow_mw, slope, begins_mw, clearance_mw)


def annealing_of(
    conductor: Conductor, settings: ConductorSettings, corrosivity: Values = 1.0
) -> Annealing:
    """Of the kinds that anneal, only ACSR has steel to share its strength."""
    stated = np.asarray(conductor.aluminium_share, dtype=float)
    own = np.where(settings.share_by_type & ~np.isnan(stated), stated, settings.aluminium_share)
    share = np.where(conductor.kind == "ACSR", own, 1.0)
    factor = exponent_factor(conductor, settings.annealing_exponent)
    return Annealing(factor, corrosivity, share).for_kinds(conductor.kind)


def initial_lots_pct(grid: Grid, settings: ConductorSettings, seed: int) -> Floats:
    """Each line's stated LoTS, or else a seeded draw around the mean."""
    draws = generator(seed, "initial health").standard_normal(len(grid.lines))
    # Clipped on both sides, so that the mean stays where it was asked to be.
    spread = np.clip(settings.initial_lots_spread * draws, -1, 1)
    stated = np.array([line.initial_lots_pct for line in grid.lines], dtype=float)
    drawn = settings.initial_lots_mean_pct * (1 + spread)
    return np.where(np.isnan(stated), drawn, stated) * grid.overhead


def piece_loss_of_life(
    chains: Chains, whole: LossOfLife, settings: ConductorSettings, reconductored: Mapping[str, str]
) -> LossOfLife:
    """By section. Each carries its line's current, and has its share of the replacement cost."""
    loss_of_life, grid = of_assets(whole, chains.line), chains.grid
    if any(
        len({(each.conductor, *each.span_columns().values()) for each in own}) > 1
        for own in grid.sections_by_line.values()
    ):
        loss_of_life = _with_own_builds(chains, loss_of_life, settings, reconductored)
    replacement_usd = whole.depreciation.replacement_usd[chains.line] * chains.length_share  # type: ignore[index]
    depreciation = attrs.evolve(loss_of_life.depreciation, replacement_usd=replacement_usd)
    return attrs.evolve(loss_of_life, depreciation=depreciation)


def _with_own_builds(
    chains: Chains, like: LossOfLife, settings: ConductorSettings, reconductored: Mapping[str, str]
) -> LossOfLife:
    grid, sections = chains.grid, iter(chains.grid.sections)
    lines, types = list[Line](), dict[str, str]()
    for piece, (n, listed) in enumerate(zip(chains.line, chains.is_section, strict=True)):
        line, section = grid.lines[n], next(sections) if listed else None
        name = section.conductor if section else line.conductor
        if listed and grid.conductors[name].kind != grid.conductors[line.conductor].kind:
            line = attrs.evolve(line, normal_temperature_c=None, emergency_temperature_c=None)
        if line.id in reconductored:
            types[str(piece)] = reconductored[line.id]
        lines.append(
            attrs.evolve(line, id=str(piece), conductor=name, **line.span_columns(section))
        )
    apart = attrs.evolve(grid, lines=tuple(lines), routes={}, sections=())
    own, mw_per_a = Thermal.of(apart, types), like.thermal.mw_per_a
    size_mw = own.size_mw * mw_per_a / own.mw_per_a
    emergency_mw = like.thermal.stated_emergency_mw
    own = attrs.evolve(own, mw_per_a=mw_per_a, size_mw=size_mw, stated_emergency_mw=emergency_mw)
    return LossOfLife.of(apart, own, settings)
