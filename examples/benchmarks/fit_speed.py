"""Time construction + fit() + bse on right-censored, three-parameter Burr XII data."""

import gc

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

from burrmodels import BurrXII, Progressive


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
    args = options(__doc__, "scaling", "peers")
    for name, part in {"scaling": scaling, "peers": against_peers}.items():
        if args.only in (None, name):
            part(args.quick)
