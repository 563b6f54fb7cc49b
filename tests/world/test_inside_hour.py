from datetime import date, timedelta

import attrs
import numpy as np
import pandas as pd
import pytest

from chauc_sim.grid.assets import Bus, Line, Plant, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.lines import exposure
from chauc_sim.lines.expected_loss_of_life import LEVELS, Outlook, expected_curves
from chauc_sim.lines.loss_of_life import ConductorSettings, LossOfLife
from chauc_sim.lines.thermal import Thermal
from chauc_sim.world.steps import World
from tests.builders import case_of, steady_weather, two_buses

ONE_LINE = two_buses(Unit("g", "0", 0, 1), lines=(Line("a", "0", "1", 0.1, 1000),))


def steps(case, name, minutes, scale=1.0, seed=0):
    world = World(case, seed, scale, minutes, paths=False)
    return np.vstack([getattr(world.day(day), name) for day in case.calendar.days()])


def mast_hours(data, name):
    """As hours by parts of an hour."""
    if name == "m5":
        wind = pd.read_csv(data / "masts/m5_10min.csv.gz", parse_dates=["time"], index_col="time")
        return (
            wind["wind_10m_ms"].asfreq("10min")["2015-01-01":"2015-12-31"].to_numpy().reshape(-1, 6)
        )
    rows = pd.read_csv(data / "masts/golden_15min.csv.gz", skiprows=1)
    times = pd.to_datetime(rows.iloc[:, 0]) + pd.to_timedelta(rows.iloc[:, 1] + ":00")
    wind = rows.iloc[:, 2].groupby(times).mean().asfreq("15min")
    return wind["2019-11-02":"2020-10-27"].to_numpy().reshape(-1, 4)


@pytest.mark.parametrize("mast", ["m5", "golden"])
def test_synthetic_wind_varies_as_the_masts_does(data, mast):
    real = mast_hours(data, mast)
    mean = real.mean(axis=1)
    filled = pd.Series(mean).ffill().bfill().to_numpy()[:, None]
    case = case_of(ONE_LINE, np.zeros(len(mean)), wind_m_s=filled)
    ours = steps(case, "wind_speed_m_s", 60 // real.shape[1]).reshape(real.shape) + 0 * real

    def statistics(wind):
        away = wind - mean[:, None]
        classes = [(mean >= low) & (mean < high) for low, high in ((0, 1), (1, 2), (2, 4), (4, 8))]
        return [*(np.nanstd(away[rows]) for rows in classes), np.nanstd(np.diff(wind.ravel()))]

    assert statistics(ours) == pytest.approx(statistics(real), rel=0.12)


def test_synthetic_farm_output_varies_as_rts_gmlcs_does(data):
    real = pd.read_csv(data / "rts-gmlc/RTS_Data/timeseries_data_files/WIND/REAL_TIME_wind.csv")
    real = real["303_WIND_1"].to_numpy()[: 288 * 120].reshape(-1, 4, 3).mean(axis=2)
    grid = attrs.evolve(ONE_LINE, plants=(Plant("w", "0", "wind", 847),))
    case = case_of(grid, np.zeros(len(real)), renewable_mw=real.mean(axis=1))
    ours = steps(case, "renewable_mw", 15).reshape(real.shape)
    assert ours.var(axis=1).mean() ** 0.5 == pytest.approx(real.var(axis=1).mean() ** 0.5, rel=0.2)


def jump_at_the_hours_end(five_minutes):
    """The mean size of the step across an hour's end, over that of the other steps."""
    size = np.abs(np.diff(five_minutes.ravel()))
    at_the_end = np.arange(len(size)) % 12 == 11
    return size[at_the_end].mean() / size[~at_the_end].mean()


@pytest.mark.parametrize(
    ("file", "column", "kind"),
    [
        ("WIND/REAL_TIME_wind.csv", "309_WIND_1", "wind"),
        ("WIND/REAL_TIME_wind.csv", "122_WIND_1", "wind"),
        ("CSP/REAL_TIME_Natural_Inflow.csv", "212_CSP_1", "solar"),
    ],
)
def test_output_jumps_at_the_hours_end_no_more_than_rts_gmlcs_does(data, file, column, kind):
    real = pd.read_csv(data / "rts-gmlc/RTS_Data/timeseries_data_files" / file, nrows=288 * 120)
    real = real[column].to_numpy().reshape(-1, 12)
    grid = attrs.evolve(ONE_LINE, plants=(Plant("w", "0", kind, real.max()),))
    case = case_of(grid, np.zeros(len(real)), renewable_mw=real.mean(axis=1))
    ours = jump_at_the_hours_end(steps(case, "renewable_mw", 5))
    assert ours == pytest.approx(jump_at_the_hours_end(real), abs=0.2 if kind == "wind" else 0.35)


@pytest.mark.parametrize("name", ["load_mw", "air_temperature_c", "wind_speed_m_s"])
def test_no_series_jumps_at_the_hours_end(name):
    wave = np.sin(np.arange(24 * 30) / 3.8)
    case = case_of(ONE_LINE, 500 + 200 * wave, air_c=8 * wave[:, None], wind_m_s=3 + wave[:, None])
    assert jump_at_the_hours_end(steps(case, name, 5)[:, -1]) < 1.15


@pytest.mark.parametrize("name", ["wind_speed_m_s", "renewable_mw", "load_mw"])
def test_variation_keeps_each_hours_mean_and_is_one_world_at_every_step_length(corridor, name):
    fine, hourly = steps(corridor, name, 5, scale=2), getattr(corridor.actual, name)
    assert fine.reshape(len(hourly), 12, -1).mean(axis=1) == pytest.approx(hourly)
    assert fine.reshape(-1, 6, fine.shape[1]).mean(axis=1) == pytest.approx(
        steps(corridor, name, 30, 2)
    )
    assert 0 <= fine.min() < fine.max() <= (600 if name == "renewable_mw" else np.inf)
    assert not np.allclose(fine, hourly.repeat(12, axis=0))
    assert (steps(corridor, name, 5, scale=0) == hourly.repeat(12, axis=0)).all()


def test_lulls_are_shared_by_neighbours_and_not_by_lines_far_apart():
    places = 30, 30.02, 30.04, 35, 35.02
    ends = (0, 1), (1, 2), (3, 4)
    grid = Grid(
        tuple(Bus(str(n), latitude, -100) for n, latitude in enumerate(places)),
        tuple(Line(str(a), str(a), str(b), 0.1, 100) for a, b in ends),
        ONE_LINE.units,
    )
    case = case_of(grid, np.zeros(480), wind_m_s=4)
    wind = steps(case, "wind_speed_m_s", 5)
    _, near, far = np.corrcoef(wind.T)[0]
    assert near > 0.85 > 0.1 > abs(far)
    assert np.corrcoef(wind[1:, 0], wind[:-1, 0])[0, 1] > 0.4
    assert not np.allclose(wind, steps(case, "wind_speed_m_s", 5, seed=1))


def test_halving_the_integration_step_changes_the_loss_by_under_one_percent():
    loss_of_life = LossOfLife.of(ONE_LINE, Thermal.of(ONE_LINE), ConductorSettings())
    case = case_of(ONE_LINE, np.zeros(48), wind_m_s=1.5)
    world, lost_pct = World(case, 0, 1.0, 60, paths=True), []
    for step_s in (150, 75):
        lots_pct, now_c = np.ones(1), None
        for hour in range(48):
            now = world.step(time := case.start + timedelta(hours=hour))
            given = (
                world.path(time).conditions(now),
                loss_of_life.thermal.rating_mw(now),
                1.0,
                step_s,
            )
            found = exposure.unsteady(loss_of_life, lots_pct, now_c, *given)
            lots_pct, now_c = found.lots_pct, found.end_c
        lost_pct.append(lots_pct.item() - 1)
    assert 0.3 < lost_pct[0] == pytest.approx(lost_pct[1], rel=0.01)


@pytest.mark.parametrize(
    ("start_c", "wind_m_s"), [(60.0, 2.0), (92.0, 2.0), (110.0, 0.3), (155.0, 0.3), (140.0, 6.0)]
)
def test_the_expected_loss_of_life_curve_meets_a_simulation_of_each_outcome(start_c, wind_m_s):
    """Each outcome is played out, with its cooling afterwards, at the curve's breakpoints."""
    loss_of_life = LossOfLife.of(ONE_LINE, thermal := Thermal.of(ONE_LINE), ConductorSettings())
    now, lots_pct = steady_weather(ONE_LINE, [0], wind_m_s=wind_m_s), np.ones(1)
    shares = np.array([0.65, 0.72, 0.78, 0.84, 0.89, 0.94, 1.0, 1.07])
    outlook = Outlook(np.tile(shares, (9, 1)), 0.25, True, np.array([start_c]))
    curve = expected_curves(loss_of_life, lots_pct, now, np.zeros(1, int), outlook)
    rating_mw = thermal.rating_mw(now)
    flow_mw = (rating_mw + curve.begins_mw + np.cumsum([0, *curve.width_mw[0, 0, :-1]]))[0]
    slope = 0.25 * curve.slope_usd_per_mw[0, 0]

    def curve_usd(flow):
        return slope @ (flow - flow_mw).clip(0, curve.width_mw[0, 0])

    def outcome_usd(flow, share):
        wind_m_s = thermal.effective_wind_m_s(25.0, 1033.0, share * rating_mw)
        path = attrs.evolve(now, wind_speed_m_s=wind_m_s)
        step = exposure.unsteady(
            loss_of_life, lots_pct, outlook.start_c, path, np.array([flow]), 0.25
        )
        rest = exposure.unsteady(loss_of_life, step.lots_pct, step.end_c, path, flow_mw[:1], 0.125)
        return (step.cost_usd + rest.cost_usd).item()

    def played_usd(flow):
        return np.diff(LEVELS) @ [outcome_usd(flow, share) for share in shares]

    least_usd = played_usd(flow_mw[0])
    assert least_usd < (0.1 if start_c > 95 else 0.001) * played_usd(flow_mw[-1])
    for flow in flow_mw[:9]:
        assert least_usd + curve_usd(flow) == pytest.approx(played_usd(flow), rel=0.15, abs=30)
    for overload_mw in np.array([1.2, 1.4, 1.6]) * rating_mw.item():
        assert 0.8 < curve_usd(overload_mw) / (played_usd(overload_mw) - least_usd) < 1.7
    assert (np.diff(slope) >= 0).all()
    assert curve.begins_mw < 0  # annealing is expected below the measured rating


def test_a_day_of_the_world_needs_no_later_hour(corridor):
    gale = corridor.actual.map(np.array)
    gale.wind_speed_m_s[24 + 13 :] *= 3
    gale.load_mw[24 + 13 :] *= 2
    worlds = (World(c, 0, 1.0, 5, False) for c in (corridor, attrs.evolve(corridor, actual=gale)))
    same, changed = (world.day(date(2019, 1, 2)).arrays() for world in worlds)
    assert all((same[name][: 13 * 12] == changed[name][: 13 * 12]).all() for name in same)
