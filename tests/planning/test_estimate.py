import numpy as np
import pytest

from chauc_sim.grid.calendar import DAY
from chauc_sim.planning import sampling
from chauc_sim.planning.costs import Investment
from chauc_sim.planning.sampling import yearly
from chauc_sim.support.arrays import autoregressive
from tests.builders import START

DAYS = [START.date() + n * DAY for n in range(365)]


@pytest.mark.parametrize(("bad_days", "width_share"), [(0, 0.4), (4, 0.5)])
def test_the_interval_covers_the_year_and_the_control_variate_narrows_it(bad_days, width_share):
    """Synthetic years, with seasons, a long tail, and rare losses that no estimate foresees."""
    covered, widths = 0, []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        weather, noise = autoregressive(rng.normal(size=(365, 2)), 0.5).T
        control = np.exp(0.5 * weather + 0.4 * np.sin(np.arange(365) / 58))
        daily = 1.3 * control + 0.25 * noise
        daily[rng.choice(365, bad_days)] -= 10
        weeks = [[DAYS.index(day) for day in w.counted] for w in sampling.confirming(DAYS, 6, seed)]
        found = yearly([daily[w] for w in weeks], [control[w] for w in weeks], control)
        plain = yearly([daily[w] for w in weeks], [np.zeros(7)] * 6, 0 * control)
        covered += found.low <= daily.sum() <= found.high
        widths.append(found.half_width / plain.half_width)
    assert covered / 300 >= 0.92
    assert np.median(widths) < width_share


@pytest.mark.parametrize("count", [8, 9, 21, 61, 365])
def test_no_day_both_screens_and_confirms(count):
    days = DAYS[:count]
    weeks = sampling.confirming(days, 6, seed=count)
    counted = [day for week in weeks for day in week.counted]
    left = sampling.unused(days, weeks)
    assert bool(weeks) == (count >= 9) and sorted(counted + left) == days
    assert all(week.begins >= days[0] for week in weeks)


def test_present_value_is_the_sum_of_discounted_years():
    investment = Investment.of(1000, upkeep_share=0.02, life_years=10, rate=0.07)
    by_hand = sum((300 - 20) / 1.07**year for year in range(1, 11)) - 1000
    assert investment.present_value_usd(300, 0.07) == pytest.approx(by_hand)
    assert (investment.payback_years(270), investment.payback_years(20)) == (4, np.inf)
