"""statsmodels' members that take parameters: the likelihood, its derivatives and `predict`."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.models.arguments import in_order, read_params
from burrmodels.parameters.layout import Layout
from burrmodels.problem.problem import Problem


class LikelihoodMembers(GenericLikelihoodModel):
    """The likelihood and its derivatives, in the parameters as `params` has them."""

    fixed: dict[str, float]
    _problem: Problem
    _layout: Layout
    _likelihood: Likelihood

    def _theta(self, params: Any) -> Array:
        return read_params("params", params, self._layout)[None]

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood at the free parameters, without combinatorial constants.

        Parameters
        ----------
        params : array_like or mapping
            The free parameters, in the order of `exog_names` or by name. They are on their own
            scale, as in a result's `params`.

        Returns
        -------
        float
            The sum over the rows, each with its weight.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0])
        >>> round(model.loglike({"c": 2, "scale": 2}), 3)
        -3.788
        """
        return float(self._likelihood.value(self._theta(params))[0])

    def loglikeobs(self, params: Any) -> Array:
        """Return each row's part of `loglike`, with its weight included.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
            A value for each row. Under a life test, the rows are those of the plan's `expand`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0])
        >>> model.loglikeobs([2, 2]).round(3).tolist()
        [-0.943, -1.0, -1.845]
        """
        return self._likelihood.pointwise(self._theta(params))[0]

    def nloglikeobs(self, params: Any) -> Array:
        """Return the negative of `loglikeobs`.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
            A value for each row.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0])
        >>> model.nloglikeobs([2, 2]).round(3).tolist()
        [0.943, 1.0, 1.845]
        """
        return -self.loglikeobs(params)

    def score(self, params: Any) -> Array:
        """Return the gradient of `loglike`, which is zero at a maximum.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
            The derivative in each free parameter.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0])
        >>> model.score([2, 2]).round(3).tolist()
        [0.473, 0.5]
        """
        theta = self._theta(params)
        return self._likelihood.derivatives(theta)[1][0] @ self._layout.inverse_jacobian(theta[0])

    def score_obs(self, params: Any) -> Array:
        """Return the gradient of each entry of `loglikeobs`.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
            A row for each entry, and a column for each free parameter. The rows add up to `score`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0])
        >>> model.score_obs([2, 2.5]).round(2).tolist()
        [[-0.27, -0.67], [0.42, -0.29], [0.42, 0.35]]
        """
        theta = self._theta(params)
        return self._likelihood.pointwise(theta, True)[0] @ self._layout.inverse_jacobian(theta[0])

    def hessian(self, params: Any) -> Array:
        """Return the matrix of second derivatives of `loglike`.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
            A row and a column for each free parameter.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0])
        >>> model.hessian([2, 2]).round(2).tolist()
        [[-1.24, 0.99], [0.99, -3.75]]
        """
        layout = self._layout
        theta = self._theta(params)
        _, gradient, hessian = self._likelihood.derivatives(theta)
        inverse = layout.inverse_jacobian(theta[0])
        bend, slope = (layout.links.apply(x, layout.to_linear(theta[0])) for x in ("bend", "slope"))
        return inverse.T @ hessian[0] @ inverse - np.diag(gradient[0] @ inverse * bend / slope)

    def information(self, params: Any) -> Array:
        """Return the observed information, the negative of `hessian`.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
            A row and a column for each free parameter. At a maximum, its inverse is the usual
            covariance of the estimates.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0])
        >>> model.information([2, 2]).round(2).tolist()
        [[1.24, -0.99], [-0.99, 3.75]]
        """
        return -self.hessian(params)

    def hessian_factor(self, params: Any, scale: Any = None, observed: bool = True) -> Any:
        """Not available: the Hessian of these models is no weighted product of `exog`."""
        raise NotImplementedError("hessian_factor is not defined here. Use hessian(params).")

    def expandparams(self, params: Any) -> Array:
        """Return all parameters, fixed ones included, from the free ones.

        Parameters
        ----------
        params : array_like or mapping
            The free parameters, in the order of `exog_names` or by name.

        Returns
        -------
        ndarray
            Every parameter, in the order that the model has without `fixed`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0], fixed={"c": 2})
        >>> model.expandparams([5.0]).tolist()
        [2.0, 5.0]
        """
        names = self._layout.names
        free = dict(zip(names, in_order(params, names), strict=True))
        return np.array([(free | self.fixed)[name] for name in self._layout.parameters])

    def reduceparams(self, params: Any) -> Array:
        """Return the free parameters, from all of them.

        Parameters
        ----------
        params : array_like or mapping
            Every parameter, in the order of `expandparams` or by name.

        Returns
        -------
        ndarray
            Those that are not fixed.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> model = Weibull([1.0, 2.0, 3.0], fixed={"c": 2})
        >>> model.reduceparams([2.0, 5.0]).tolist()
        [5.0]
        """
        names = self._layout.parameters
        return in_order(params, names)[[name not in self.fixed for name in names]]

    def predict(
        self, params: Any, exog: Any = None, which: str = "median", *, offset: Any = None
    ) -> Array:
        """Return the median or the mean life of each unit, at parameters of your choice.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.
        exog, which, offset
            As for a result's `predict`. `which` is "median" or "mean".

        Returns
        -------
        ndarray
            A life for each row of `exog`, or else of the data.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> model = Weibull.from_formula("time ~ load", data)
        >>> model.predict({"Intercept": 3, "load": -1, "c": 2}, {"load": [1, 2]}).round(2).tolist()
        [6.15, 2.26]
        """
        lives, labels = self._problem.lives(exog, offset, which)
        found = lives.natural(lives.link(self._layout, self._theta(params)))[0]
        return found + np.zeros(len(labels))
