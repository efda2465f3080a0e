"""EL-Sagheer, Mahmoud and Hasaballah: the three-parameter Burr XII under random censoring.

The paper's α is scale, θ is c, and γ is k. It does not print its priors. With 1 / θ priors this
posterior is improper, so the exponential priors here are our choice.
"""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from paper_runner import fit_pictures, options, run, save
from scipy import stats

from burrmodels import (
    MLE,
    Bayes,
    BurrXIIKoziolGreen,
    Gamma,
    GeneralEntropy,
    KoziolGreen,
    SquaredError,
    datasets,
)

LOSSES = {"SE": SquaredError(), "GE(-1)": GeneralEntropy(-1), "GE(1)": GeneralEntropy(1)}


def priors(typical_scale: float) -> dict[str, Gamma]:
    return {
        "c": Gamma(1, 0.05),
        "k": Gamma(1, 0.5),
        "scale": Gamma(1, 1 / typical_scale),
        "phi": Gamma(1, 0.5),
    }


def conditionals(res: Any, given: dict[str, Gamma]) -> Any:
    """Draw the conditional densities of the scale and of c, with the others at the estimates."""
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    for name, ax in zip(("scale", "c"), panels, strict=True):
        held = res.params.drop(name).to_dict()
        model = BurrXIIKoziolGreen(res.model.endog, censoring=res.model.censoring, fixed=held)
        model.fit_bayes({name: given[name]}, "exact").plot_posterior(name, ax)
    return figure


def analyse(label: str, data: pd.DataFrame, typical_scale: float, quick: bool) -> None:
    model = BurrXIIKoziolGreen(data["time"], censoring=KoziolGreen(observed=data["observed"]))
    res = model.fit()
    post = model.fit_bayes(priors(typical_scale), "importance" if quick else "gibbs", seed=1)
    print(res.summary(), post.summary(), sep="\n")
    print(pd.DataFrame({name: post.estimate(loss) for name, loss in LOSSES.items()}))
    c, k, scale, phi = res.params
    pooled = model.distribution(c=c, k=k * (1 + phi), scale=scale)
    print(f"KS of all times pooled: {stats.kstest(data['time'], pooled.cdf).statistic:.6f}")
    print(res.goodness_of_fit(replications=9 if quick else 999, seed=1), "\n")
    save(conditionals(res, priors(typical_scale)), f"random-{label}-conditionals")
    save(res.plot_reliability().figure, f"random-{label}-survival")
    save(fit_pictures(res), f"random-{label}-fit")


if __name__ == "__main__":
    args = options(__doc__)
    analyse("bearings", datasets.load_ball_bearings(), 100, args.quick)
    analyse("wind", datasets.load_wind_speeds(), 10, args.quick)
    draws, burn = (90, 10) if args.quick else (9_000, 1_000)
    samplers = {
        name: Bayes(priors(10), "gibbs", loss, draws=draws, burn=burn, chains=1)
        for name, loss in LOSSES.items()
    }
    run(
        args,
        "random",
        model=BurrXIIKoziolGreen,
        params={"c": 22.2303, "k": 0.0683, "scale": 7.8921, "phi": 0.8074},
        plans={f"n={n}": KoziolGreen(n=n) for n in range(20, 100, 10)},
        estimators={"ML": MLE(), **samplers},
        replications=1000,
    )
