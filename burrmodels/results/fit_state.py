"""A fit as plain data, so that a stored result is restored and never fitted again.

Points are stored as coefficients and logarithms of the public parameters, which mean the same
whatever coordinates a later release works in.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.groups import independent_groups
from burrmodels.maximum.boundary.limit_fit import LimitFit
from burrmodels.maximum.boundary.limits import approaches
from burrmodels.maximum.covariance import Covariance
from burrmodels.maximum.edge import Edge
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.optimiser.newton import Status

_STATUSES = {"converged": Status.CONVERGED, "edge": Status.FLAT, "failed": Status.FAILED}


def fit_state(fit: Fit) -> dict[str, Any]:
    """Return the state of a single fit."""
    layout = fit.likelihood.layout
    inverse = np.linalg.inv(layout.transform)
    limits = {
        each.approach.limit.name: {
            "point": each.approach.layout.to_linear(each.theta),
            "stand_in": layout.to_linear(each.far_point),
            "llf": each.llf,
            "sound": each.has_maximum,
        }
        for each in fit.edge.limits
    }
    return {
        "point": layout.to_linear(fit.theta),
        "start": layout.to_linear(fit.edge.start),
        "hessian": inverse.T @ fit.hessian @ inverse,
        "llf": fit.llf,
        "status": next(name for name, code in _STATUSES.items() if code == fit.status[0]),
        "limit": list(limits)[fit.edge.reached[0]] if fit.edge.reached[0] >= 0 else None,
        "limits": limits,
        "runs": fit.edge.runs,
        "covariance": dict(vars(fit.covariance)),
        "threshold": fit.threshold,
        "details": dict(fit.details),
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
    theta = layout.from_linear(state["point"])
    status = np.array([_STATUSES[state["status"]]])
    edge = Edge(
        likelihood,
        start=layout.from_linear(state["start"]),
        end=theta,
        present=status == Status.FLAT,
        limits=limits,
        reached=np.array([list(state["limits"]).index(state["limit"]) if state["limit"] else -1]),
        runs=state["runs"],
    )
    return Fit(
        likelihood,
        theta=theta,
        llf=state["llf"],
        hessian=layout.transform.T @ state["hessian"] @ layout.transform,
        status=status,
        edge=edge,
        covariance=Covariance(**state["covariance"]),
        threshold=state["threshold"],
        details=state["details"],
        groups=[
            (group, fit_from_state(group.likelihood, own))
            for group, own in zip(groups, state["groups"], strict=True)
        ],
    )
