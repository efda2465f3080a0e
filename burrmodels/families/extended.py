"""The Marshall-Olkin extension of Burr XII, which divides the odds of failure by `tilt`."""

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Family, Law, Limit
from burrmodels.families.burr12 import BURR_XII, LOG_LOGISTIC
from burrmodels.families.jet import Number, value_of
from burrmodels.families.pareto import PARETO
from burrmodels.families.special import log1mexp, log_failed, log_odds, log_softplus, logistic
from burrmodels.families.weibull import WEIBULL


class MarshallOlkin(Law):
    """F / S = (e^H - 1) / tilt, with H the base law's cumulative hazard."""

    def __init__(self, base: Law):
        self.base = base
        self.holds_far_out = base.holds_far_out
        self.shapes = (*base.shapes, "tilt")
        self.power = base.power

    def _odds(self, w: Number, shapes: tuple[Number, ...]) -> tuple[Number, Number]:
        """Return the log odds before tilting, and the logarithm of their slope in w."""
        log_hazard, cumulative = self.base.hazards(w, *shapes)
        if np.min(value_of(cumulative), initial=1.0) > 1e-100:
            log_cdf = log1mexp(cumulative)
        else:
            log_cdf = log_failed(self.base.log_cumulative_hazard(w, *shapes))
        return cumulative + log_cdf, log_hazard - log_cdf

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        odds, log_slope = self._odds(w, shapes[:-1])
        log_cdf, cumulative = logistic(odds - shapes[-1])
        return log_slope + log_cdf, cumulative

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return log_softplus(self._odds(w, shapes[:-1])[0] - shapes[-1])

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return self.base.inverse(log_softplus(log_odds(log_hazard) + shapes[-1]), *shapes[:-1])

    def tail_index(self, *shapes: Array) -> Array | float:
        return self.base.tail_index(*shapes[:-1])


class LogOdds(MarshallOlkin):
    """F / S = H / tilt: what remains when k and tilt vanish together."""

    def _odds(self, w: Number, shapes: tuple[Number, ...]) -> tuple[Number, Number]:
        odds = self.base.log_cumulative_hazard(w)
        return odds, self.base.hazards(w)[0] - odds

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return self.base.inverse(log_odds(log_hazard) + shapes[-1])

    def tail_index(self, *shapes: Array) -> float:
        return 0.0


EXTENDED_WEIBULL = Family("Extended Weibull", MarshallOlkin(WEIBULL.law))
EXTENDED_PARETO = Family("Extended Pareto", MarshallOlkin(PARETO.law))
LOG_ODDS = Family("Log-odds", LogOdds(LOG_LOGISTIC.law))
LOG_LOMAX = Family("Log-Lomax", LogOdds(PARETO.law), constants={"tilt": 1.0})

EXTENDED_BURR_XII = Family(
    "Extended Burr XII",
    MarshallOlkin(BURR_XII.law),
    limits=(
        Limit(
            "log-logistic",
            LOG_LOGISTIC,
            step={"tilt": -1},
            shift={"k": 1, "tilt": -1},
            also={"c": -1, "k": 1, "tilt": 1},
        ),
        Limit("log-lomax", LOG_LOMAX, step={"k": -2, "tilt": -1, "c": 1}, threshold=1),
        Limit("extended-weibull", EXTENDED_WEIBULL, step={"k": 1}, shift={"k": 1}),
        Limit("extended-pareto", EXTENDED_PARETO, step={"k": -1, "c": 1}, threshold=1),
        Limit("log-odds", LOG_ODDS, step={"k": -1, "tilt": -1}),
    ),
    starts=tuple({"k": k, "tilt": tilt} for k in (0.2, 5.0) for tilt in (0.05, 1.0, 20.0, 1e3)),
    special_cases={
        LOG_LOGISTIC.law: {"k": 1.0, "tilt": 1.0},
        BURR_XII.law: {"tilt": 1.0},
        WEIBULL.law: {"k": np.inf, "tilt": 1.0},
    },
    confounded=({"k": 1.0}, "tilt"),
)
