"""What a forecaster is told: enough to learn from, and nothing of the future."""

import pickle

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid.case import StoredForecast

GIVEN = {"start": "2019-01-05", "settings": {"dlr.lines": ["a"]}}
HEAT = cs.HeatWave(at="2019-01-05T06:00", until="2019-01-05T12:00", rise_c=10)


def requests_of(case, **more):
    requests = []
    cs.score(lambda request: requests.append(request) or cs.Prediction(), case=case, **GIVEN | more)
    return requests


def test_changing_the_future_changes_no_byte_of_a_request(corridor):
    stored = [
        StoredForecast(name, None, corridor.start, 0.9 * values)
        for name, values in corridor.actual.arrays().items()
    ]
    case, gate = attrs.evolve(corridor, forecasts=tuple(stored)), 4 * 24 + 18
    changed = case.actual.map(lambda values: np.vstack([values[:gate], 0.5 * values[gate:]]))
    surprise = cs.WindLull(at="2019-01-05T19:00", factor=0.1, planned=False)

    def pickled(case, events):
        found = []

        def spy(request):
            # With the whole of every array that it holds a view of.
            parts = *request.past.arrays().values(), *request.past_default.series().values()
            bases = [part.base for part in (*parts, request.past_rating_mw)]
            bases += [part.base for part in request.default.series().values()]
            held = attrs.asdict(request, recurse=False) | {"grid": None}
            found.append(pickle.dumps([held, bases]))
            return cs.Prediction()

        cs.score(spy, case=case, days=3, events=events, **GIVEN)
        return found

    one, other = (
        pickled(case, [HEAT]),
        pickled(attrs.evolve(case, actual=changed), [HEAT, surprise]),
    )
    assert [a == b for a, b in zip(one, other, strict=True)] == [True, True, False]


def test_a_plug_in_is_told_what_the_built_in_forecaster_is(simulate, corridor):
    surprise = cs.WindLull(at="2019-01-05T02:00", until="2019-01-05T04:00", factor=0, planned=False)
    loss = cs.SensorLoss(at="2019-01-06T12:00", line="a", planned=True)
    events = [surprise, HEAT, loss]
    first, last = requests_of(corridor, days=2, events=events)
    assert (first.events, last.events) == ((HEAT, loss), tuple(events))
    assert last.has_sensor.sum(axis=0).tolist() == [12, 0, 0]
    assert last.lead_h[[0, -1]].tolist() == [6, 29]

    run = simulate(events=events)
    logged = run.forecasts.query("quantity == 'rating_mw'").set_index("time")
    handed_mw = np.r_[first.default.rating_mw[:, 0], last.default.rating_mw[:, 0]]
    assert handed_mw.tolist() == logged["forecast"].tolist()
    for column, default in (("forecast", True), ("actual", False)):
        past_mw = last.past_frame("rating_mw", default=default)["a"]["2019-01-05":]
        assert past_mw.tolist() == logged[column][:18].tolist()
    assert not np.isnan(last.past_default.rating_mw).any()
    assert (last.rating_mw(last.past) == last.past_rating_mw).all()


def test_weather_turns_into_ratings(corridor):
    (request,) = requests_of(corridor, days=1)
    grid = corridor.grid
    static = {
        "air_temperature_c": grid.static_air_temperature_c,
        "wind_speed_m_s": grid.static_wind_m_s,
    }
    rating_mw = request.rating_mw(**static, irradiance_w_m2=grid.irradiance_w_m2)
    assert rating_mw == pytest.approx(np.tile([300, 600, 600], (24, 1)))
    assert request.rating_mw(wind_speed_m_s=np.ones((5, 24, 3))).shape == (5, 24, 3)
    with pytest.raises(cs.InputError, match="did you mean 'wind_speed_m_s'"):
        request.rating_mw(wind_speed=1)
    with pytest.raises(cs.InputError, match="all 3 lines along its last axis"):
        request.rating_mw(wind_speed_m_s=np.ones((24, 2)))


@pytest.mark.thorough
def test_a_fork_tells_a_forecaster_what_an_unbroken_run_does(simulate, corridor, tmp_path):
    def corrected(request):
        errors_mw = (request.past_default.rating_mw - request.past_rating_mw)[-48:]
        levels = {p: np.quantile(errors_mw, 1 - p, axis=0) for p in (0.1, 0.9)}
        quantiles = {p: (request.default.rating_mw - mw).clip(0) for p, mw in levels.items()}
        return cs.Prediction(rating_quantiles_mw=quantiles)

    restrung = cs.Reconductor(at="2019-01-06", line="a", conductor="Finch/ACSS")
    whole = simulate("cha", days=3, forecaster=corrected, events=[HEAT, restrung])
    again = cs.fork(whole.path, at="2019-01-06", case=corridor, out=tmp_path / "fork", workers=1)
    for name in ("rating_quantiles_line", "error_scenarios_line"):
        assert again.table(name).equals(whole.table(name))


def test_what_is_forecast_with_no_error_is_said(simulate, corridor):
    angle_deg = np.random.default_rng(0).uniform(0, 90, corridor.actual.wind_angle_deg.shape)
    angle_deg[:, 1] = 90
    case = attrs.evolve(corridor, actual=attrs.evolve(corridor.actual, wind_angle_deg=angle_deg))
    said = simulate(case=case, days=1).summary["forecasts"]
    assert said.endswith("Forecasts of load and the wind angle are exact")
    with pytest.warns(UserWarning, match="default forecasts of the wind angle are exact"):
        requests_of(case, days=1)

    (request,) = requests_of(case, days=1, settings={"dlr.lines": [], "world.errors_grow": True})
    off_deg = np.abs(request.default.wind_angle_deg - angle_deg[96:120]).mean(axis=0)
    assert off_deg[0] > 10 and off_deg[1] == 0
