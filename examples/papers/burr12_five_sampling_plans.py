"""Exact Bayes estimates of the Burr XII shape k, the paper's θ, under five sampling plans.

The paper analyses no data, and does not print where its Type-II test stops. Here it stops at the
number of failures that the Type-I test expects.
"""

import matplotlib.pyplot as plt
from paper_runner import options, run, save

from burrmodels import Bayes, BurrXII, Complete, Gamma, Inspection, TypeI, TypeII

KNOWN = {"c": 2, "scale": 1}


def plans(n: int, k: float) -> dict:
    expected = round(n * BurrXII.distribution(k=k, **KNOWN).cdf(2))
    return {
        f"complete, n={n}": Complete(n),
        f"type I, n={n}": TypeI(n, 2),
        f"partial I, n={n}": Inspection(n, [5], exact_until=2),
        f"type II, n={n}": TypeII(n, expected),
        f"partial II, n={n}": Inspection(n, [2, 5]),
    }


if __name__ == "__main__":
    args = options(__doc__)
    figure, panels = plt.subplots(4, figsize=(8, 7), layout="constrained")
    for (name, plan), ax in zip(list(plans(10, 0.6414).items())[1:], panels, strict=True):
        plan.plot(ax=ax).set_title(name, loc="left")
    save(figure, "five-plans")
    for k, prior in ((0.6414, Gamma(2, 3)), (0.3417, Gamma(2, 6))):
        run(
            args,
            f"five-plans-{k}",
            model=BurrXII,
            params={"k": k},
            fixed=KNOWN,
            plans=plans(10, k) | plans(20, k) | plans(30, k),
            estimators={"Bayes": Bayes({"k": prior}, "exact")},
            times=[3],
            replications=1000,
        )
