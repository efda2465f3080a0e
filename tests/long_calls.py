"""The calls that can take long."""

import burrmodels as bm

RELIEF = bm.datasets.load_relief_times()["time"]
RESULT = bm.BurrXII(RELIEF, fixed={"scale": 1}).fit()
REFITTING = {
    "bootstrap": lambda **options: RESULT.bootstrap(1100, seed=1, **options).params,
    "goodness": lambda **options: RESULT.goodness_of_fit("ad", 1100, seed=1, **options).pvalue,
    "table": lambda **options: RESULT.quantile(0.1, method="bootstrap", seed=1, **options),
    "calibrated": lambda **options: RESULT.conf_int(
        method="calibrated", replications=199, seed=1, **options
    ),
}
