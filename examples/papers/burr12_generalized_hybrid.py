"""Burr XII under generalized progressive hybrid censoring.

The paper's α is k, and its β is c. It does not print its LINEX constant; h is 1 here. Its priors
are used as printed, although each is centred on the other parameter's true value.
"""

import matplotlib.pyplot as plt
import pandas as pd
from paper_runner import fit_pictures, options, run, save

from burrmodels import (
    MLE,
    Bayes,
    BurrXII,
    BurrXIIGeneralizedHybrid,
    Gamma,
    GeneralizedProgressiveHybrid,
    Linex,
    SquaredError,
    datasets,
)

LOSSES = {"SE": SquaredError(), "LINEX": Linex(1)}
METHODS = ("lindley", "importance")


def analyse(quick: bool) -> None:
    times = datasets.load_relief_times()["time"]
    whole = BurrXII(times, fixed={"scale": 1}).fit()
    print(whole.goodness_of_fit(replications=9 if quick else 999, seed=1))
    save(fit_pictures(whole), "generalized-fit")
    save(GeneralizedProgressiveHybrid("2, 0^3, 2", 1.0, 3).plot().figure, "generalized-plan")
    progressive = times[~times.isin([0.879, 1.037])]
    for time, least in ((0.8, 16), (1.0, 8), (2.0, 8)):
        plan = GeneralizedProgressiveHybrid("2, 0^17", time, least)
        model = BurrXIIGeneralizedHybrid(
            plan.observe(progressive), censoring=plan, fixed={"scale": 1}
        )
        res = model.fit(method="em", cov_type="missing-information")
        table = {"EM": res.params}
        for method in METHODS:
            post = model.fit_bayes({"c": Gamma(0, 0), "k": Gamma(0, 0)}, method, draws=5000, seed=1)
            table |= {f"{method} {name}": post.estimate(loss) for name, loss in LOSSES.items()}
        for name, ends in (("ACI", res.conf_int()), ("HPD", post.conf_int())):
            table |= {f"{name} lower": ends[0], f"{name} upper": ends[1]}
        print(plan, pd.DataFrame(table).T.round(4), sep="\n")
    save(res.plot_likelihood("k", "c").figure, "generalized-figure-1")


def plans() -> dict:
    found = {}
    for n, m, least in ((30, 24, 12), (30, 28, 12), (40, 32, 16), (40, 36, 16)):
        spare = n - m
        schemes = (
            f"{spare // 2}, 0^{m - 2}, {spare // 2}",
            f"{spare}, 0^{m - 1}",
            f"0^{m - 1}, {spare}",
        )
        for time in (0.9, 1.0):
            for number, removals in enumerate(schemes, 1):
                found[f"m={m} T={time} R{number}"] = GeneralizedProgressiveHybrid(
                    removals, time, least
                )
    return found


if __name__ == "__main__":
    args = options(__doc__)
    analyse(args.quick)
    priors = {"k": Gamma(15, 10), "c": Gamma(12, 10)}
    bayes = {
        f"{method} {name}": Bayes(priors, method, loss, draws=5000)
        for method in METHODS
        for name, loss in LOSSES.items()
    }
    study = run(
        args,
        "generalized",
        model=BurrXIIGeneralizedHybrid,
        params={"c": 1.5, "k": 1.2},
        fixed={"scale": 1},
        plans=plans(),
        estimators={"EM": MLE("em", cov_type="missing-information"), **bayes},
        replications=10_000,
    )
    figure, grid = plt.subplots(2, 2, figsize=(13, 8), layout="constrained")
    for column, name in enumerate(("k", "c")):
        study.plot(name, grid[:, column])
    save(figure, "generalized-figures-2-and-3")
