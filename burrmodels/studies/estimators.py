"""Descriptions of the estimators in a study, and how each runs on a block of samples."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import INTERVALS
from burrmodels.bayes.engines import Settings, compute
from burrmodels.bayes.losses import Loss, read_loss
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.priors import check_priors
from burrmodels.exceptions import check_choice
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.covariance import Covariance
from burrmodels.maximum.estimate import check_served, fit
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.spacings import check_spacings, fit_spacings
from burrmodels.models.truth import Truth
from burrmodels.questions.intervals import METHODS, intervals
from burrmodels.questions.methods.exact import check_exact
from burrmodels.questions.refits import Replicator
from burrmodels.results.refits import read_replications
from burrmodels.studies.block import Block

# Posterior draws held at a time, over all samples.
_DRAWS = 5_000_000


class _Maximum(ABC):
    """An estimator that maximises something, and so has every interval of a fit."""

    interval: str | None
    replications: int

    def __post_init__(self) -> None:
        read_replications(self.replications)
        if self.interval is not None:
            check_choice("interval", self.interval, METHODS)

    def _effort(self) -> int:
        """Return the fits of one sample."""
        return self.replications if self.interval in ("bootstrap", "calibrated") else 1

    @abstractmethod
    def _fit(self, likelihood: Likelihood) -> Fit:
        """Fit every sample."""

    def _run(self, group: Sequence[_Maximum], block: Block) -> Array:
        if any(each.interval == "exact" for each in group):
            check_exact(block.likelihood, "interval='exact'")
        found = self._fit(block.likelihood)
        out = block.empty(len(group))
        for each, values in zip(group, out, strict=True):

            def replicator(sample: int, count: int = each.replications) -> Replicator:
                return Replicator(found, block.plan, count, block.rng, sample)

            for columns, quantities in block.columns():
                table = intervals(found, quantities, block.alpha, each.interval, replicator)
                values[:3, :, columns] = table.estimate, table.lower, table.upper
            values[0, :, : found.theta.shape[1]][found.vanished] = np.nan
            values[:3, ~found.usable] = np.nan
            values[3] = found.at_edge[:, None]
        return out


@dataclass(frozen=True)
class MLE(_Maximum):
    """Maximum likelihood, as an estimator in `monte_carlo`.

    Parameters
    ----------
    method : {"newton", "em"}
        How to maximise.
    interval : str, optional
        Any interval method. The default is that of the literature: Wald's for parameters, and the
        delta method for functions. "auto" studies the default of a result's tables.
    cov_type : {"nonrobust", "missing-information"}
        The covariance behind "wald" and "transformed" intervals.
    replications : int
        The refits behind each "bootstrap" or "calibrated" interval.

    Examples
    --------
    >>> from burrmodels import MLE
    >>> MLE(interval="profile").interval
    'profile'
    """

    method: str = "newton"
    interval: str | None = None
    cov_type: str = "nonrobust"
    replications: int = 999

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("newton", "em"))
        check_choice("cov_type", self.cov_type, ("nonrobust", "missing-information"))
        super().__post_init__()

    def _check(self, truth: Truth) -> None:
        check_served(truth.layout, self.method, self.cov_type)

    def _work(self) -> tuple[Any, ...]:
        """Estimators that agree in this share one fit."""
        return self.method, self.cov_type

    def _fit(self, likelihood: Likelihood) -> Fit:
        return fit(likelihood, self.method, covariance=Covariance(self.cov_type))


@dataclass(frozen=True)
class Spacings(_Maximum):
    """Maximum product of spacings, as in `fit_spacings`, as an estimator in `monte_carlo`.

    Parameters
    ----------
    interval, replications
        As in `MLE`.

    Examples
    --------
    >>> from burrmodels import Complete, Spacings, Weibull, monte_carlo
    >>> plans, estimators = {"A": Complete(20)}, {"MPS": Spacings()}
    >>> study = monte_carlo(Weibull, {"c": 2, "scale": 1}, None, plans, estimators, seed=1)
    >>> study.table["mean"].round(1).tolist()
    [1.8, 1.0]
    """

    interval: str | None = None
    replications: int = 999

    def _check(self, truth: Truth) -> None:
        check_spacings(truth.layout, truth.units.exog, truth.units.entry, truth.units.until)

    def _work(self) -> tuple[Any, ...]:
        return ("spacings",)

    def _fit(self, likelihood: Likelihood) -> Fit:
        return fit_spacings(likelihood)


@dataclass(frozen=True)
class Bayes:
    """A Bayes estimator in `monte_carlo`. Those that differ only in loss or interval share draws.

    Parameters
    ----------
    priors, method, draws, burn, chains
        As in `fit_bayes`. Every method but "emcee" runs the replications together.
    loss : SquaredError, Linex or GeneralEntropy, optional
        The default is squared error.
    interval : {"hpd", "equal-tailed"}, optional
        The default is "hpd".

    Examples
    --------
    >>> from burrmodels import Bayes, Gamma, Linex
    >>> Bayes({"k": Gamma(2, 1)}, method="lindley", loss=Linex(1)).loss
    Linex(h=1)
    """

    priors: Mapping[str, Any] | None = None
    method: str = "emcee"
    loss: Loss | None = None
    interval: str | None = None
    draws: int = 10_000
    burn: int | None = None
    chains: int | None = None

    def __post_init__(self) -> None:
        self._settings()
        read_loss(self.loss)
        if self.interval is not None:
            check_choice("interval", self.interval, INTERVALS)

    def _settings(self) -> Settings:
        return Settings(self.method, self.draws, self.burn, self.chains)

    def _check(self, truth: Truth) -> None:
        check_priors(self.priors, truth.layout)
        self._settings().check(truth.layout)

    def _effort(self) -> int:
        """Return the draws for one sample, kept or dropped."""
        return self._settings().effort()

    def _work(self) -> tuple[Any, ...]:
        """Estimators that agree in this share one posterior."""
        return self._settings(), dict(self.priors or {})

    def _run(self, group: Sequence[Bayes], block: Block) -> Array:
        out = block.empty(len(group))
        rows = block.likelihood.rows
        # Only Gibbs gains from a large batch, since its steps come one after another.
        height = max(1, (_DRAWS if self.method == "gibbs" else _DRAWS // 5) // self.draws)
        height = rows.batch if self.method in ("lindley", "tierney-kadane") else height
        for top in range(0, rows.batch, height):
            likelihood = Likelihood(block.likelihood.layout, rows.take(slice(top, top + height)))
            outcome = compute(Posterior(likelihood, self.priors or {}), self._settings(), block.rng)
            if outcome.answer is None:
                continue
            answer = outcome.answer
            samples = top + outcome.samples
            troubled = np.any([shown for shown, _ in answer.troubles()], axis=0)
            for columns, quantities in block.columns():
                kinds = {each.interval or "hpd" for each in group}
                ends = {kind: answer.interval(quantities, block.alpha, kind) for kind in kinds}
                for each, values in zip(group, out, strict=True):
                    estimate, _, doubtful = answer.estimate(quantities, read_loss(each.loss))
                    flagged = doubtful | np.reshape(troubled, (-1, 1))
                    values[:, samples, columns] = estimate, *ends[each.interval or "hpd"], flagged
        return out
