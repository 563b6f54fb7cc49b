"""Train a gradient-boosted quantile model of ratings, score it, and find what it is worth.

    python examples/boosted_quantiles.py [DAYS]

The case is the built-in one, and its weather and forecasts are synthetic. The 14 days take about
four CPU minutes, which is too few days for any saving to be significant.
"""

import sys
from datetime import date, timedelta

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

import chauc_sim as cs

LEVELS = 0.05, 0.1, 0.5, 0.9, 0.95
LINES = ["L4", "L5", "L7", "L8"]
START, DAYS = date(2019, 7, 1), int(sys.argv[1]) if sys.argv[1:] else 14
# Every strategy holds the same reserve, so that they differ in their ratings alone.
WORLD = {
    "preset": "realistic",
    "settings": {"dlr.lines": LINES, "reserve": {"value_at_risk": 0, "fixed_mw": 300}},
}


def request_for(day):
    """What a forecaster is told at the gate before a day."""
    told = []
    cs.score(lambda request: told.append(request) or cs.Prediction(), start=day, days=1, **WORLD)
    return told[0]


def features(forecast, hours, columns):
    """A row for each hour and line."""
    series = forecast.rating_mw, forecast.wind_speed_m_s, forecast.air_temperature_c
    parts = *(each[:, columns] for each in series), np.reshape(hours, (-1, 1)), columns
    return np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(-1, len(parts))


def trained(request):
    """A model for each level, from the default forecaster's past forecasts to the ratings."""
    columns = [request.grid.index("line", line) for line in LINES]
    actual_mw = request.past_frame("rating_mw")[LINES]
    rows = features(request.past_default, actual_mw.index.hour, columns)
    size = {"max_iter": 60, "max_depth": 3, "random_state": 0}
    return [
        HistGradientBoostingRegressor(loss="quantile", quantile=level, **size).fit(
            rows, actual_mw.to_numpy().ravel()
        )
        for level in LEVELS
    ]


def boosted(request, models):
    columns = [request.grid.index("line", line) for line in LINES]
    rows = features(request.default, [time.hour for time in request.times], columns)
    # Models that are fitted level by level may cross, and sorting mends that.
    quantiles_mw = np.sort([model.predict(rows) for model in models], axis=0)
    return prediction(quantiles_mw.reshape(len(LEVELS), request.steps, len(LINES)))


def climatology(request):
    """The quantiles of the last 30 days at each hour of the day."""
    past_mw = request.past_frame("rating_mw")[LINES][-30 * 24 :]
    by_hour = past_mw.groupby(past_mw.index.hour)
    hours = [time.hour for time in request.times]
    return prediction([by_hour.quantile(level).loc[hours].to_numpy() for level in LEVELS])


def perfect(request, actual_mw):
    """It is handed each hour's rating on purpose. It misses only the lulls inside the hour."""
    return prediction([actual_mw[LINES]] * len(LEVELS))


def prediction(quantiles_mw):
    return cs.Prediction(
        lines=LINES, rating_quantiles_mw=dict(zip(LEVELS, quantiles_mw, strict=True))
    )


def strategy(forecaster, **options):
    """Like `qrf`, it schedules to the 10 % quantile."""
    given = {"use": forecaster, "options": options}
    return cs.Strategy(forecaster.__name__, like="qrf", forecaster=given)


actual_mw = request_for(START + timedelta(days=DAYS + 1)).past_frame("rating_mw")
strategies = [
    strategy(climatology),
    cs.Strategy("forest", like="qrf"),
    strategy(boosted, models=trained(request_for(START))),
    strategy(perfect, actual_mw=actual_mw),
]

scores = cs.score(strategies, start=START, days=DAYS, issue="day_ahead", **WORLD)
print(
    scores.xs("rating_mw", level="quantity")[["mae", "crps", "coverage", "nominal_coverage"]].round(
        2
    )
)

run = cs.run(strategies=strategies, start=START, days=DAYS, **WORLD)
value = cs.tables.forecast_value(run).set_index("strategy")
print(value[["crps_mw", "saving_usd", "low_usd", "high_usd", "true_overload_mwh"]].round())
cs.figures.reliability(run).savefig(run.path / "reliability.png")
cs.figures.fan_chart(run, strategy="boosted").savefig(run.path / "fan_chart.png")
