"""The simulator's own share of scoring a forecaster for a year, in CPU seconds.

    python -m benchmarks.scoring CASE [--scenario scenarios/tx123bt.toml] [--days 364]

The forecaster gives nine quantiles of every line's rating and costs next to nothing. The times
include reading the case and screening for DLR lines, with the cache off.
"""

import argparse
import os
import time
import warnings

import numpy as np

import chauc_sim


def spread(request):
    rating_mw = request.default.rating_mw
    levels = np.arange(1, 10) / 10
    return chauc_sim.Prediction(rating_quantiles_mw={p: (0.5 + p) * rating_mw for p in levels})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--scenario", help="a scenario file to time, in place of the presets")
    parser.add_argument("--days", type=int, default=364)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    os.environ["CHAUC_CACHE"] = "off"
    presets = [None] if given.scenario else ["default", "realistic"]
    for preset in presets:
        began_s = time.process_time()
        chauc_sim.score(spread, given.scenario, case=given.case, preset=preset, days=given.days)
        print(f"{preset or given.scenario}: {time.process_time() - began_s:.1f} s")


if __name__ == "__main__":
    main()
