"""What the benchmarks share: options, data, timing and peers."""

import argparse
import importlib.util
import resource
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import stats

from burrmodels import BurrXII, RightCensored

TRUTH = {"c": 2.0, "k": 1.5, "scale": 10.0}


def options(description: str | None, *parts: str) -> argparse.Namespace:
    """Read --quick, and which of the benchmark's parts to run."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, without optional peers")
    if parts:
        parser.add_argument("--only", choices=parts, help="run one part")
    warnings.simplefilter("ignore")
    return parser.parse_args()


def installed(peer: str, quick: bool) -> bool:
    """Say whether to run an optional peer."""
    found = importlib.util.find_spec(peer) is not None
    if not (found or quick):
        print(f"({peer} is left out; the bench extra installs it)")
    return found and not quick


def censored_sample(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw from TRUTH, with uniform censoring times that hide about a quarter of the units."""
    rng = np.random.default_rng(seed)
    life, limit = BurrXII.distribution(**TRUTH).rvs(n, rng), rng.uniform(0, 40, n)
    return np.minimum(life, limit), life <= limit


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Return the seconds that a call takes, and its result."""
    begun = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - begun, result


def megabytes(call: Callable[[], Any]) -> float:
    """Return the most memory that a call holds at once."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def ours(time: np.ndarray, observed: np.ndarray) -> Any:
    """Construct, fit, and compute the standard errors."""
    res = BurrXII(time, censoring=RightCensored(observed=observed)).fit()
    res.bse  # noqa: B018
    return res


def scipy_fit(time: np.ndarray, observed: np.ndarray) -> tuple[float, ...]:
    """Return SciPy's c, k and scale."""
    c, k, _, scale = stats.burr12.fit(stats.CensoredData.right_censored(time, ~observed), floc=0)
    return c, k, scale


def scipy_unit(seeds: Iterable[int] = range(9)) -> float:
    """Return the benchmarks' unit: the median seconds of a SciPy fit of 100 censored rows."""
    return float(np.median([timed(scipy_fit, *censored_sample(100, seed))[0] for seed in seeds]))


def lifelines_fit(time: np.ndarray, observed: np.ndarray) -> tuple[float, ...]:
    """Return c, k and scale from a custom lifelines fitter."""
    import autograd.numpy as anp
    from lifelines.fitters import ParametricUnivariateFitter

    class Fitter(ParametricUnivariateFitter):
        _fitted_parameter_names = ["c_", "k_", "scale_"]

        def _cumulative_hazard(self, params: Any, times: Any) -> Any:
            return params[1] * anp.log1p((times / params[2]) ** params[0])

    return tuple(Fitter().fit(time, observed).params_)


def surpyval_fit(time: np.ndarray, observed: np.ndarray) -> tuple[float, ...]:
    """Return c, k and scale from a custom SurPyval distribution."""
    import autograd.numpy as anp
    import surpyval

    def hazard(x: Any, *params: Any) -> Any:
        return params[1] * anp.log1p((x / params[2]) ** params[0])

    law = surpyval.CustomDistribution(
        "Burr", hazard, ["c_", "k_", "scale_"], ((0, None),) * 3, (0, np.inf)
    )
    return tuple(law.fit(time, c=(~observed).astype(int)).params)


def loglike(params: tuple[float, ...], time: np.ndarray, observed: np.ndarray) -> float:
    """Score a peer's estimates with one likelihood for all."""
    return BurrXII(time, censoring=RightCensored(observed=observed)).loglike(params)
