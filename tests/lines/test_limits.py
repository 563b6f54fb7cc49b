"""What else limits a line: its equipment, a cap, its clearance. None raises a rating."""

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.cases.folder import write_case
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.heat_balance import Weather, ampacity_a
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.calendar import times_from
from chauc_sim.lines.loss_of_life import LossOfLifeCurves
from chauc_sim.lines.ratings import Rater
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.built_in_strategies import with_margin
from chauc_sim.scenario.rating_request import RatingRequest
from tests.builders import START, case_of, two_buses
from tests.seeds import seeds

UNITS = (
    Unit("coal", "0", 0, 900, linear_usd_per_mwh=10),
    Unit("gas", "1", 0, 900, linear_usd_per_mwh=90),
)


def tie(**line):
    """Cheap power reaches the load over line a, which the weather would let carry 200 MW."""
    grid = two_buses(*UNITS, lines=(Line("a", "0", "1", 0.1, 100, **line),))
    return case_of(grid, [400] * 24, air_c=10, wind_m_s=4)


@pytest.fixture
def day(simulate):
    def run(case, *strategies, **settings):
        given = {"case": case, "start": "2019-01-01", "days": 1}
        exact = {"forecaster": "perfect", "dlr.margin": 1}
        return simulate(*strategies, settings=exact | settings, **given)

    return run


def every_rating_mw(line, settings, seed):
    rng, grid = np.random.default_rng(seed), tie(**line).grid
    weather = {"air_c": rng.uniform(-20, 45, (24, 1)), "wind_m_s": rng.exponential(2, (24, 1))}
    case, thermal = case_of(grid, [0] * 24, **weather), Thermal.of(grid)
    rater = Rater(case, thermal, settings["emergency_c"], times_from(START, 24), case.actual)
    known = RatingRequest(
        day_ahead=True,
        has_sensor=np.ones((24, 1), dtype=bool),
        lots_pct=np.ones(1),
        temperature_c=np.ones(1),
        day_ahead_margin=settings["margin"],
        real_time_margin=settings["held"],
        rater=rater,
        rating_mw=thermal.rating_mw(case.actual),
        quantile_mw=None,
        others_ambient=seed % 2,
        cap=settings["cap"],
    )
    ratings = known.static, known.ambient, known.dynamic, with_margin(known), rater.actual()
    return np.array([attrs.astuple(each) for each in ratings])


COLUMNS = {
    "max_temperature_c": (60, 260),
    "emergency_temperature_c": (60, 260),
    "normal_temperature_c": (60, 260),
    "equipment_limit_mw": (50, 250),
    "equipment_emergency_limit_mw": (50, 300),
    "emergency_rating_mw": (100, 300),
    "limit_share": (0.5, 1.3),
}
SETTINGS = {"cap": (1, 2), "margin": (0.5, 1), "held": (0.5, 1), "emergency_c": (95, 260)}
ONLY_LOWER = "max_temperature_c", "equipment_limit_mw", "cap"


@pytest.mark.parametrize("seed", seeds(30, 1000))
def test_a_limit_never_raises_a_rating(seed):
    """Each is lowered in turn among random others, and those that only limit are also left out."""
    rng = np.random.default_rng(seed)
    given = {name: rng.uniform(*span) for name, span in SETTINGS.items()}
    given |= {name: rng.uniform(*span) for name, span in COLUMNS.items() if rng.random() < 0.35}
    given |= {"conductor": rng.choice(["Finch", "Drake/ACSS", "Flint"])}
    given |= {"conductors_per_phase": rng.choice([None, 0.15, 0.3])}

    def ratings_mw(**changes):
        values = given | changes
        line = {name: value for name, value in values.items() if name not in SETTINGS}
        try:
            return every_rating_mw(line, values, seed)
        except cs.InputError:  # the columns contradict one another
            return None

    for name, span in (COLUMNS | SETTINGS).items():
        if name == "normal_temperature_c" and given["conductors_per_phase"] is None:
            continue  # it then sizes the bundle, with a warning
        values = [*np.sort(rng.uniform(*span, 3)), *[None] * (name in ONLY_LOWER)]
        found = [mw for value in values if (mw := ratings_mw(**{name: value})) is not None]
        assert len(found) < 2 or (np.diff(found, axis=0) > -1e-9).all(), name


@pytest.mark.usefixtures("unpainted")
def test_by_hand_a_clearance_lowers_every_rating_and_says_so(day, tmp_path):
    def finch_a(air_c, wind_m_s, held_c):
        return ampacity_a(CATALOGUE["Finch"], Weather(air_c, wind_m_s, 90, 1033), held_c).item()

    write_case(tie(max_temperature_c=75), tmp_path / "case")
    with pytest.warns(UserWarning, match="line 'a' would pass it .* lowered|conductors a phase"):
        run = day(tmp_path / "case", "slr", "dlr")
    flow_mw = run.flows.groupby("strategy", observed=True)["flow_mw"].mean()
    flow_mw *= finch_a(40, 0.5, 95) / 100
    assert flow_mw.tolist() == pytest.approx([finch_a(40, 0.5, 75), finch_a(10, 4, 75)])
    assert tables.rating_limits(run)["clearance_hours"].tolist() == [24, 24]


def test_a_normal_temperature_that_sizes_the_bundle_is_told(tmp_path):
    for count, told in (None, True), (2, False):
        write_case(tie(normal_temperature_c=75, conductors_per_phase=count), tmp_path / str(count))
        said = " ".join(cs.read_case(tmp_path / str(count)).warnings)
        assert ("to make it a limit" in said) == told


def test_by_hand_a_stated_bundle_sets_the_ratings_that_the_weather_gives(day):
    run = day(tie(conductors_per_phase=2, voltage_kv=69), "slr", "dlr")
    amperes = 2 * ampacity_a(CATALOGUE["Finch"], Weather(10, 4, 90, 1033), 95)
    assert run.flows["rating_mw"].tolist() == pytest.approx([3**0.5 * 69 * amperes / 1e3] * 48)
    assert run.flows["flow_mw"][0] == pytest.approx(100)


@pytest.mark.filterwarnings("ignore:real_time.starts")
@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper"},
        {"real_time.margin": 0.8},
        {"solver.method": "extensive", "error_scenarios.count": 1},
        {"preset": "realistic", "world.variation": 0, "real_time.step_minutes": 60}
        | {"market.recommit_hours": [14]},
    ],
)
@pytest.mark.thorough_after(2)
def test_every_strategy_obeys_the_equipment(day, settings):
    """A margin of 0.8 is on the conductor's 200 MW, and so takes nothing from 110."""
    bold = cs.Strategy("bold", ratings=lambda known: 10 * known.dynamic)
    case = tie(equipment_limit_mw=110, equipment_emergency_limit_mw=130, length_km=0.01)
    run = day(case, "aar", "dlr", "cha", bold, **settings | {"world.load_error": 0})
    assert run.flows["flow_mw"].tolist() == pytest.approx([110] * 96, abs=1e-3)
    assert set(run.flows["rating_mw"]) == {110}
    assert run.table("dispatch_line")["emergency_limit_mw"].max() == 130
    assert tables.rating_limits(run)["equipment_hours"].tolist() == [24] * 4


def test_by_hand_flow_above_the_equipment_is_true_overload(day):
    case = tie(equipment_limit_mw=110)
    alone = attrs.evolve(case, grid=attrs.evolve(case.grid, units=UNITS[:1]))
    run = day(alone, "dlr", **{"market.overload_usd_per_mwh": 100})
    assert run.totals["true_overload_mwh"].item() == pytest.approx(24 * (400 - 110))


@pytest.mark.usefixtures("unpainted")
def test_a_cap_holds_dynamic_ratings_and_leaves_the_true_ones(day):
    capped = [cs.Strategy(f"{s} capped", like=s, settings={"dlr.cap": 1.1}) for s in ("dlr", "cha")]
    run = day(tie(length_km=0.01), "aar", "dlr", *capped)
    aar_mw, free_mw, *capped_mw = run.flows["flow_mw"].to_numpy().reshape(4, 24)
    assert np.array(capped_mw) == pytest.approx(np.tile(1.1 * aar_mw, (2, 1)))
    assert run.flows["rating_mw"].tolist() == pytest.approx(np.tile(free_mw, 4))

    limits = tables.rating_limits(run).set_index("strategy")
    assert limits["cap_hours"].tolist() == [0, 0, 24, 24]
    assert limits["most_rise"].tolist() == pytest.approx([1, max(free_mw / aar_mw), 1.1, 1.1])
    assert "past 1.3 on line a, with nothing but the conductor" in cs.report(run).read_text()
    assert "nothing but" not in cs.report(day(tie(), *capped[:1])).read_text()


def test_a_surcharge_is_added_to_a_wear_curve_from_its_point_on():
    widths, slopes = np.array([[[5, 10, np.inf]] * 4]), np.array([[[1.0, 2, 4]] * 4])
    curves = LossOfLifeCurves(np.arange(4), widths, slopes, np.zeros((1, 4)), np.zeros((1, 4)))
    room_mw = np.array([[0, 7, 20, np.inf]])

    def cost_usd(curves, mw):
        begin_mw = np.cumsum(np.pad(curves.width_mw[0, :, :-1], ((0, 0), (1, 0))), axis=1)
        return ((mw - begin_mw).clip(0, curves.width_mw[0]) * curves.slope_usd_per_mw[0]).sum(1)

    for mw in 3, 7, 12, 30:
        expected = cost_usd(curves, mw) + 100 * (mw - room_mw[0]).clip(0)
        assert cost_usd(curves.dearer_beyond(room_mw, 100), mw) == pytest.approx(expected)


@pytest.mark.usefixtures("unpainted")
def test_wear_above_the_trusted_temperature_is_flagged(day):
    case = tie(length_km=0.01)
    alone = attrs.evolve(case, grid=attrs.evolve(case.grid, units=UNITS[:1]))
    alone.actual.load_mw[:, 1] = [230] * 20 + [300] * 4
    run = day(alone, "cha", **{"conductor.at_end_of_life": "keep"})
    beyond = run.temperatures["temperature_c"] > 150
    assert run.totals["extrapolated_line_hours"].item() == beyond.sum() == 4
    wear_usd = run.lots["depreciation_usd"]
    assert run.totals["extrapolated_wear_usd"].item() == pytest.approx(wear_usd[beyond].sum())
    assert f"{wear_usd[beyond].sum() / wear_usd.sum():.0%} of CHA" in cs.report(run).read_text()
