"""How often each library reaches the Burr XII supremum, and says so when it is no maximum."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import installed, lifelines_fit, loglike, options, ours, scipy_fit, surpyval_fit, timed

# The battery and its slow, separate search are the test suite's.
sys.path.append(str(Path(__file__).parents[2] / "tests"))
from independent import battery_sample, burr12_suprema  # noqa: E402


def attempt(fit: object, time: np.ndarray, observed: np.ndarray) -> tuple[float, bool]:
    """Return the log-likelihood reached, and whether the library itself warned or raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = fit(time, observed)
            llf = found.llf if fit is ours else loglike(found, time, observed)
        except Exception:
            return -np.inf, True
    noise = (RuntimeWarning, DeprecationWarning, FutureWarning)
    return llf, any(each.category not in noise for each in caught)


if __name__ == "__main__":
    quick = options(__doc__).quick
    fits = {"burrmodels": ours, "SciPy": scipy_fit}
    for name, fit in (("lifelines", lifelines_fit), ("surpyval", surpyval_fit)):
        fits |= {name: fit} if installed(name, quick) else {}
    records = []
    for seed in range(2 if quick else 40):
        sample = battery_sample(seed)
        suprema = burr12_suprema(*sample)
        exists = suprema[None] > max(suprema["weibull"], suprema["pareto"]) + 1e-6
        for name, fit in fits.items():
            seconds, (llf, spoke) = timed(attempt, fit, *sample)
            records.append((exists, name, llf > max(suprema.values()) - 1e-4, spoke, seconds))
    frame = pd.DataFrame(
        records, columns=["maximum exists", "library", "reached", "warned or raised", "seconds"]
    )
    summary = {"samples": ("reached", "size"), "median seconds": ("seconds", "median")}
    summary |= {column: (column, "sum") for column in ("reached", "warned or raised")}
    print(
        frame.groupby(["maximum exists", "library"], sort=False).agg(**summary).round(3).to_string()
    )
