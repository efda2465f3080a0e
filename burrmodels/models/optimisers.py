"""statsmodels' general optimisers, run in the package's own coordinates."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.base.optimizer import Optimizer

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.other_methods import Climber

#: Each optimiser with tolerances tight enough to reach the maximum; its defaults stop short.
OPTIMISERS: dict[str, dict[str, Any]] = {
    "bfgs": {"gtol": 1e-9},
    "lbfgs": {"pgtol": 1e-10, "factr": 1.0},
    "nm": {"xtol": 1e-8, "ftol": 1e-13, "maxfun": 50_000},
    "powell": {"xtol": 1e-9, "ftol": 1e-14},
    "cg": {"gtol": 1e-9},
    "ncg": {"avextol": 1e-10},
    "minimize": {"min_method": "BFGS", "gtol": 1e-9},
    "basinhopping": {"niter": 5, "seed": 0},
}


def climber(likelihood: Likelihood, method: str, maxiter: int | None) -> Climber:
    """Return one of statsmodels' optimisers as a climber for a single sample."""
    units = likelihood.rows.units[0]
    limit = 5000 if maxiter is None else maxiter

    def derivative(order: int) -> Any:
        return lambda x, *_: -np.nan_to_num(likelihood.derivatives(x[None])[order][0]) / units

    def loss(x: Array, *_: Any) -> float:
        return min(-likelihood.value(x[None])[0] / units, 1e300)

    def climb(start: Array, samples: Array) -> tuple[Array, Array, Array]:
        steps: list[None] = []
        with np.errstate(all="ignore"):
            theta, _, _ = Optimizer()._fit(
                loss,
                derivative(1),
                start[0],
                (),
                dict(OPTIMISERS[method]),
                hessian=derivative(2),
                method=method,
                maxiter=limit,
                disp=False,
                callback=lambda *_: steps.append(None),
            )
        return (
            np.reshape(theta, (1, -1)),
            np.array([len(steps)]),
            np.array([len(steps) < limit - 1]),
        )

    return climb
