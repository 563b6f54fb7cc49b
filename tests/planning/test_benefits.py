"""A plan's benefits by kind and by year, against sums by hand."""

import attrs
import numpy as np
import pytest

from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.planning.costs import annuity_factor
from chauc_sim.planning.years import Years
from tests.builders import buses, case_of
from tests.planning.test_plan import YEAR_USD_PER_MW, windy

pytestmark = pytest.mark.filterwarnings("ignore")
SENSORS_USD_PER_YEAR = 350_000 * (0.05 + 1 / annuity_factor(0.07, 15))


def sensors(found):
    return found.options.set_index("option").loc["sensors"]


def two_towns():
    """Behind line `short` a town lacks 20 MW. Behind `dear` another has a dearer unit."""
    lines = Line("short", "0", "1", 0.1, 100, 10), Line("dear", "0", "2", 0.1, 100, 10)
    units = (
        Unit("g", "0", 0, 900, linear_usd_per_mwh=10),
        Unit("h", "2", 0, 900, linear_usd_per_mwh=50),
    )
    grid = Grid(buses(3), lines, units, irradiance_w_m2=0)
    case = case_of(grid, [500] * 24, air_c=40, wind_m_s=8)
    case.actual.load_mw[:, 1] = 120
    return case


def test_against_a_base_case_that_sheds_it_ranks_without_reliability_and_says_so_first(plan):
    found = plan(two_towns(), count=1, budget_usd=1e6)
    assert found.recommendation.startswith(
        "The baseline, with ambient-adjusted ratings, sheds 480 MWh with nothing out of service, "
        "on 1 of 1 day, behind the limit of line short."
    )
    result, other = found.summary, found.summary["with_reliability"]
    assert (result["base_case_adequate"], found.lines, other["lines"]) == (
        False,
        ["dear"],
        ["short"],
    )
    assert result["production_usd_per_year"] == pytest.approx(30 * YEAR_USD_PER_MW)
    assert other["production_usd_per_year"] == pytest.approx(20 * YEAR_USD_PER_MW)
    assert other["reliability_usd_per_year"] == pytest.approx(20 * 8760 * (3500 - 50))


def test_reliability_is_reported_though_it_does_not_count(plan):
    found = plan(two_towns(), include=["short"], count=1, budget_usd=1e6)
    row, what_ifs = sensors(found), found.what_ifs.set_index("if")
    assert row.saving_usd_per_year == pytest.approx(20 * 8760 * (3500 - 10))
    assert row.unserved_mwh_per_year == pytest.approx(20 * 8760)
    assert row.net_usd_per_year == pytest.approx(20 * YEAR_USD_PER_MW - SENSORS_USD_PER_YEAR)
    assert row.benefit_cost_ratio == pytest.approx(20 * YEAR_USD_PER_MW / SENSORS_USD_PER_YEAR)
    by_hand_usd = {
        "lost load at three times its value": 20 * 8760 * (3 * 3500 - 10),
        "fuel 25 % dearer": 20 * 8760 * (3500 - 12.5),
        "load 5 % higher": 26 * 8760 * (3500 - 10),
    }
    assert what_ifs["saving_usd_per_year"][list(by_hand_usd)].to_dict() == pytest.approx(
        by_hand_usd
    )


def test_a_planned_outage_that_sheds_leaves_the_base_case_adequate(plan):
    case = windy(1, load_mw=120)
    outage = {
        "type": "unit_outage",
        "unit": "dear",
        "at": "2019-01-01",
        "until": "2019-01-01T06:00",
    }
    found = plan(case, {"events": [outage]}, budget_usd=1e6)
    assert found.summary["base_case_adequate"]
    reliability_usd = 20 * 6 * 365 * (3500 - 50)
    assert sensors(found).net_usd_per_year == pytest.approx(
        20 * YEAR_USD_PER_MW + reliability_usd - SENSORS_USD_PER_YEAR
    )


def test_overload_counts_by_its_probability_until_the_planner_gives_a_price(plan):
    """In still air one circuit cannot carry what ambient-adjusted ratings take it to."""
    grid = windy().grid
    a = attrs.evolve(grid.lines[0], outages_per_year=1, outage_duration_h=8.76)
    grid = attrs.evolve(grid, lines=(a, attrs.evolve(a, id="b")))
    case = case_of(grid, [95] * 24, air_c=40, wind_m_s=0)
    given = {"case": case, "settings": {"security.emergency_temperature_c": 95}}
    found = plan(**given)
    assert found.recommendation.startswith("Nothing pays here")
    price = found.summary["overload_prices"]["above"]["usd_per_mwh"]
    assert f"priced above {float(f'{price:.2g}'):g} $/MWh" in (found.path / "plan.html").read_text()

    below, above = (plan(**given, overload_usd_per_mwh=share * price) for share in (0.99, 1.01))
    assert not below.lines and len(above.lines) == 1
    assert "mostly by avoiding overload" in above.recommendation
    assert sensors(above).break_even_usd_per_mwh == pytest.approx(price)

    row = sensors(plan(**given, include=above.lines))
    avoided_mwh = -row.more_true_insecure_mwh_per_year
    assert row.risk_usd_per_year == pytest.approx(avoided_mwh * 3500 * -np.expm1(-0.001))


def test_growth_gives_benefits_by_year_whose_present_value_is_the_npv(plan):
    """Line a binds only once load has grown, and sensors give it 30 MW more."""
    growth = {"load_growth": 0.05, "fuel_growth": 0.02, "study_years": [3, 8]}
    found = plan(windy(1, load_mw=100), budget_usd=1e6, **growth)
    studied_usd = [0, 10.25 * 1.02**2 * YEAR_USD_PER_MW, 30 * 1.02**7 * YEAR_USD_PER_MW]
    by_hand_usd = np.interp(years := np.arange(1, 16), [1, 3, 8], studied_usd)
    own, row = found.benefits.query("option == 'sensors'"), sensors(found)
    assert own["production_usd"].tolist() == pytest.approx(by_hand_usd, abs=1)
    benefits_usd = by_hand_usd @ 1.07**-years
    costs_usd = 350_000 * (1 + 0.05 * (1.07**-years).sum())
    assert row.counted_npv_usd == pytest.approx(benefits_usd - costs_usd) == row.npv_usd
    assert row.benefit_cost_ratio == pytest.approx(benefits_usd / costs_usd)
    net_usd = own["benefit_usd"] - own["cost_usd"]
    assert net_usd @ own["discount_factor"] == pytest.approx(row.counted_npv_usd)
    assert "Dollars are real" in (found.path / "plan.html").read_text()


@pytest.mark.parametrize("rate", [0, 0.07])
@pytest.mark.parametrize("life_years", [0.5, 12.5, 40, 150])
def test_discount_factors_add_up_to_the_annuity_factor(rate, life_years):
    factors = Years(40, rate).discount_factors(life_years)
    assert factors.sum() == pytest.approx(annuity_factor(rate, life_years))
    assert np.count_nonzero(factors) == min(np.ceil(life_years), 40)
