"""Burr XII, and the log-logistic and Lomax families within it."""

from burrmodels._types import Array
from burrmodels.families.base import Family, HazardPower, Law, Limit
from burrmodels.families.jet import Number
from burrmodels.families.pareto import PARETO
from burrmodels.families.special import log_odds, log_softplus, logistic
from burrmodels.families.weibull import EXPONENTIAL, WEIBULL


class Logistic(Law):
    """S = 1 / (1 + e^w)."""

    holds_far_out = True

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        return logistic(w)

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return log_softplus(w)

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return log_odds(log_hazard)

    def tail_index(self, *shapes: Array) -> float:
        return 1.0


LOG_LOGISTIC = Family("Log-logistic", Logistic())

BURR_XII = Family(
    "Burr XII",
    HazardPower(LOG_LOGISTIC.law),
    limits=(
        Limit("weibull", WEIBULL, step={"k": 1}, shift={"k": 1}),
        Limit("pareto", PARETO, step={"k": -1, "c": 1}, threshold=1),
    ),
    special_cases={LOG_LOGISTIC.law: {"k": 1.0}},
)

LOMAX = Family(
    "Lomax",
    BURR_XII.law,
    constants={"c": 1.0},
    limits=(Limit("exponential", EXPONENTIAL, step={"k": 1}, shift={"k": 1}),),
    special_cases=BURR_XII.special_cases,
)
