"""The cost of a shared frailty, and the growth of the concordance with the rows."""

import numpy as np
from common import options, timed

import burrmodels as bm

LAWS = {bm.Weibull: {"c": 1.5, "scale": 1}, bm.BurrXII: {"c": 2, "k": 1.5, "scale": 1}}


def model(family, rows, frailty, seed=1):
    """Return a censored regression on three covariates, with groups of ten that share a frailty."""
    rng = np.random.default_rng(seed)
    exog = np.column_stack([np.ones(rows), rng.normal(size=(rows, 3))])
    group = np.arange(rows) // 10
    truth = LAWS[family] | {"theta": 0.5}
    life = family.simulate(truth, bm.Complete(rows), frailty=group, seed=rng).endog
    life = life * np.exp(exog @ [1, 0.3, 0.2, 0])
    limit = rng.uniform(0, 10, rows)
    flags = bm.RightCensored(observed=life <= limit)
    labels = group if frailty else None
    return lambda: family(np.minimum(life, limit), exog, censoring=flags, frailty=labels)


def median_time(function, *arguments):
    return np.median([timed(function, *arguments)[0] for _ in range(3)])


if __name__ == "__main__":
    quick = options(__doc__).quick
    rows = 500 if quick else 100_000
    for family in LAWS:
        makers = (model(family, rows, frailty) for frailty in (False, True))
        plain, shared = (median_time(lambda make: make().fit().bse, make) for make in makers)
        print(f"{family.__name__}: {shared:.2f} s with a frailty, {shared / plain:.1f}x without")
    res = model(bm.Weibull, 1000, False)().fit()
    for size in (rows // 10, rows, 10 * rows):
        seconds = median_time(res.evaluate, model(bm.Weibull, size, False, 2)())
        print(f"evaluate on {size:,} rows: {1e9 * seconds / size / np.log2(size):.0f} ns × n log n")
