"""Sag and tension of a level span, by the ruling-span method: (S1) to (S5).

Aluminium and steel share one strain, and each has its own stress-strain curve and expansion. The
aluminium takes no compression, so above the knee point the steel carries the span alone. Creep at
high temperature is left out.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Literal

import attrs
import numpy as np

from chauc_sim.conductor.types import Conductor, MetalCurves
from chauc_sim.support.arrays import Floats, Values
from chauc_sim.support.rules import number, require

State = Literal["initial", "final"]

COLDEST_C, HOTTEST_C = -60.0, 400.0
"""The range in which a span's clearance and knee point are sought."""

_GRAVITY_M_S2, _MPA_PER_PSI = 9.80665, 0.00689476
_CREEP_C = 15.56  # 60 F, the everyday temperature at which a conductor is taken to creep
_DEEPEST_SAG = 0.25  # as a share of the span, far beyond any line's
# Polynomials turn wild beyond their test, so each goes on from half a per cent along its tangent.
_FITTED_PCT, _LAST_PCT = np.linspace(-0.1, 0.5, 241), 50.0
_TABLE_STEP_C = 1.0

# For a conductor with no polynomials: straight lines, so that the aluminium stretches for good in
# proportion to its stress. They are Drake's moduli, in MPa of each metal's own area.
_LINEAR_ALUMINIUM = MetalCurves((0.0, 272.0), (0.0, 121.0), 513.0, 0.002304)
_LINEAR_STEEL = MetalCurves((0.0, 1822.0), (0.0, 1765.0), 1822.0, 0.001152)
_LINEAR_AT_C = 21.11


@attrs.frozen
class Span:
    """A level span, strung to `tension_n` or surveyed at `sag_m`, at a conductor's `at_c`.

    The tension is horizontal and initial, and the sag is final. `load_n_per_m` is the heaviest
    load of ice, wind and its own weight that has stretched it, at `load_at_c`.
    """

    length_m: float = number(least=10, most=5000)
    at_c: float = number(least=-50, most=250)
    tension_n: float | None = number(None, above=0)
    sag_m: float | None = number(None, above=0)
    attachment_height_m: float | None = number(None, above=0, most=500)
    min_clearance_m: float | None = number(None, most=500)
    ruling_span_m: float | None = number(None, least=10, most=5000)
    load_n_per_m: float | None = number(None, above=0, most=2000)
    load_at_c: float = number(-17.78, least=-50, most=50)

    def __attrs_post_init__(self) -> None:
        require(
            (self.tension_n is None) != (self.sag_m is None),
            "tension_n: give either it, as strung, or sag_m, as surveyed",
        )
        require(
            (self.sag_m or 0) < _DEEPEST_SAG * self.length_m / 2,
            f"sag_m: {self.sag_m} is too deep for a span of {self.length_m:g} m",
        )
        if self.min_clearance_m is not None:
            height_m = self.attachment_height_m or 0
            require(height_m, "attachment_height_m: is needed with min_clearance_m")
            require(
                self.min_clearance_m < height_m,
                f"min_clearance_m: must be below attachment_height_m, {height_m:g}",
            )


def ruling_span_m(lengths_m: Sequence[float]) -> float:
    """The span whose tension is that of all the spans between two dead ends: (S1)."""
    return math.sqrt(sum(length**3 for length in lengths_m) / sum(lengths_m))


def catenary_sag_m(span_m: float, weight_n_per_m: float, tension_n: Values) -> Floats:
    """Sag D [m] at midspan under a horizontal tension: (S2)."""
    constant_m = tension_n / weight_n_per_m
    return np.asarray(constant_m * (np.cosh(span_m / (2 * constant_m)) - 1))


def _catenary(span_m: float, weight_n_per_m: float, tension_n: float) -> tuple[float, float]:
    """The length L [m] of the conductor, and its mean tension [N] along that: (S2)."""
    x = weight_n_per_m * span_m / (2 * tension_n)
    return span_m * math.sinh(x) / x, tension_n / 2 * (math.cosh(x) + x / math.sinh(x))


@attrs.frozen(eq=False)
class _Metal:
    """The aluminium or the steel. A curve is its tension in N, against strain in per cent."""

    strain_pct: Floats
    initial_n: Floats
    creep_n: Floats
    modulus_n_per_pct: float
    expansion_pct_per_c: float
    tested_c: float

    @classmethod
    def of(cls, curves: MetalCurves, n_per_unit: float, tested_c: float) -> "_Metal":
        def curve_n(terms: tuple[float, ...]) -> Floats:
            fitted = np.maximum.accumulate(np.polyval(terms[::-1], _FITTED_PCT).clip(0))
            tangent = (fitted[-1] - fitted[-2]) / (_FITTED_PCT[-1] - _FITTED_PCT[-2])
            last = fitted[-1] + tangent * (_LAST_PCT - _FITTED_PCT[-1])
            return np.asarray(n_per_unit * np.append(fitted, last))

        return cls(
            np.append(_FITTED_PCT, _LAST_PCT),
            curve_n(curves.initial),
            curve_n(curves.creep),
            n_per_unit * curves.final_modulus,
            curves.expansion_pct_per_c,
            tested_c,
        )

    def mechanical_pct(self, strain_pct: float, t_c: float) -> float:
        return strain_pct - self.expansion_pct_per_c * (t_c - self.tested_c)

    def tension_n(self, strain_pct: float, t_c: float, creeping: bool, stretch_pct: float) -> float:
        """(S3). Once it has stretched for good it is elastic, until it meets its curve again."""
        own_pct = self.mechanical_pct(strain_pct, t_c)
        curve_n = np.interp(own_pct, self.strain_pct, self.creep_n if creeping else self.initial_n)
        return max(min(float(curve_n), self.modulus_n_per_pct * (own_pct - stretch_pct)), 0.0)


@lru_cache(maxsize=256)
def _metals(conductor: Conductor) -> tuple[_Metal, ...]:
    """The aluminium, and then any steel."""
    needed = ["aluminium_mm2"] + ["steel_mm2"] * (conductor.kind in ("ACSR", "ACSS"))
    missing = [name for name in needed if getattr(conductor, name) is None]
    require(not missing, f"conductor: sag needs its {' and '.join(missing)}")
    areas_mm2 = conductor.aluminium_mm2 or 0.0, conductor.steel_mm2 or 0.0
    if tested := conductor.stress_strain:
        require(
            bool(tested.steel) == bool(areas_mm2[1]),
            "conductor: give stress_strain.steel if it has steel_mm2, and only then",
        )
        n_per_unit = sum(areas_mm2) * (_MPA_PER_PSI if tested.unit == "psi" else 1)
        metals = filter(None, [tested.aluminium, tested.steel])
        return tuple(_Metal.of(curves, n_per_unit, tested.at_c) for curves in metals)
    pairs = zip([_LINEAR_ALUMINIUM, _LINEAR_STEEL], areas_mm2, strict=True)
    return tuple(_Metal.of(curves, mm2, _LINEAR_AT_C) for curves, mm2 in pairs if mm2)


_UNSTRETCHED = (-math.inf, -math.inf)


@attrs.frozen(eq=False, slots=False)
class StrungSpan:
    """A conductor in a span. `unstressed_m` is its length in the ruling span, new and unloaded."""

    conductor: Conductor
    span: Span
    unstressed_m: float

    @classmethod
    def at_tension(
        cls, conductor: Conductor, span: Span, tension_n: float, load_n_per_m: float | None = None
    ) -> "StrungSpan":
        """From the initial tension at `at_c`, under its own weight or a stated load."""
        unstrung = cls(conductor, span, math.nan)
        weight = load_n_per_m or unstrung.weight_n_per_m
        require(
            tension_n > 2 * unstrung._slackest_n(weight),
            f"tension_n: {tension_n:g} N is too slack to hold up this span; is it in newtons?",
        )
        length_m, mean_n = _catenary(unstrung.ruling_m, weight, tension_n)

        def spare_n(strain_pct: float) -> float:
            return unstrung._carried_n(strain_pct, span.at_c, False, _UNSTRETCHED) - mean_n

        require(
            spare_n(2.0) > 0 and tension_n < (conductor.rated_strength_n or math.inf),
            f"tension_n: {tension_n:g} N would break one conductor",
        )
        return cls(conductor, span, length_m / (1 + _root(spare_n, -2.0, 2.0) / 100))

    @classmethod
    def at_final_sag(cls, conductor: Conductor, span: Span, sag_m: float) -> "StrungSpan":
        """From the sag at `at_c`, once creep and any heavy load have stretched it."""
        unstrung = cls(conductor, span, math.nan)
        tension_n = unstrung._tension_at_sag_n(sag_m)
        require(
            tension_n < (conductor.rated_strength_n or math.inf),
            f"sag_m: so little sag takes {tension_n:,.0f} N, which would break the conductor",
        )
        length_m, mean_n = _catenary(unstrung.ruling_m, unstrung.weight_n_per_m, tension_n)

        def strained(strain_pct: float) -> StrungSpan:
            return cls(conductor, span, length_m / (1 + strain_pct / 100))

        def spare_n(strain_pct: float) -> float:
            stretch_pct = strained(strain_pct)._stretch_pct
            return unstrung._carried_n(strain_pct, span.at_c, False, stretch_pct) - mean_n

        require(spare_n(2.0) > 0, "sag_m: so little sag would break the conductor")
        return strained(_root(spare_n, -0.5, 2.0))

    @cached_property
    def weight_n_per_m(self) -> float:
        require(self.conductor.mass_kg_per_m, "conductor: sag needs its mass_kg_per_m")
        return _GRAVITY_M_S2 * (self.conductor.mass_kg_per_m or 0)

    @property
    def ruling_m(self) -> float:
        return self.span.ruling_span_m or self.span.length_m

    def tension_n(self, t_c: float, state: State = "final") -> float:
        """Horizontal tension H [N] at a temperature."""
        stretch_pct = self._stretch_pct if state == "final" else _UNSTRETCHED
        return self._balanced_n(self.weight_n_per_m, t_c, False, stretch_pct)

    def sag_m(self, t_c: Values, state: State = "final") -> Floats:
        """Sag D [m] at midspan. A long series is interpolated between whole degrees."""
        wanted_c = np.asarray(t_c, dtype=float)
        solved_c = np.unique(wanted_c[np.isfinite(wanted_c)])
        if not len(solved_c):
            return np.full(wanted_c.shape, np.nan)
        degrees_c = np.arange(solved_c[0] // 1, solved_c[-1] + _TABLE_STEP_C, _TABLE_STEP_C)
        solved_c = min(solved_c, degrees_c, key=len)
        tension_n = np.array([self.tension_n(each, state) for each in solved_c.tolist()])
        sag_m = catenary_sag_m(self.span.length_m, self.weight_n_per_m, tension_n)
        return np.where(np.isnan(wanted_c), np.nan, np.interp(wanted_c, solved_c, sag_m))

    def clearance_m(self, t_c: Values) -> Floats:
        """Above level ground at midspan, in the final state. NaN with no attachment height."""
        return np.asarray((self.span.attachment_height_m or np.nan) - self.sag_m(t_c))

    @cached_property
    def clearance_limit_c(self) -> float:
        """The temperature at which clearance runs out. NaN if it has no limit, or never does."""
        span = self.span
        if span.attachment_height_m is None or span.min_clearance_m is None:
            return math.nan
        tension_n = self._tension_at_sag_n(span.attachment_height_m - span.min_clearance_m)
        length_m, mean_n = _catenary(self.ruling_m, self.weight_n_per_m, tension_n)
        strain_pct = self._strain_pct(length_m)
        return _where_it_falls_to_zero_c(
            lambda t_c: self._carried_n(strain_pct, t_c, False, self._stretch_pct) - mean_n
        )

    @cached_property
    def knee_c(self) -> float:
        """The temperature at which the aluminium goes slack, in the final state; or NaN."""
        aluminium = self._own_metals[0]

        def elastic_pct(t_c: float) -> float:
            length_m, _ = _catenary(self.ruling_m, self.weight_n_per_m, self.tension_n(t_c))
            return aluminium.mechanical_pct(self._strain_pct(length_m), t_c) - self._stretch_pct[0]

        return _where_it_falls_to_zero_c(elastic_pct)

    @cached_property
    def _stretch_pct(self) -> tuple[float, ...]:
        """Each metal's permanent strain, from creep or else from a heavy load: (S5)."""
        cases = [(self.weight_n_per_m, _CREEP_C, True)]
        if self.span.load_n_per_m:
            require(
                self.span.load_n_per_m >= self.weight_n_per_m,
                f"load_n_per_m: must include the conductor's own {self.weight_n_per_m:.1f} N/m",
            )
            cases.append((self.span.load_n_per_m, self.span.load_at_c, False))
        found = []
        for weight, t_c, creeping in cases:
            tension_n = self._balanced_n(weight, t_c, creeping, _UNSTRETCHED)
            strain_pct = self._strain_pct(_catenary(self.ruling_m, weight, tension_n)[0])
            found.append(
                [
                    metal.mechanical_pct(strain_pct, t_c)
                    - metal.tension_n(strain_pct, t_c, creeping, -math.inf)
                    / metal.modulus_n_per_pct
                    for metal in self._own_metals
                ]
            )
        return tuple(map(max, zip(*found, strict=True)))

    def _balanced_n(
        self, weight_n_per_m: float, t_c: float, creeping: bool, stretch_pct: Sequence[float]
    ) -> float:
        """The horizontal tension at which the metals carry what the catenary needs: (S4)."""

        def spare_n(log_tension: float) -> float:
            length_m, mean_n = _catenary(self.ruling_m, weight_n_per_m, math.exp(log_tension))
            return self._carried_n(self._strain_pct(length_m), t_c, creeping, stretch_pct) - mean_n

        slackest = math.log(self._slackest_n(weight_n_per_m))
        require(spare_n(slackest) > 0, "load_n_per_m: so heavy a load would bring the span down")
        return math.exp(_root(spare_n, slackest, slackest + 12))

    def _carried_n(
        self, strain_pct: float, t_c: float, creeping: bool, stretch_pct: Sequence[float]
    ) -> float:
        pairs = zip(self._own_metals, stretch_pct, strict=False)
        return sum(metal.tension_n(strain_pct, t_c, creeping, own) for metal, own in pairs)

    @cached_property
    def _own_metals(self) -> tuple[_Metal, ...]:
        return _metals(self.conductor)

    def _strain_pct(self, length_m: float) -> float:
        return 100 * (length_m / self.unstressed_m - 1)

    def _slackest_n(self, weight_n_per_m: float) -> float:
        return weight_n_per_m * self.ruling_m / (8 * _DEEPEST_SAG)

    def _tension_at_sag_n(self, sag_m: float) -> float:
        span_m, weight = self.span.length_m, self.weight_n_per_m
        parabola_n = weight * span_m**2 / (8 * sag_m)  # a catenary needs a little more

        def spare_m(tension_n: float) -> float:
            return float(catenary_sag_m(span_m, weight, tension_n)) - sag_m

        return _root(spare_m, parabola_n, parabola_n + weight * sag_m)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq  # here, or every worker would import it with the grid

    return float(brentq(function, low, high, xtol=1e-9))


def _where_it_falls_to_zero_c(falling: Callable[[float], float]) -> float:
    if falling(HOTTEST_C) > 0:
        return math.nan
    return COLDEST_C if falling(COLDEST_C) <= 0 else _root(falling, COLDEST_C, HOTTEST_C)


@lru_cache(maxsize=2**16)
def strung(conductor: Conductor, span: Span) -> StrungSpan:
    """The span as it is described, by its tension or by its sag."""
    if span.tension_n:
        return StrungSpan.at_tension(conductor, span, span.tension_n)
    assert span.sag_m
    return StrungSpan.at_final_sag(conductor, span, span.sag_m)


def restrung(old: StrungSpan, conductor: Conductor) -> StrungSpan:
    """Another conductor in the same span, hung to the same final sag at `at_c`."""
    sag_m = float(old.sag_m(old.span.at_c))
    return strung(conductor, attrs.evolve(old.span, tension_n=None, sag_m=sag_m))
