"""The coverage of every interval method, in the two hardest designs of the papers."""

import pandas as pd
from common import options

import burrmodels as bm

DESIGNS = {
    "BurrX": (
        bm.BurrX,
        {"k": 2, "rate": 3},
        None,
        bm.ProgressiveHybrid([2, 1, 2, 3, 1, 3, 2, 2, 3, 1], 0.8),
        0.5,
    ),
    "ExtendedBurrXII": (
        bm.ExtendedBurrXII,
        {"c": 3, "k": 1.8},
        {"tilt": 0.5, "scale": 1},
        bm.ProgressiveHybrid([4, 2, 4, 3, 2, 4, 2, 4, 3, 2], 0.9),
        0.4,
    ),
}

if __name__ == "__main__":
    quick = options(__doc__).quick
    methods = ("calibrated", "bootstrap", "profile", "transformed", "wald")
    estimators = {name: bm.MLE(interval=name, replications=199) for name in methods}
    estimators |= {
        name: bm.Bayes(None, "importance", interval=name, draws=4000)
        for name in ("hpd", "equal-tailed")
    }
    tables = {
        name: bm.monte_carlo(
            model, params, fixed, {"CS1": plan}, estimators, [time], 2 if quick else 2000, seed=1
        ).table.loc["CS1"]
        for name, (model, params, fixed, plan, time) in DESIGNS.items()
    }
    table = pd.concat(tables)
    columns = {name: 100 * table["coverage"].xs(name, level="estimator") for name in estimators}
    print(pd.DataFrame(columns).round(1).to_string())
    print("Replications without an estimate:", table["failed"].max())
