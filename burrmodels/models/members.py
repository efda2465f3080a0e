"""statsmodels' members that take parameters: the likelihood, its derivatives and `predict`."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.models.arguments import (
    read_params,
)
from burrmodels.parameters.layout import Layout
from burrmodels.problem.problem import Problem


class LikelihoodMembers(GenericLikelihoodModel):
    """Each takes the free parameters, in order or by name."""

    fixed: dict[str, float]
    _problem: Problem
    _layout: Layout
    _likelihood: Likelihood

    def _theta(self, params: Any) -> Array:
        return read_params("params", params, self._layout)[None]

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood at the free parameters, without combinatorial constants."""
        return float(self._likelihood.value(self._theta(params))[0])

    def loglikeobs(self, params: Any) -> Array:
        """Return each row's part of `loglike`, weight included. A life test's are `expand`ed."""
        return self._likelihood.pointwise(self._theta(params))[0]

    def nloglikeobs(self, params: Any) -> Array:
        """Return the negative of `loglikeobs`."""
        return -self.loglikeobs(params)

    def score(self, params: Any) -> Array:
        """Return the gradient of `loglike`."""
        theta = self._theta(params)
        return self._likelihood.derivatives(theta)[1][0] @ self._layout.inverse_jacobian(theta[0])

    def score_obs(self, params: Any) -> Array:
        """Return the gradient of each entry of `loglikeobs`."""
        theta = self._theta(params)
        return self._likelihood.pointwise(theta, True)[0] @ self._layout.inverse_jacobian(theta[0])

    def hessian(self, params: Any) -> Array:
        """Return the matrix of second derivatives of `loglike`."""
        layout = self._layout
        theta = self._theta(params)
        _, gradient, hessian = self._likelihood.derivatives(theta)
        inverse = layout.inverse_jacobian(theta[0])
        bend, slope = (layout.links.apply(x, layout.to_linear(theta[0])) for x in ("bend", "slope"))
        return inverse.T @ hessian[0] @ inverse - np.diag(gradient[0] @ inverse * bend / slope)

    def information(self, params: Any) -> Array:
        """Return the observed information, the negative of `hessian`."""
        return -self.hessian(params)

    def hessian_factor(self, params: Any, scale: Any = None, observed: bool = True) -> Any:
        """Not available: the Hessian of these models is no weighted product of `exog`."""
        raise NotImplementedError("hessian_factor is not defined here. Use hessian(params).")

    def expandparams(self, params: Any) -> Array:
        """Return all parameters, fixed ones included, from the free ones."""
        free = dict(zip(self._layout.names, np.asarray(params, float), strict=True))
        return np.array([(free | self.fixed)[name] for name in self._layout.parameters])

    def reduceparams(self, params: Any) -> Array:
        """Return the free parameters, from all of them."""
        return np.asarray(params, float)[[n not in self.fixed for n in self._layout.parameters]]

    def predict(
        self, params: Any, exog: Any = None, which: str = "median", *, offset: Any = None
    ) -> Array:
        """Return the "median" or "mean" life at `params` for each row of `exog`, or of the data."""
        lives, labels = self._problem.lives(exog, offset, which)
        found = lives.natural(lives.link(self._layout, self._theta(params)))[0]
        return found + np.zeros(len(labels))
