"""Draw the manual's pictures into the current folder, which is docs/images when updating them."""

import matplotlib.pyplot as plt
import numpy as np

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


# Each law's place in the diagram of the families.
LAWS = {
    "GB2": (5.0, 4),
    "ExtendedBurrXII": (0.8, 4),
    "ExponentiatedWeibull": (9.4, 3),
    "BurrXII": (1.6, 3),
    "BurrIII": (4.0, 3),
    "GeneralizedGamma": (6.6, 3),
    "Lomax": (0.0, 1.5),
    "LogLogistic": (1.6, 1.5),
    "Weibull": (3.3, 1.5),
    "GammaLifetime": (5.1, 1.5),
    "LogNormal": (7.0, 1.5),
    "InverseWeibull": (8.9, 1.5),
    "BurrX": (10.6, 1.5),
    "Exponential": (3.3, 0.5),
}
# From a law to one within it, or to one of its limits: the text, and how far along it stands.
ARROWS = {
    ("GB2", "BurrXII"): ("p = 1", 0.5),
    ("GB2", "BurrIII"): ("q = 1", 0.5),
    ("GB2", "GeneralizedGamma"): ("p or q → ∞", 0.5),
    ("ExtendedBurrXII", "BurrXII"): ("tilt = 1", 0.5),
    ("BurrXII", "Lomax"): ("c = 1", 0.5),
    ("BurrXII", "LogLogistic"): ("k = 1", 0.5),
    ("BurrXII", "Weibull"): ("k → ∞", 0.3),
    ("BurrIII", "LogLogistic"): ("k = 1", 0.3),
    ("BurrIII", "InverseWeibull"): ("k → ∞", 0.14),
    ("GeneralizedGamma", "Weibull"): ("shape = 1", 0.62),
    ("GeneralizedGamma", "GammaLifetime"): ("shape = 1/c", 0.62),
    ("GeneralizedGamma", "LogNormal"): ("shape = 0", 0.28),
    ("GeneralizedGamma", "InverseWeibull"): ("shape = −1", 0.6),
    ("ExponentiatedWeibull", "Weibull"): ("k = 1", 0.16),
    ("ExponentiatedWeibull", "InverseWeibull"): ("k → ∞", 0.5),
    ("ExponentiatedWeibull", "BurrX"): ("c = 2", 0.5),
    ("Lomax", "Exponential"): ("k → ∞", 0.5),
    ("Weibull", "Exponential"): ("c = 1", 0.5),
    ("GammaLifetime", "Exponential"): ("k = 1", 0.5),
}


def families() -> None:
    figure, ax = plt.subplots(figsize=(10, 5.2), layout="constrained")
    box = {"boxstyle": "round,pad=0.35", "fc": "#e8f0f8", "ec": "C0"}
    centred = {"ha": "center", "va": "center"}
    boxes = {name: ax.text(*place, name, bbox=box, **centred) for name, place in LAWS.items()}
    for (larger, smaller), (text, share) in ARROWS.items():
        arrow = {"arrowstyle": "-|>", "color": "0.4", "ls": "--" if "→" in text else "-"}
        arrow |= {"patchA": boxes[larger].get_bbox_patch(), "shrinkB": 0}
        start = np.array(LAWS[larger])
        end = np.array(LAWS[smaller]) + [0, 0.13]
        ax.annotate("", end, start, arrowprops=arrow, zorder=1)
        blank = {"fc": "white", "lw": 0, "pad": 1}
        ax.text(*(start + share * (end - start)), text, size="small", bbox=blank, **centred)
    ax.set(xlim=(-0.6, 11.1), ylim=(0.3, 4.2))
    ax.axis("off")
    figure.savefig("families.png", dpi=85)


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
    families()
