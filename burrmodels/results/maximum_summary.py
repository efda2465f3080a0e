"""What a summary says of a maximum-likelihood fit."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from burrmodels.quantities.base import Parameters
from burrmodels.results.peaks import Peaks
from burrmodels.results.summary import Block, Description

# With a standard error of this share of a shape, its Wald and log intervals differ by about one
# standard error at the upper end.
_UNSOUND = 0.4


class MaximumSummary(Peaks):
    """The summary's tables of a maximum, or of a supremum at an edge."""

    method: str
    cov_type: str
    df_resid: float
    # Annotations alone, so that they hide none of the result's own properties.
    aic: Any
    bse: Any
    tvalues: Any
    pvalues: Any

    @property
    @abstractmethod
    def _bic(self) -> float:
        """BIC, without any warning."""

    @property
    @abstractmethod
    def limit(self) -> MaximumSummary | None:
        """The fit of the limiting law, or None."""

    @abstractmethod
    def _trouble(self) -> str | None:
        """Say why `params` is not a maximum, if it is not."""

    def _wald_is_unsound(self) -> bool:
        """Say whether a shape is too uncertain for a symmetric interval, and can be profiled."""
        layout = self._problem.layout
        fit = self._fit
        shapes = [
            name
            for name in layout.names
            if layout.plain_name(name) in layout.family.shapes and name not in layout.coefficients
        ]
        possible = fit.usable[0] and not fit.threshold and not fit.covariance.robust
        return bool(possible and not (self.bse[shapes] < _UNSOUND * self.params[shapes]).all())

    def _leaving_range(self, ends: pd.DataFrame) -> list[str]:
        """Return the parameters of which an end is no possible value."""
        least, greatest = Parameters.of(self._problem.layout).ends()
        return list(ends.index[(ends.iloc[:, 0] < least) | (ends.iloc[:, 1] > greatest)])

    def _describe(self, alpha: float, method: str | None, options: dict[str, Any]) -> Description:
        """Describe the result of `fit`."""
        facts = {
            "Log-Likelihood": f"{self.llf:.4f}",
            "AIC": f"{self.aic:.3f}",
            "BIC": f"{self._bic:.3f}",
            "Df Residuals": f"{self.df_resid:.12g}",
            "Covariance Type": self.cov_type,
        }
        if self.boundary:
            facts["Boundary"] = self.boundary
        else:
            facts["Converged"] = str(self.converged)

        layout = self._problem.layout
        labels = self._interval_labels(alpha, method)
        table = pd.DataFrame({"estimate": self.params, "std err": self.bse})
        if not layout.positive.all():
            table["z"] = np.where(layout.positive, "", [f"{z:.3f}" for z in self.tvalues])
            table["P>|z|"] = np.where(layout.positive, "", [f"{p:.3f}" for p in self.pvalues])
        table[labels] = self.conf_int(alpha, method, **options)
        blocks = [Block.of_frame(table)]
        notes = [note for note in (self._trouble(),) if note]

        notes += self._notes_on_peaks()
        if method not in (None, "wald"):
            notes.append(f"Intervals are by method={method!r}.")
        elif method is None and self._wald_is_unsound():
            own = Parameters.of(layout, np.flatnonzero(layout.positive))
            ends = self._frame(own, table.index[layout.positive], alpha, "profile", "two-sided", {})
            frame = ends[["lower", "upper"]].set_axis(labels, axis=1)
            blocks.append(Block.of_frame(frame, "Profile intervals"))
            notes.append("The shapes are too uncertain for Wald intervals: use the profile ones.")
        if method in (None, "wald") and (outside := self._leaving_range(table[labels])):
            notes.append(
                f"The Wald interval of {', '.join(outside)} leaves its range. Use "
                "conf_int(method='auto'), which does not."
            )
        if (limit := self.limit) is not None:
            law = pd.DataFrame({"estimate": limit.params, "std err": limit.bse})
            blocks.append(Block.of_frame(law, f"The limit: {limit._problem.layout.family.name}"))
        estimator = f"MLE ({self.method})" if self._fit.spaced is None else "Spacings"
        return Description(estimator, facts, blocks, notes)
