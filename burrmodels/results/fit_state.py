"""A fit as plain data, so that a stored result is restored and never fitted again.

Points are stored as coefficients and logarithms of the public parameters, which mean the same
whatever coordinates a later release works in.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels.inference.covariance import Covariance
from burrmodels.inference.fit import Fit
from burrmodels.inference.limits import EdgeFit, edges_of
from burrmodels.inference.newton import Status
from burrmodels.likelihood import Likelihood

_STATUSES = {"converged": Status.CONVERGED, "edge": Status.FLAT, "failed": Status.FAILED}


def fit_state(fit: Fit) -> dict[str, Any]:
    """Return the state of a single fit."""
    layout = fit.likelihood.layout
    inverse = np.linalg.inv(layout.transform)
    limits = {
        each.edge.limit.name: {
            "point": each.edge.layout.to_linear(each.theta),
            "stand_in": layout.to_linear(each.stand_in),
            "llf": each.value,
            "sound": each.sound,
        }
        for each in fit.edges
    }
    return {
        "point": layout.to_linear(fit.theta),
        "start": layout.to_linear(fit.start),
        "hessian": inverse.T @ fit.hessian @ inverse,
        "llf": fit.llf,
        "status": next(name for name, code in _STATUSES.items() if code == fit.status[0]),
        "limit": list(limits)[fit.edge[0]] if fit.edge[0] >= 0 else None,
        "limits": limits,
        "runs": fit.runs,
        "covariance": dict(vars(fit.covariance)),
        "threshold": fit.threshold,
        "details": fit.details,
    }


def fit_from_state(likelihood: Likelihood, state: dict[str, Any]) -> Fit:
    """Undo `fit_state`."""
    layout = likelihood.layout
    edges = {edge.limit.name: edge for edge in edges_of(layout)}
    limits = [
        EdgeFit(
            edges[name],
            edges[name].layout.from_linear(each["point"]),
            layout.from_linear(each["stand_in"]),
            each["llf"],
            each["sound"],
        )
        for name, each in state["limits"].items()
    ]
    return Fit(
        likelihood,
        theta=layout.from_linear(state["point"]),
        llf=state["llf"],
        hessian=layout.transform.T @ state["hessian"] @ layout.transform,
        status=np.array([_STATUSES[state["status"]]]),
        edge=np.array([list(state["limits"]).index(state["limit"]) if state["limit"] else -1]),
        runs=state["runs"],
        start=layout.from_linear(state["start"]),
        edges=limits,
        covariance=Covariance(**state["covariance"]),
        threshold=state["threshold"],
        details=state["details"],
    )
