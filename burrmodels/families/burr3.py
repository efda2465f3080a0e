"""Burr III: the law of 1 / x when x is Burr XII."""

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Family, Law, Limit
from burrmodels.families.burr12 import BURR_XII, LOG_LOGISTIC
from burrmodels.families.jet import Number
from burrmodels.families.pareto import PARETO
from burrmodels.families.special import log_failed, other_tail
from burrmodels.families.weibull import WEIBULL


class Mirror(Law):
    """The law of -w. `tail` is its tail index: the base law's rate of decay on the left."""

    def __init__(self, base: Law, tail: float):
        self.base = base
        self.tail = tail
        self.holds_far_out = base.holds_far_out
        self.cost = base.cost
        self.shapes = base.shapes
        self.power = -base.power

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        mirrored = -w
        log_reverse_hazard, reverse = self.base.hazards(mirrored, *shapes)
        cumulative = -log_failed(self.base.log_cumulative_hazard(mirrored, *shapes))
        return log_reverse_hazard + cumulative - reverse, cumulative

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return other_tail(self.base.log_cumulative_hazard(-w, *shapes))

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return -self.base.inverse(other_tail(log_hazard), *shapes)

    def tail_index(self, *shapes: Array) -> float:
        return self.tail


INVERSE_WEIBULL = Family("Inverse Weibull", Mirror(WEIBULL.law, tail=1.0))
POWER = Family("Power function", Mirror(PARETO.law, tail=np.inf))

BURR_III = Family(
    "Burr III",
    Mirror(BURR_XII.law, tail=1.0),
    limits=(
        Limit("inverse-weibull", INVERSE_WEIBULL, step={"k": 1}, shift={"k": -1}),
        Limit("power", POWER, step={"k": -1, "c": 1}, threshold=-1),
    ),
    special_cases={LOG_LOGISTIC.law: {"k": 1.0}},
)
