"""Draw the manual's pictures into the current folder, which is docs/images when updating them."""

import matplotlib.pyplot as plt
import numpy as np

import burrmodels as bm

FAILURES = np.array([1.0, 2.2, 3.1, 4.4, 6.2, 7.5])
R, TIME = [1, 0, 2, 0, 0, 1], 5.0
PLANS = {
    "TypeI(10, time=5)": bm.TypeI(10, TIME),
    "TypeII(10, failures=3)": bm.TypeII(10, 3),
    "HybridTypeI(10, failures=5, time=5)": bm.HybridTypeI(10, 5, TIME),
    "HybridTypeII(10, failures=5, time=5)": bm.HybridTypeII(10, 5, TIME),
    "Progressive(R)": bm.Progressive(R),
    "ProgressiveHybrid(R, time=5)": bm.ProgressiveHybrid(R, TIME),
    "GeneralizedProgressiveHybrid(R, time=5, min_failures=5)": bm.GeneralizedProgressiveHybrid(
        R, TIME, 5
    ),
    "AdaptiveProgressive(R, time=2.5)": bm.AdaptiveProgressive(R, 2.5),
    "ProgressiveTypeI(10, times=[2.5, 5], removals=[2])": bm.ProgressiveTypeI(10, [2.5, TIME], [2]),
}


def stopping_rules() -> None:
    figure, ax = plt.subplots(figsize=(10, 4.6), layout="constrained")
    for y, plan in enumerate(PLANS.values()):
        rows = plan.expand(plan.observe(FAILURES))
        failed, left = rows[rows["upper"] < np.inf], rows[rows["upper"] == np.inf]
        ax.plot([0, rows["lower"].max()], [y, y], color="0.6", lw=1)
        ax.plot(failed["lower"], [y] * len(failed), "kx", label="Failure" * (y == 0))
        ax.plot(left["lower"], [y - 0.25] * len(left), "C0^", label="Units censored" * (y == 0))
        for time, count in left.groupby("lower")["count"].sum().items():
            ax.text(time + 0.1, y - 0.25, count, color="C0", va="center")
    ax.axvline(TIME, color="0.3", ls=":", lw=1)
    ax.set_yticks(range(len(PLANS)), PLANS)
    ax.set(xlabel="Time", xlim=(0, 8.2), ylim=(len(PLANS) - 0.5, -0.7), title=f"10 units, R = {R}")
    ax.legend(loc="upper right")
    figure.savefig("stopping-rules.png", dpi=90)


def reliability() -> None:
    data = bm.datasets.load_wind_speeds()
    res = bm.BurrXII(data["time"], censoring=bm.RightCensored(observed=data["observed"])).fit()
    ax = res.plot_reliability(plt.subplots(figsize=(6.4, 3.6), layout="constrained")[1])
    ax.set_xlabel("Knots")
    ax.figure.savefig("reliability.png", dpi=90)


if __name__ == "__main__":
    stopping_rules()
    reliability()
