"""The cost of default intervals, in units of one SciPy fit of 100 censored rows."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from common import options, scipy_unit, timed

import burrmodels as bm


def sample(family: Any, source: Any, params: dict[str, float], plan: Any) -> Any:
    return lambda seed: family(**source.simulate(params, plan, seed=seed)._asdict())


WEIBULL, BURR = {"c": 2, "scale": 1000}, {"c": 2, "k": 1.5, "scale": 10}
MODELS = {
    "Weibull, 10 failures of 20": sample(bm.Weibull, bm.Weibull, WEIBULL, bm.TypeII(20, 10)),
    "Burr XII, 10 failures of 20": sample(bm.BurrXII, bm.Weibull, WEIBULL, bm.TypeII(20, 10)),
    "Burr XII, 100 failures": sample(bm.BurrXII, bm.BurrXII, BURR, bm.Complete(100)),
    "Burr XII, 400 failures": sample(bm.BurrXII, bm.BurrXII, BURR, bm.Complete(400)),
    "Burr XII, 5,000 failures": sample(bm.BurrXII, bm.BurrXII, BURR, bm.Complete(5000)),
    "extended Burr XII, 40 failures": sample(bm.ExtendedBurrXII, bm.BurrXII, BURR, bm.Complete(40)),
}

if __name__ == "__main__":
    quick = options(__doc__).quick
    seeds = range(1 if quick else 5)
    unit = scipy_unit(seeds)
    for name, model in list(MODELS.items())[: 1 if quick else None]:
        tables = [timed(model(seed).fit().quantile, [0.01, 0.1, 0.5]) for seed in seeds]
        plots = [timed(model(seed).fit().plot_reliability)[0] for seed in seeds]
        plt.close("all")
        costs, methods = [x for x, _ in tables], {x.attrs["method"][0] for _, x in tables}
        print(
            f"{name}, by {' or '.join(methods)}: a table {np.median(costs) / unit:.2f} "
            f"(at most {max(costs) / unit:.2f}), a plot {np.median(plots) / unit:.1f} "
            f"(at most {max(plots) / unit:.1f})"
        )
