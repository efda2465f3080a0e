"""A replication by spacings against one by maximum likelihood, and plan against plan."""

from unittest.mock import patch

from common import options, timed

import burrmodels as bm

args = options(__doc__)
REPLICATIONS = 20 if args.quick else 2000
SCHEME = "20, 0^38, 20"
BURR = {"c": 2.0, "k": 1.5, "scale": 1.0}
MODELS = {
    "Weibull": (bm.Weibull, {"c": 2.0, "scale": 1.0}, None),
    "Burr X": (bm.BurrX, {"k": 1.2, "rate": 1.0}, None),
    "Burr III": (bm.BurrIII, {"c": 3.0, "k": 0.7, "scale": 1.0}, None),
    "Burr XII, scale known": (bm.BurrXII, {"c": 2.0, "k": 1.5}, {"scale": 1.0}),
    "Burr XII": (bm.BurrXII, BURR, None),
}
# Each has about 40 failures among 80 units.
PLANS = {
    "progressive": bm.Progressive(SCHEME),
    "first-failure": bm.Progressive(SCHEME, group_size=3),
    "doubly censored": bm.TypeII(80, 45, skip=5),
    "unified hybrid": bm.UnifiedHybrid(80, 30, 40, 0.7, 0.9),
    "generalized Type-II": bm.GeneralizedProgressiveHybridTypeII(SCHEME, 0.9, 1.1),
    "improved adaptive": bm.AdaptiveProgressive(SCHEME, 0.5, latest=1.1),
    "binomial removals": bm.BinomialRemovals(80, 40, 0.1),
    "inspection": bm.Inspection(80, [0.25, 0.5, 0.75, 1, 1.25], removals=[0.1] * 4),
    "joint": bm.JointProgressive((40, 40), SCHEME),
}


def study_time(model, params, fixed, plan, estimator):
    def run():
        bm.monte_carlo(model, params, fixed, {0: plan}, {0: estimator}, None, REPLICATIONS, seed=1)

    return min(timed(run)[0] for _ in range(1 if args.quick else 3))


for name, setting in MODELS.items():
    plain = study_time(*setting, PLANS["progressive"], bm.MLE())
    print(f"{name}: {1e6 * plain / REPLICATIONS:.0f} µs a progressive replication by ML")
    print(f"  spacings: {study_time(*setting, PLANS['progressive'], bm.Spacings()) / plain:.2f}")
    with patch("burrmodels.maximum.shortcuts.concentrated.applies", lambda _: False):
        general = study_time(*setting, PLANS["progressive"], bm.MLE())
    print(f"  ML without the concentrated likelihood: {general / plain:.2f}")
    for label, plan in list(PLANS.items())[1:]:
        print(f"  {label}: {study_time(*setting, plan, bm.MLE()) / plain:.2f}")
