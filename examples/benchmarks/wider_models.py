"""The GB2 and the generalized gamma beside R's flexsurv: speed, and hard samples."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import options, timed

import burrmodels as bm

# The battery and its slow, separate searches are the test suite's.
sys.path.append(str(Path(__file__).parents[2] / "tests"))
from independent_wider import SEARCHES, hard_sample  # noqa: E402

FLEXSURV = """
suppressMessages(library(flexsurv)); given <- commandArgs(TRUE); all <- read.csv(given[1])
for (data in split(all, all$sample)) {
  fit <- function() flexsurvreg(Surv(time, failed) ~ 1, data = data, dist = given[2])$loglik
  seconds <- system.time(llf <- tryCatch(suppressWarnings(fit()), error = function(e) -Inf), FALSE)
  cat(sprintf("%.9f", llf), seconds[["elapsed"]], "\\n")
}
"""
PEERS = {"gb2": "genf", "gamma": "gengamma"}
TRUTHS = {
    "gb2": (bm.GB2, {"c": 2.0, "p": 0.8, "q": 1.5, "scale": 10.0}),
    "gamma": (bm.GeneralizedGamma, {"c": 1.5, "shape": 0.5, "scale": 10.0}),
}


def flexsurv(kind, samples):
    """Return flexsurv's log-likelihood and seconds for each sample, from its own starts."""
    frames = (
        pd.DataFrame({"sample": number, "time": time, "failed": failed.astype(int)})
        for number, (time, failed) in enumerate(samples)
    )
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        pd.concat(frames).to_csv(file.name, index=False)
        printed = subprocess.check_output(["Rscript", "-e", FLEXSURV, file.name, PEERS[kind]])
    return np.array(printed.split(), float).reshape(-1, 2).T


def height(family, time, failed, **structure):
    """Fit with standard errors, and return the log-likelihood, or -inf without an estimate."""
    try:
        res = family(time, censoring=bm.RightCensored(observed=failed), **structure).fit()
    except bm.InsufficientDataError:
        return -np.inf
    res.bse  # noqa: B018
    return res.llf


def speed(quick, with_r):
    rng = np.random.default_rng(1)
    for kind, (family, truth) in TRUTHS.items():
        lives = family.distribution(**truth).rvs((2 if quick else 21, 1000), rng)
        limits = rng.uniform(0, 40, lives.shape)
        samples = list(zip(np.minimum(lives, limits), lives <= limits, strict=True))
        seconds, ours = np.array([timed(height, family, *sample) for sample in samples]).T
        # The first fit of each library warms it up.
        print(f"{family.__name__}, 1,000 censored rows: {1e3 * seconds[1:].mean():.0f} ms")
        if with_r:
            theirs, taken = flexsurv(kind, samples)
            ratio = taken[1:].sum() / seconds[1:].sum()
            print(f"  {ratio:.1f}x flexsurv, whose llf exceeds ours by {max(theirs - ours):.1e}")
    law = bm.GB2.distribution(c=1.8, p=1.15, q=3.2, scale=1000)
    incomes = law.rvs(1000 if quick else 10**6, rng)
    burr, gb2 = (
        np.median([timed(lambda cls=cls: cls(incomes).fit().bse)[0] for _ in range(3)])
        for cls in (bm.BurrXII, bm.GB2)
    )
    print(f"GB2 of {len(incomes):,} incomes: {gb2:.2f} s, {gb2 / burr:.1f} times Burr XII's")


def hard(quick, with_r):
    for kind, (search, structure) in SEARCHES.items():
        samples = [hard_sample(kind, seed) for seed in range(1 if quick else 300)]
        found = {"ours": [height(getattr(bm, x[0]), *x[1:], **structure) for x in samples]}
        found["the slow search"] = [search(*sample) for sample in samples]
        if with_r and kind in PEERS:
            found["flexsurv"] = flexsurv(kind, [sample[1:] for sample in samples])[0]
        table = pd.DataFrame(found)
        best = table[["ours", "the slow search"]].max(axis=1)
        print(f"{kind}: {np.isinf(best).sum()} of {len(table)} have no estimate")
        for tolerance in (1e-6, 1e-2):
            reached = table.ge(best - tolerance, axis=0).sum().to_dict()
            print(f"  within {tolerance:g} of the best: {reached}")


if __name__ == "__main__":
    parts = {"speed": speed, "hard": hard}
    args = options(__doc__, *parts)
    has_r = not args.quick and shutil.which("Rscript") is not None
    for name, part in parts.items():
        if args.only in (None, name):
            part(args.quick, has_r)
