"""Turn two forecasters' skill into dollars and lost strength, on the built-in synthetic case."""

import numpy as np

import chauc_sim as cs


class RecentQuantile:
    """Forecast the wind at each line as a quantile of the last week's."""

    def __init__(self, level):
        self.level = level

    def forecast(self, request):
        wind_m_s = np.quantile(request.past.wind_speed_m_s[-168:], self.level, axis=0)
        return cs.Prediction(wind_speed_m_s=np.tile(wind_m_s, (request.steps, 1)))


# The paper preset has no limits in real time, so a rating that was too high is paid for in wear.
settings = {"preset": "paper", "dlr.margin": 1}
for name, level in {"cautious": 0.1, "hopeful": 0.9}.items():
    forecaster = {"use": RecentQuantile, "options": {"level": level}}
    run = cs.run(days=3, strategies=["dlr"], forecaster=forecaster, settings=settings)
    print(name, run.skill().loc[["rating_mw"], ["bias", "mae", "over_estimation_rate"]], sep="\n")
    print(run.totals[["day_ahead_usd", "depreciation_usd", "total_usd"]].round())
    print(f"LoTS lost: {run.lots['lots_lost_pct'].sum():.3f} points\n")
