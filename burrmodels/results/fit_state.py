"""A fit as plain data, so that a stored result is restored and never fitted again.

Points are stored as coefficients and logarithms of the public parameters, which mean the same
whatever coordinates a later release works in.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.approach import approaches
from burrmodels.maximum.covariance import Covariance
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.groups import independent_groups
from burrmodels.maximum.limits import LimitFit
from burrmodels.maximum.newton import Status

_STATUSES = {"converged": Status.CONVERGED, "edge": Status.FLAT, "failed": Status.FAILED}


def fit_state(fit: Fit) -> dict[str, Any]:
    """Return the state of a single fit."""
    layout = fit.likelihood.layout
    inverse = np.linalg.inv(layout.transform)
    limits = {
        each.approach.limit.name: {
            "point": each.approach.layout.to_linear(each.theta),
            "stand_in": layout.to_linear(each.stand_in),
            "llf": each.value,
            "sound": each.sound,
        }
        for each in fit.limit_fits
    }
    return {
        "point": layout.to_linear(fit.theta),
        "start": layout.to_linear(fit.start),
        "hessian": inverse.T @ fit.hessian @ inverse,
        "llf": fit.llf,
        "status": next(name for name, code in _STATUSES.items() if code == fit.status[0]),
        "limit": list(limits)[fit.reached[0]] if fit.reached[0] >= 0 else None,
        "limits": limits,
        "runs": fit.runs,
        "covariance": dict(vars(fit.covariance)),
        "threshold": fit.threshold,
        "details": fit.details,
        "groups": [fit_state(own) for _, own in fit.groups],
    }


def fit_from_state(likelihood: Likelihood, state: dict[str, Any]) -> Fit:
    """Undo `fit_state`."""
    layout = likelihood.layout
    ways = {way.limit.name: way for way in approaches(likelihood)}
    limits = [
        LimitFit(
            ways[name],
            ways[name].layout.from_linear(each["point"]),
            each["llf"],
            each["sound"],
            layout.from_linear(each["stand_in"]),
        )
        for name, each in state["limits"].items()
    ]
    groups = independent_groups(likelihood) if state["groups"] else []
    return Fit(
        likelihood,
        theta=layout.from_linear(state["point"]),
        llf=state["llf"],
        hessian=layout.transform.T @ state["hessian"] @ layout.transform,
        status=np.array([_STATUSES[state["status"]]]),
        reached=np.array([list(state["limits"]).index(state["limit"]) if state["limit"] else -1]),
        runs=state["runs"],
        start=layout.from_linear(state["start"]),
        limit_fits=limits,
        covariance=Covariance(**state["covariance"]),
        threshold=state["threshold"],
        details=state["details"],
        groups=[
            (group, fit_from_state(group.likelihood, own))
            for group, own in zip(groups, state["groups"], strict=True)
        ],
    )
