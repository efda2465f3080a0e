"""Draw the manual's pictures into the current folder, which is docs/images when updating them."""

import matplotlib.pyplot as plt

import burrmodels as bm

# Each picture's plans, with the lines that each takes.
PICTURES = {
    "plans-conventional": {
        "TypeI(8, time=2)": 1,
        "TypeII(8, failures=5, skip=2)": 1,
        "HybridTypeI(8, failures=4, time=2)": 2,
        "HybridTypeII(8, failures=4, time=2)": 2,
        "UnifiedHybrid(9, min_failures=2, failures=4, earliest=1, latest=2)": 4,
        "Inspection(30, times=[1, 2, 3], removals=[4, 2])": 1,
    },
    "plans-progressive": {
        "Progressive([2, 0, 1, 3])": 1,
        "Progressive([2, 0, 1, 3], group_size=3)": 1,
        "ProgressiveTypeI(12, times=[1, 2, 3], removals=[2, 1])": 1,
        "BinomialRemovals(12, failures=4, p=0.3)": 1,
        "JointProgressive((5, 5), [2, 0, 1, 3])": 1,
        "ProgressiveHybrid([2, 0, 1, 3], time=2)": 2,
        "AdaptiveProgressive([1, 1, 1, 1], time=1, latest=2)": 2,
        "GeneralizedProgressiveHybrid([2, 0, 1, 3], time=2, min_failures=2)": 3,
        "GeneralizedProgressiveHybridTypeII([2, 0, 1, 3], earliest=1, latest=2)": 3,
    },
}


def plans(name: str) -> None:
    heights = [0.25 + lines for lines in PICTURES[name].values()]
    size = 8, 0.75 * sum(heights) + 0.5 * len(heights)
    figure, panels = plt.subplots(
        len(heights), figsize=size, height_ratios=heights, layout="constrained"
    )
    for call, ax in zip(PICTURES[name], panels, strict=True):
        eval(call, vars(bm)).plot(ax=ax).set_xlabel("")
        ax.set_title(call, loc="left", size="medium")
        ax.get_legend().remove()
    figure.savefig(f"{name}.png", dpi=80)


def reliability() -> None:
    data = bm.datasets.load_wind_speeds()
    res = bm.BurrXII(data["time"], censoring=bm.RightCensored(observed=data["observed"])).fit()
    ax = res.plot_reliability(plt.subplots(figsize=(6.4, 3.6), layout="constrained")[1])
    ax.set_xlabel("Knots")
    ax.figure.savefig("reliability.png", dpi=90)


if __name__ == "__main__":
    for picture in PICTURES:
        plans(picture)
    reliability()
