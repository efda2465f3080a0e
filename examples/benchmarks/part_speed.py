"""Time Weibull fits with a cure fraction, competing risks and step stress, beside the peers."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from common import installed, options, timed

import burrmodels as bm

UNITS, CHANGE = 200, 0.7


def sample(model: str, seed: int) -> pd.DataFrame:
    """Draw one sample, with about a fifth of the mortal units censored."""
    rng = np.random.default_rng(seed)
    life, other = rng.weibull(1.5, UNITS), 1.2 * rng.weibull(3.0, UNITS)
    cause = np.where(life < other, "A", "B")
    life = {
        "cure": np.where(rng.random(UNITS) < 0.3, np.inf, life),
        "causes": np.minimum(life, other),
        "step stress": np.where(life > CHANGE, CHANGE + (life - CHANGE) / 3, life),
    }[model]
    limit = rng.uniform(0, 4, UNITS)
    return pd.DataFrame({"time": np.minimum(life, limit), "failed": life <= limit, "cause": cause})


def ours(model: str, data: dict) -> float:
    """Construct, fit, and compute the standard errors. Each fitter returns its log-likelihood."""
    given = {
        "cure": {"cure": True},
        "causes": {"cause": data["cause"]},
        "step stress": {"stress": bm.StepStress(CHANGE)},
    }[model]
    res = bm.Weibull(
        data["time"], censoring=bm.RightCensored(observed=data["failed"]), **given
    ).fit()
    res.bse  # noqa: B018
    return res.llf


def with_lifelines(model: str, data: dict) -> float:
    """Its mixture cure fitter, or one censored fit for each cause."""
    import lifelines

    time, failed = data["time"], data["failed"]
    if model == "cure":
        fitter = lifelines.MixtureCureFitter(lifelines.WeibullFitter())
        return fitter.fit(time, failed).log_likelihood_
    own = (failed & (data["cause"] == label) for label in "AB")
    return sum(lifelines.WeibullFitter().fit(time, flags).log_likelihood_ for flags in own)


def with_surpyval(model: str, data: dict) -> float:
    """Its limited failure population, its competing risks, or its time-varying covariate."""
    import surpyval

    time, censored = data["time"], (~data["failed"]).astype(int)
    if model == "cure":
        return -surpyval.Weibull.fit(time, c=censored, lfp=True).neg_ll()
    if model == "causes":
        cause = np.where(data["failed"], data["cause"].astype(object), None)
        return -surpyval.ParametricCompetingRisks.fit(time, cause, c=censored).neg_ll()
    late = time > CHANGE
    return -surpyval.WeibullAFT.fit_tvc(
        np.append(np.arange(UNITS), np.flatnonzero(late)),
        np.append(np.zeros(UNITS), np.full(late.sum(), CHANGE)),
        np.append(np.minimum(time, CHANGE), time[late]),
        np.append(censored | late, censored[late]),
        np.append(np.zeros(UNITS), np.ones(late.sum()))[:, None],
    ).neg_ll()


PEERS: dict[str, tuple[Callable, tuple[str, ...]]] = {
    "lifelines": (with_lifelines, ("cure", "causes")),
    "surpyval": (with_surpyval, ("cure", "causes", "step stress")),
}

if __name__ == "__main__":
    quick = options(__doc__).quick
    peers = {name: peer for name, peer in PEERS.items() if installed(name, quick)}
    for model in ("cure", "causes", "step stress"):
        fitters = {"ours": ours} | {k: fit for k, (fit, has) in peers.items() if model in has}
        runs: dict[str, list] = {name: [] for name in fitters}
        for seed in range(2 if quick else 31):
            data = {name: column.to_numpy() for name, column in sample(model, seed).items()}
            for name, fit in fitters.items():
                runs[name].append(timed(fit, model, data))
        # The first run pays for imports.
        found = {name: np.array(own[1:]).T for name, own in runs.items()}
        seconds, llf = found.pop("ours")
        print(f"{model}: {1e3 * np.median(seconds):.1f} ms")
        for name, (theirs, height) in found.items():
            ratio, lead = np.median(theirs / seconds), (height - llf).max()
            print(f"  {name}: {ratio:.1f} times as long; its llf is at most {lead:.1g} above ours")
