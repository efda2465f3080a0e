"""The interface that maximum-likelihood and Bayesian results share."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import pandas as pd

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.exceptions import NotAvailableError
from burrmodels.likelihood.shared import SharedLikelihood
from burrmodels.progress import watched
from burrmodels.results.elsewhere import Elsewhere
from burrmodels.results.forecasts import Forecasts
from burrmodels.results.judging import Judging
from burrmodels.results.pictures import Pictures
from burrmodels.results.statements import customary, facts_of, notes_on
from burrmodels.results.stress_strength import StressStrength
from burrmodels.results.summary import Block, Description, LifetimeSummary


class SharedResults(Pictures, Forecasts, StressStrength, Judging, Elsewhere):
    """Members with the same shapes and labels on `LifetimeResults` and `BayesResults`."""

    @abstractmethod
    def _describe(self, alpha: float, method: str | None, options: dict[str, Any]) -> Description:
        """Return what the summary says of the estimates."""

    @abstractmethod
    def _plausible(self) -> tuple[Array, Array]:
        """Return the points (B, p) and weights (B,) over which an estimate is a mean."""

    def __dir__(self) -> list[str]:
        has_frailty = self._problem.data.structure.frailty
        return [name for name in super().__dir__() if has_frailty or name != "frailties"]

    @property
    @watched
    def frailties(self) -> pd.Series:
        """Each label's mean frailty, given its units' record. Above 1, they fail early."""
        problem = self._problem
        if problem.data.groups is None or not problem.data.structure.frailty:
            raise AttributeError("frailties needs a model with frailty=.")
        likelihood = problem.likelihood
        theta, weights = self._plausible()
        shared = SharedLikelihood(problem.layout, problem.rows, likelihood.designs)
        if not only_right_censored(problem.rows) or problem.rows.until is not None:
            raise NotAvailableError("frailties needs timed failures, and no right_truncation.")
        total = sum(weights[points] @ found for points, found in shared.frailties(theta))
        return pd.Series(total, problem.data.groups.unique(), name="frailty")

    @watched
    def summary(
        self,
        alpha: float = 0.05,
        times: Any = None,
        *,
        method: str | None = None,
        title: str | None = None,
        yname: str | None = None,
        xname: Any = None,
        **options: Any,
    ) -> LifetimeSummary:
        """Return the estimates, their intervals and notes on the fit, as tables to print.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.
        times : array_like, optional
            Times at which to show reliability and hazard too, at the covariates' means.
        title, yname, xname : optional
            As in statsmodels: the heading, the name of the times, and those of the parameters.
        method, **options
            The interval method, as for `reliability`.

        Returns
        -------
        Summary
            statsmodels' kind. Print it, or use its `as_text`, `as_html` or `as_latex`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_insulating_fluid()["time"]).fit()
        >>> print(res.summary().tables[1])
        ==============================================================================
                           estimate         std err          [0.025         0.975]
        ------------------------------------------------------------------------------
        c                       0.77082         0.13603         0.50420         1.0374
        scale                    12.222          3.8471          4.6821         19.762
        ==============================================================================
        """
        estimator, facts, tables, notes = self._describe(check_alpha(alpha), method, options)
        title = title or f"{type(self.model).__name__} Results"
        about = facts_of(self._problem, estimator) | ({"Dep. Variable": yname} if yname else {})
        if xname is not None:
            if isinstance(xname, str) or len(xname) != len(self.params):
                raise ValueError(f"xname needs a name for each of {', '.join(self.params.index)}.")
            names = dict(zip(self.params.index, map(str, xname), strict=True))
            tables = [x._replace(stubs=[names.get(k, k) for k in x.stubs]) for x in tables]
        blocks = [Block.of_facts(title, about, facts), *tables]
        setup = notes_on(self._problem) + customary(self._problem, self.params)
        if times is not None:
            typical = self._problem.typical
            for name in ("reliability", "hazard"):
                frame = getattr(self, name)(
                    times, exog=typical, alpha=alpha, method=method, **options
                )
                frame.index = [f"{name}({t:g})" for t in frame.index.get_level_values("time")]
                frame.columns = ["estimate", "std err", *self._interval_labels(alpha, method)]
                blocks.append(Block.of_frame(frame))
            if typical.matrix is not None:
                setup.append("Reliability and hazard are at the means of the covariates.")
        return LifetimeSummary(blocks, [*setup, *notes])

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.5g}" for name, value in self.params.items())
        state = getattr(self, "boundary", None)
        note = f", boundary={state!r}" if state else "" if self.converged else ", not converged"
        kind = f"{type(self).__name__} of {type(self.model).__name__}"
        return f"<{kind}: {values}, llf={self.llf:.6g}{note}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def save(self, path: Any) -> None:
        """Write the result, with its data, to a file that `burrmodels.load` reads.

        The file is replaced whole or not at all. It is a pickle: open only files that you trust.

        Parameters
        ----------
        path : path-like or binary file
            Where to write. Its folder must exist.

        Examples
        --------
        >>> import io
        >>> from burrmodels import Weibull, datasets, load
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> file = io.BytesIO()  # or a path, such as "fit.pickle"
        >>> res.save(file)
        >>> load(io.BytesIO(file.getvalue())).params.round(2).to_dict()
        {'c': 5.18, 'scale': 0.89}
        """
        storage.write(self, path)

    @staticmethod
    def _load(path: Any) -> Any:
        found = storage.read(path)
        if not isinstance(found, SharedResults):
            raise ValueError(
                f"{str(path)!r} holds a {type(found).__name__}, not a result. "
                "Give a file written by a result's save method."
            )
        return found
