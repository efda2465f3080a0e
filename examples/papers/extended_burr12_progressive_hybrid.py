"""Amein and Sayed-Ahmed: the extended Burr XII under Type-I progressive hybrid censoring.

The paper's β is k, and its α is tilt. It analyses no data.
"""

from paper_runner import options, run, save

from burrmodels import MLE, Bayes, ExtendedBurrXIIProgressiveHybrid, Gamma, ProgressiveHybrid

SCHEMES = {
    "CS1": "4, 2, 4, 3, 2, 4, 2, 4, 3, 2",
    "CS2": "1, 2, 1, 3, 2, 1, 2, 1, 3, 2, 1, 2, 1, 1, 2",
    "CS3": "1, 2, 1, 0, 2, 0^4, 2, 1, 2, 1, 0, 2, 1, 2, 1, 0, 2",
    "CS4": "4, 3, 4, 3, 5, 4, 5, 4, 3, 5",
    "CS5": "4, 2, 4, 3, 2, 1, 2, 1, 3, 2, 1, 2, 3, 3, 2",
    "CS6": "4, 2, 0, 3, 2, 0, 2, 0, 3, 2, 0, 2, 0, 3, 2, 0^3, 3, 2",
    "CS7": "0^8, 2, 0^6, 8, 3, 0^3, 5, 0^8, 2",
    "CS8": "4, 2, 4, 3, 2, 4, 2, 0, 3, 2, 0, 2, 0, 3, 2, 0, 2, 0, 3, 2",
    "CS9": "1, 2, 1, 0, 0, 1, 0, 1, 0, 2, 1, 0, 1, 0, 2, "
    "1, 2, 1, 0, 2, 1, 2, 1, 0, 2, 1, 2, 1, 0, 2",
}

if __name__ == "__main__":
    args = options(__doc__)
    save(ProgressiveHybrid(SCHEMES["CS1"], time=0.9).plot().figure, "extended-plan")
    priors = {"c": Gamma(0.5, 1), "k": Gamma(0.8, 1)}
    draws, burn = (100, 10) if args.quick else (10_000, 1_000)
    run(
        args,
        "extended",
        model=ExtendedBurrXIIProgressiveHybrid,
        params={"c": 3, "k": 1.8},
        fixed={"tilt": 0.5, "scale": 1},
        plans={name: ProgressiveHybrid(removals, time=0.9) for name, removals in SCHEMES.items()},
        estimators={
            "ML": MLE(interval="wald"),
            "MCMC": Bayes(
                priors, "gibbs", interval="equal-tailed", draws=draws, burn=burn, chains=1
            ),
        },
        times=[0.4],
        replications=500,
    )
