"""What a maximum-likelihood result says of the likelihood's other peaks."""

from __future__ import annotations

from functools import cached_property

import pandas as pd
from scipy import stats

from burrmodels.maximum.fit import Fit
from burrmodels.maximum.peaks import Peak, other_peaks
from burrmodels.progress import watched
from burrmodels.results.tables import Tables

# A peak this little below the best lies within a 95% profile interval.
_CUTOFF = stats.chi2.isf(0.05, 1) / 2
# A peak is higher by more than this, to which log-likelihoods are promised.
_HIGHER = 1e-6
# A summary looks for rivals up to this many rows times parameters. In a larger sample two peaks
# are all but never so close in height, and the search would outlast the fit.
_SEARCHED_UP_TO = 20_000


class Peaks(Tables):
    """The local maxima of the likelihood."""

    _fit: Fit
    boundary: str | None

    @property
    def _searched(self) -> bool:
        return bool(self._fit.details.get("search", [True])[0])

    @cached_property
    @watched
    def _other_peaks(self) -> list[Peak]:
        return [] if self._fit.threshold else other_peaks(self._fit, self._searched)

    @property
    def local_maxima(self) -> pd.DataFrame:
        """Every peak and limit that a wide search meets, best first.

        The columns are `llf`, `boundary` (None for a peak inside the family) and the parameters.
        For the result at one of the peaks, pass its parameters to ``fit(..., search=False)``.
        After `fit_spacings`, `llf` is here the logarithm of their product.

        Examples
        --------
        >>> from burrmodels import BurrXII, datasets
        >>> res = BurrXII(datasets.load_insulating_fluid()["time"]).fit()
        >>> res.local_maxima["boundary"].tolist()
        [None, 'weibull', 'pareto']
        """
        own = Peak(self._fit.llf[0], self.boundary, self.params.to_numpy())
        peaks = sorted([own, *self._other_peaks], key=lambda peak: -peak.llf)
        table = pd.DataFrame([peak.params for peak in peaks], columns=self.params.index)
        boundaries = pd.Series([peak.boundary for peak in peaks], dtype=object)
        table.insert(0, "boundary", boundaries, allow_duplicates=True)
        table.insert(0, "llf", [peak.llf for peak in peaks], allow_duplicates=True)
        return table

    def _notes_on_peaks(self) -> list[str]:
        """Return a summary's note on a higher peak, or on one that fits about as well."""
        large = self._problem.rows.count.size * len(self.params) > _SEARCHED_UP_TO
        if not self._fit.usable[0] or (large and self._searched):
            return []
        rivals = [peak for peak in self._other_peaks if peak.is_local_maximum]
        best = max(rivals, key=lambda peak: peak.llf, default=None)
        if best is None or best.llf < self._fit.llf[0] - _CUTOFF:
            return []
        where = {None: "another peak", "edge": "an edge"}.get(
            best.boundary, f"the {best.boundary} limit"
        )
        if best.llf > self._fit.llf[0] + _HIGHER:
            verdict = f"This is not the highest point of the {self._fit.objective}"
        else:
            verdict = "A rival fits within the 95% cut-off, and its tails may differ"
        height = "log-likelihood" if self._fit.spaced is None else "log product of spacings"
        return [f"{verdict}: {where} has a {height} of {best.llf:.4f}. See local_maxima."]
