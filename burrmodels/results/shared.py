"""The interface that maximum-likelihood and Bayesian results share."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from burrmodels import storage
from burrmodels.censoring.inputs import check_alpha
from burrmodels.progress import watched
from burrmodels.results.forecasts import Forecasts
from burrmodels.results.pictures import Pictures
from burrmodels.results.statements import customary, facts_of, notes_on
from burrmodels.results.stress_strength import StressStrength
from burrmodels.results.summary import Block, Description, LifetimeSummary


class SharedResults(Pictures, Forecasts, StressStrength):
    """Members with the same shapes and labels on `LifetimeResults` and `BayesResults`."""

    @abstractmethod
    def _describe(self, alpha: float, method: str | None, options: dict[str, Any]) -> Description:
        """Return what the summary says of the estimates."""

    @watched
    def summary(
        self, alpha: float = 0.05, times: Any = None, *, method: str | None = None, **options: Any
    ) -> LifetimeSummary:
        """Return a statsmodels `Summary`, which prints as text, HTML or LaTeX.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.
        times : array_like, optional
            Times at which to show reliability and hazard too, at the covariates' means.
        method, **options
            The interval method, as for `reliability`.
        """
        estimator, facts, tables, notes = self._describe(check_alpha(alpha), method, options)
        title = f"{type(self.model).__name__} Results"
        about = facts_of(self._problem, estimator)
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
