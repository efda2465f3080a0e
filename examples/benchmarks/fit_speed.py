"""Time construction + fit() + bse on right-censored, three-parameter Burr XII data."""

import gc
import shutil
import subprocess
import tempfile

import numpy as np
from common import (
    TRUTH,
    censored_sample,
    installed,
    lifelines_fit,
    loglike,
    options,
    ours,
    peak_megabytes,
    scipy_fit,
    timed,
)
from everyday_cases import formula_fit, small_regression

from burrmodels import BurrXII, Progressive

SURVREG = """
library(survival); given <- commandArgs(TRUE); data <- read.csv(given[1])
formula <- as.formula(paste("Surv(time, failed) ~", given[2])); count <- as.integer(given[3])
fit <- survreg(formula, data)
seconds <- system.time(for (i in 1:count) survreg(formula, data))[["elapsed"]]
cat(seconds / count, sprintf("%.9f", fit$loglik[2]))
"""


def against_peers(quick: bool) -> None:
    peers = {"SciPy": scipy_fit} | (
        {"lifelines": lifelines_fit} if installed("lifelines", quick) else {}
    )
    for fit in (ours, *peers.values()):
        fit(*censored_sample(100, 0))
    for n, count in {100: 1}.items() if quick else {100: 60, 10**4: 12, 10**6: 1}.items():
        samples = [censored_sample(n, seed) for seed in range(count)]
        seconds = dict.fromkeys(["ours", *peers], 0.0)
        shortfall = dict.fromkeys(peers, -np.inf)
        # Taking turns, a few samples at a time, spreads the machine's changes of speed evenly.
        for first in range(0, count, 6):
            turn = samples[first : first + 6]
            gc.collect()  # or the peers' garbage is collected on our time
            spent, results = zip(*(timed(ours, *sample) for sample in turn), strict=True)
            seconds["ours"] += sum(spent)
            for name, fit in peers.items():
                for sample, res in zip(turn, results, strict=True):
                    taken, params = timed(fit, *sample)
                    seconds[name] += taken
                    shortfall[name] = max(shortfall[name], loglike(params, *sample) - res.llf)
        print(f"n = {n:,}: {1e3 * seconds['ours'] / count:.1f} ms a fit")
        for name in peers:
            ratio = seconds[name] / seconds["ours"]
            print(f"  {ratio:.0f}x {name}, whose llf exceeds ours by at most {shortfall[name]:.1e}")


def against_survreg(quick: bool) -> None:
    """Time a Weibull regression from a formula, with three covariates."""
    if quick or shutil.which("Rscript") is None:
        print("(R's survreg is left out)")
        return
    for n, count in {200: 200, 10**4: 20, 10**6: 1}.items():
        (formula, frame), fit, turns = small_regression(n), formula_fit(n), []
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            frame.astype(float).to_csv(file.name, index=False)
            command = ["Rscript", "-e", SURVREG, file.name, formula.partition("~")[2], str(count)]
            for _ in range(3):
                theirs, llf = map(float, subprocess.check_output(command).split())
                turns.append((np.mean([timed(fit)[0] for _ in range(count)]), theirs))
        seconds, theirs = np.median(turns, axis=0)
        print(
            f"n = {n:,}: {1e3 * seconds:.1f} ms a regression, {theirs / seconds:.2f}x survreg, "
            f"whose llf exceeds ours by {llf - fit().llf:.1e}"
        )


def scaling(quick: bool) -> None:
    for n in (10**3,) if quick else (10**5, 10**6, 10**7):
        seconds, _ = timed(ours, *censored_sample(n, 0))
        print(f"n = {n:,}: {1e9 * seconds / n:.0f} ns a row, peak {peak_megabytes():.0f} MB")
    for withdrawn in (10, 10**3, 10**9):
        plan = Progressive([withdrawn] * 100)

        def run(seed: int, plan: Progressive = plan) -> None:
            endog, _ = BurrXII.simulate(TRUTH, plan, seed=seed)
            BurrXII(endog, censoring=plan, fixed={"k": TRUTH["k"]}).fit()

        seconds = np.median([timed(run, seed)[0] for seed in range(2 if quick else 50)])
        print(f"100 failures among {plan.n:,} units: {1e3 * seconds:.1f} ms to simulate and fit")


if __name__ == "__main__":
    parts = {"scaling": scaling, "peers": against_peers, "survreg": against_survreg}
    args = options(__doc__, *parts)
    for name, part in parts.items():
        if args.only in (None, name):
            part(args.quick)
