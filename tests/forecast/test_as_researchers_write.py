import subprocess
import sys
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import chauc_sim as cs


class Frames:
    """Yesterday's load, put through some change of form."""

    def __init__(self, change):
        self.change = change

    def forecast(self, request):
        frame = request.past_frame("load_mw")[-48:]
        return cs.Prediction(load_mw=self.change(frame.shift(2, freq="D")))


def forecast_load(run):
    load = run.forecasts.query("quantity == 'load_mw'")
    return load.pivot(index="time", columns="asset", values="forecast").to_numpy()


@pytest.mark.filterwarnings("ignore:.*history days failed")
def test_a_dataframe_is_matched_by_label_and_time(simulate, corridor):
    run = simulate(days=1, forecaster=Frames(lambda f: f.iloc[::-1, ::-1].rename(columns=int)))
    assert forecast_load(run) == pytest.approx(corridor.actual.load_mw[48:72])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f[["0", "2"]], "has nothing for bus '1'"),
        (lambda f: f.rename(columns={"1": "one"}), "unknown bus 'one'"),
        (lambda f: f[:24], "no row for 2019-01-05T18:00"),
        (lambda f: f.tz_localize("UTC"), "its times have a zone"),
    ],
)
def test_a_dataframe_that_does_not_match_is_refused(simulate, change, message):
    with pytest.raises(cs.InputError, match=f"load_mw: .*{message}"):
        simulate(days=1, forecaster=Frames(change))


def test_a_weather_provider_may_give_a_series_in_any_order(simulate):
    class Labelled(cs.WeatherProvider):
        def observe(self, time):
            arrays = super().observe(time).arrays()
            load = pd.Series(arrays.pop("load_mw"), self.context.grid.ids("bus"))
            return cs.Conditions(load[::-1], **arrays)

    assert simulate(days=1, agents={"weather": Labelled}).flows.equals(simulate(days=1).flows)


class Fitted:
    def __init__(self, model):
        self.model, self.calls = model, 0

    def forecast(self, request):
        self.calls += 1
        return cs.Prediction(renewable_mw=np.full((request.steps, 1), self.model.predict([[2]])))


@pytest.mark.usefixtures("unpainted")
@pytest.mark.thorough
def test_a_fitted_model_goes_to_workers_forks_and_sweeps(
    simulate, corridor, corridor_folder, tmp_path
):
    model, other = (Ridge().fit([[1], [3]], [mw, mw]) for mw in (70, 20))
    mine = Fitted(model)
    here = simulate(forecaster=mine)
    there = simulate(forecaster={"use": Fitted, "options": {"model": model}}, workers=2)
    fork = cs.fork(there.path, at="2019-01-06", out=tmp_path / "fork", case=corridor, workers=1)
    assert set(here.forecasts.query("quantity == 'renewable_mw'")["forecast"]) == {70}
    assert here.totals.equals(there.totals) and here.totals.equals(fork.totals)
    assert mine.calls == 0

    settings = {"case": corridor_folder, "start": "2019-01-05", "days": 1, "dlr.lines": ["a"]}
    plan = {
        "strategies": ["dlr"],
        "settings": settings,
        "vary": {"forecaster": [mine, Fitted(other)]},
    }
    assert cs.sweep(plan, out=tmp_path / "sweep", workers=1).members["total_usd"].nunique() == 2


class OnlyLive:
    def forecast(self, request):
        assert request.start.day >= 5, "no such day in my files"
        return cs.Prediction()


def test_a_forecaster_with_no_history_is_reported_everywhere(simulate):
    with pytest.warns(UserWarning) as caught:
        run = simulate("cha", days=1, forecaster=OnlyLive)
    failed, none = (str(each.message) for each in caught)
    assert "history days failed" in failed and "no such day in my files" in failed
    assert "no history of errors on 1 of the run's days" in none
    assert run.summary["warnings"] == [failed, none]
    assert "no history of errors" in cs.report(run).read_text()
    assert not simulate("cha", days=1, forecaster="perfect").summary["warnings"]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (cs.PolicyChange(at="2018-07-04", reserve_mw=5), "2018-07-04T00:00 is outside the run"),
        (cs.PolicyChange(at="2019-01-09", reserve_mw=5), "2019-01-09T00:00 is outside the run"),
        (cs.UnitOutage(at="2019-01-05", unit="cole"), "did you mean 'coal'"),
    ],
)
def test_an_agents_event_is_checked_like_a_timelines(simulate, event, message):
    with pytest.raises(cs.InputError, match=f"agent 'mine'.*{message}"):
        simulate(agents={"mine": lambda context: context.publish(event)})


def test_an_agent_may_plan_for_tomorrow_on_the_last_day(simulate):
    def daily(context):
        def plan(ended):
            at = ended.day + timedelta(days=1)
            context.publish(cs.PolicyChange(at=str(at), reserve_mw=5))

        context.subscribe(cs.DayEnded, plan)

    assert list(simulate(agents={"daily": daily}).events["agent"]).count("daily") == 2


SCRIPT = """
import chauc_sim as cs
def last_hour(request):
    return cs.Prediction(load_mw=request.past.load_mw[[-1] * request.steps])
cs.run(start="2019-01-01", days=1, strategies=["slr"], forecaster=last_hour, workers=2)
"""


def test_a_scripts_forecaster_that_finds_no_past_is_named_and_told_so(tmp_path):
    (tmp_path / "mine.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert "'mine.py:last_hour' at 2018-12-31T18:00, with no past" in done.stderr
