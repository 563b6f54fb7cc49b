"""Sag and tension, against two published tables and the catenary's own arithmetic."""

import attrs
import numpy as np
import pandas as pd
import pytest

from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.sag import Span, StrungSpan, restrung, ruling_span_m, strung
from chauc_sim.support.errors import InputError

DRAKE = CATALOGUE["Drake"]
FOOT_M, POUND_N = 0.3048, 4.448222
TABLE_C = (np.array([60, 120, 167, 212]) - 32) / 1.8
ZERO_F = -32 / 1.8


def feet(span, state):
    return span.sag_m(TABLE_C, state) / FOOT_M


def test_a_handbooks_table_for_700_feet_of_drake_after_creep():
    span = strung(DRAKE, Span(700 * FOOT_M, TABLE_C[0], tension_n=6300 * POUND_N))
    assert feet(span, "initial") == pytest.approx([10.65, 13.37, 15.53, 17.52], abs=0.1)
    assert feet(span, "final") == pytest.approx([12.36, 15.52, 16.97, 18.04], abs=0.1)


def test_alcoas_sample_for_1000_feet_of_drake_after_a_heavy_load():
    per_foot = POUND_N / FOOT_M
    loaded = Span(1000 * FOOT_M, ZERO_F, 1, load_n_per_m=5.961 * per_foot, load_at_c=ZERO_F)
    nesc_heavy = 2.509 * per_foot  # half an inch of ice, 4 psf of wind and 0.3 lb/ft
    # Its 10,000 lb is read as the mean tension, which is 1 + (w S / H)^2 / 24 times the horizontal.
    horizontal_n = 10_000 * POUND_N / (1 + (2.509 * 1000 / 10_000) ** 2 / 24)
    span = StrungSpan.at_tension(DRAKE, loaded, horizontal_n, nesc_heavy)
    assert feet(span, "initial") == pytest.approx([29.09, 32.20, 34.51, 36.64], abs=0.1)
    assert feet(span, "final") == pytest.approx([33.63, 35.33, 36.64, 37.87], abs=0.1)


@pytest.mark.parametrize("name", ["Drake", "Cardinal", "Drake/ACSS", "Arbutus"])
def test_a_surveyed_sag_gives_back_the_span_that_was_strung(name):
    heights = {"attachment_height_m": 18, "min_clearance_m": 8}
    span = strung(CATALOGUE[name], Span(300, 15, tension_n=22_000, **heights))
    surveyed = Span(300, 40, sag_m=float(span.sag_m(40)), **heights)
    assert strung(CATALOGUE[name], surveyed).tension_n(15, "initial") == pytest.approx(22_000, 1e-5)
    assert span.clearance_m(span.clearance_limit_c) == pytest.approx(8, abs=1e-6)
    assert np.isnan(span.knee_c) == (name == "Arbutus")  # it has no steel


def test_sag_grows_more_slowly_above_the_knee_point():
    span = strung(DRAKE, Span(700 * FOOT_M, 15, tension_n=28_000))
    below, above = np.diff(span.sag_m(span.knee_c + np.array([-5, 0, 5])))
    assert 40 < span.knee_c < 90 and above < 0.6 * below


@pytest.mark.parametrize(("length_m", "tension_n"), [(150, 22e3), (300, 28e3), (450, 35e3)])
def test_the_simple_stretch_is_close_to_the_polynomials(length_m, tension_n):
    span, simple = Span(length_m, 15, tension_n), attrs.evolve(DRAKE, stress_strain=None)
    hot_c = np.arange(50.0, 151, 25)
    expected_m = strung(DRAKE, span).sag_m(hot_c)
    assert strung(simple, span).sag_m(hot_c) == pytest.approx(expected_m, abs=0.15)


def test_the_spans_of_a_strain_section_share_the_ruling_spans_tension():
    assert ruling_span_m([200, 300, 400]) == pytest.approx(331.66, abs=0.01)
    short = strung(DRAKE, Span(200, 15, 28_000, ruling_span_m=331.66))
    ruling = strung(DRAKE, Span(331.66, 15, 28_000))
    assert short.tension_n(100) == ruling.tension_n(100)
    assert short.sag_m(100) / ruling.sag_m(100) == pytest.approx((200 / 331.66) ** 2, rel=0.002)


def test_a_long_series_is_within_millimetres_and_keeps_its_gaps():
    span, t_c = strung(DRAKE, Span(300, 15, 28_000)), np.linspace(20.3, 120.7, 500)
    t_c[7] = np.nan
    found_m = span.sag_m(t_c)
    assert np.isnan(found_m[7])
    assert found_m[::50] == pytest.approx(span.sag_m(t_c[::50]), abs=0.005)


def test_a_new_conductor_is_hung_to_the_old_ones_sag():
    old = strung(DRAKE, Span(300, 15, 28_000))
    assert restrung(old, CATALOGUE["Finch"]).sag_m(15) == pytest.approx(old.sag_m(15), abs=1e-4)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"tension_n": 28}, "is it in newtons"),
        ({"tension_n": 150_000}, "would break"),
        ({"sag_m": 0.5}, "would break"),
        ({"sag_m": 80}, "too deep"),
        ({"sag_m": 7, "tension_n": 28_000}, "either"),
        ({"sag_m": 7, "load_n_per_m": 5}, "own 16.0 N/m"),
    ],
)
def test_an_impossible_span_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        strung(DRAKE, Span(300, 15, **given)).sag_m(50)


def test_the_catalogues_masses_are_a_makers(data):
    table = pd.read_csv(data / "conductors/kersulis_acsr.csv").set_index("name")
    theirs = (table["al_lb_per_kft"] + table["steel_lb_per_kft"]) * 0.45359 / 304.8
    shared = [name for name in CATALOGUE if name in theirs.index]
    assert len(shared) > 20
    ours = [CATALOGUE[name].mass_kg_per_m for name in shared]
    assert ours == pytest.approx(theirs[shared].tolist(), rel=0.015)
