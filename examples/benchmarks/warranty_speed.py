"""A forecast of 24 months' returns, for a million units in 36 lots, against one SciPy fit."""

import numpy as np
from common import options, scipy_unit, timed
from scipy import stats

import burrmodels as bm

LAWS = {
    bm.Weibull: stats.weibull_min(1.4, scale=400),
    bm.BurrXII: stats.burr12(2, 0.05, scale=40),
}
SHIPPED = np.full(36, 27_778)


def chart(law, seed):
    """Return each lot's returns in each of 36 months."""
    lot, month = np.ogrid[:36, :36]
    age = month + 1 - lot
    chances = np.column_stack([law.cdf(age) - law.cdf(age - 1), law.sf(age[:, -1])])
    return np.random.default_rng(seed).multinomial(SHIPPED, chances)[:, :-1]


def forecast(family, returns, periods):
    """Read the chart, fit it, and forecast the returns under a warranty of 48 months."""
    rows = bm.from_nevada(SHIPPED, returns, intervals=True)
    ends = bm.IntervalCensored(upper=rows["upper"])
    res = family(rows["lower"], censoring=ends, freq_weights=rows["count"]).fit()
    return res.forecast_failures(48, within=periods, by_period=True)


if __name__ == "__main__":
    seeds = range(1 if options(__doc__).quick else 5)
    unit = scipy_unit(seeds)
    for family, law in LAWS.items():
        for name, periods in {"the total": [24], "each month": range(1, 25)}.items():
            seconds = [timed(forecast, family, chart(law, seed), periods)[0] for seed in seeds]
            print(f"{family.__name__}, {name}: {np.median(seconds) / unit:.1f} SciPy fits")
