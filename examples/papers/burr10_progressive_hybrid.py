"""Burr X under Type-I progressive hybrid censoring.

The paper's α is k, and its β is rate. It analyses no data. The runs of zeros in CS2, CS5, CS8
and CS9 are illegible in our copy, and are filled in to match the printed n and m.
"""

from paper_runner import options, run, save

from burrmodels import MLE, Bayes, BurrXProgressiveHybrid, Gamma, ProgressiveHybrid

SCHEMES = {
    "CS1": "2, 1, 2, 3, 1, 3, 2, 2, 3, 1",
    "CS2": "2, 1, 2, 0^3, 2, 2, 0, 1, 1, 0, 2, 1, 1",
    "CS3": "2, 3, 2, 6, 4, 3, 2, 4, 3, 1",
    "CS4": "2, 1, 2, 0, 2, 1, 2, 1, 4, 1, 1, 4, 2, 1, 1",
    "CS5": "2, 1, 0, 0, 1, 1, 2, 2, 1, 0, 2, 1, 2, 0, 0, 1, 0, 2, 1, 1",
    "CS6": "2, 3, 2, 3, 4, 6, 4, 5, 5, 6",
    "CS7": "2, 1, 2, 1^3, 2, 2, 1, 0, 2, 1, 2, 2, 3, 1, 2, 2, 1, 1",
    "CS8": "2, 1, 0, 0, 2, 0^3, 2, 0, 2, 0^3, 2, 2, 1, 0^3, 2, 2, 0^6, 1, 1",
    "CS9": "2, 1, 3, 0^3, 2, 0, 3, 2, 0, 2, 0^3, 2, 2, 1, 0, 0, 2, 2, 0^3, 3, 0, 1^3",
}
PRIORS = {
    "vague": {"k": Gamma(0, 0), "rate": Gamma(0, 0)},
    "informative": {"k": Gamma(2, 1), "rate": Gamma(3, 1)},
}


if __name__ == "__main__":
    args = options(__doc__)
    save(ProgressiveHybrid([2, 1, 2, 3, 1], time=0.8).plot().figure, "burr10-figures-1-and-2")
    draws, burn = (100, 10) if args.quick else (10_000, 1_000)
    samplers = {
        name: Bayes(priors, "gibbs", interval="equal-tailed", draws=draws, burn=burn, chains=1)
        for name, priors in PRIORS.items()
    }
    run(
        args,
        "burr10",
        model=BurrXProgressiveHybrid,
        params={"k": 2, "rate": 3},
        plans={name: ProgressiveHybrid(removals, time=0.8) for name, removals in SCHEMES.items()},
        estimators={"ML": MLE(interval="wald"), **samplers},
        times=[0.5],
        replications=500,
    )
