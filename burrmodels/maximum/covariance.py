"""Covariances of the estimates, in the coordinates `theta`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.censoring.sampling import Sampling
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.optimiser.step import eigh
from burrmodels.maximum.unseen import WEIGHTS, complete, unseen
from burrmodels.parameters.layout import Layout

DESCRIPTIONS = {
    "nonrobust": "Standard errors come from the observed information.",
    "missing-information": "Standard errors come from the complete less the missing information.",
    "HC0": "Standard errors are robust to a misspecified law (HC0).",
    "HC1": "Standard errors are robust to a misspecified law, and corrected for its size (HC1).",
    "cluster": "Standard errors are robust to correlation within clusters.",
}


@np.errstate(all="ignore")
def invert(information: Array) -> Array:
    """Invert positive definite matrices, and give NaN for the rest. Nothing is repaired."""
    if not information.shape[1]:
        return information
    scale = 1.0 / np.sqrt(np.diagonal(information, axis1=1, axis2=2))
    outer = scale[:, :, None] * scale[:, None, :]
    scaled = information * outer
    finite = np.isfinite(scaled).all(axis=(1, 2))
    values, axes = eigh(np.where(finite[:, None, None], scaled, 0.0))
    inverse = (axes / values[:, None, :]) @ axes.swapaxes(1, 2) * outer
    return np.where((values[:, 0] > 1e-15)[:, None, None], inverse, np.nan)


def _score_variance(layout: Layout, theta: Array, rows: Rows) -> Array:
    """Sum, over units, the information of the law truncated to each unit's interval."""
    if not rows.count.size:
        return np.zeros((len(theta), layout.size, layout.size))
    nodes = complete(layout, theta, rows)
    nodes = replace(nodes, count=np.ones(nodes.lower.shape))
    scores = Likelihood(layout, nodes).pointwise(theta, True)
    scores = scores.reshape(len(theta), -1, len(WEIGHTS), layout.size)
    scores -= np.einsum("m,bnmp->bnp", WEIGHTS, scores)[:, :, None]
    return np.einsum("bn,m,bnmp,bnmq->bpq", rows.count, WEIGHTS, scores, scores, optimize=True)


def missing_information(likelihood: Likelihood, theta: Array) -> Array:
    """Return the expected information of the complete sample less that of what is unseen."""
    layout = likelihood.layout
    rows = likelihood.rows
    entry = np.zeros_like(rows.lower) if rows.entry is None else rows.entry
    until = np.full(entry.shape, np.inf) if rows.until is None else rows.until
    whole = Rows(entry, until, rows.count, exog=rows.exog)
    if rows.entry is None and rows.until is None and rows.exog is None:
        whole = Rows(whole.lower[:, :1], whole.upper[:, :1], rows.units[:, None])
    latent = [(layout.with_parts(), unseen(rows))]
    if layout.censor is not None:
        part, later = layout.censor.latent(rows)
        latent.append((layout.with_parts(part), later.without_padding()))
    information = np.zeros((len(theta), layout.size, layout.size))
    for own, hidden in latent:
        information += _score_variance(own, theta, whole) - _score_variance(own, theta, hidden)
    return information


@np.errstate(all="ignore")
def score_products(
    likelihood: Likelihood, theta: Array, groups: Array | None = None, copies: Array | None = None
) -> Array:
    """Sum the outer products of the scores of rows, or of `groups` of rows, for one sample.

    A row with m `copies` is m units, not one unit with m times the score. Without either argument,
    the copies are the rows' counts.
    """
    scores = likelihood.pointwise(theta, scores=True)[0]
    if groups is None and copies is None:
        copies = likelihood.rows.count[0]
    if copies is not None:
        scores = scores * np.where(copies > 0, copies**-0.5, 0.0)[:, None]
    if groups is not None:
        totals = np.zeros((groups.max() + 1, scores.shape[1]))
        np.add.at(totals, groups, scores)
        scores = totals
    return (scores.T @ scores)[None]


@dataclass(frozen=True, eq=False)
class Covariance:
    """A kind of covariance.

    Attributes
    ----------
    groups, copies
        As for `score_products`. The groups are clusters, or else the rows of one unit or frailty.
    use_correction, units
        Whether clusters get the small-sample correction, and the number of units for it.
    correction
        The correction of the whole sample, if this serves a part of one.
    weighted
        Whether the rows have sampling weights, so that the likelihood itself is not to be trusted.
    """

    kind: str = "nonrobust"
    groups: Array | None = None
    use_correction: bool = True
    correction: float | None = None
    copies: Array | None = None
    units: float | None = None
    weighted: bool = False

    @classmethod
    def of(cls, kind: str, sampling: Sampling) -> Covariance:
        """Return a covariance without clusters."""
        if kind not in ("HC0", "HC1"):
            return cls(kind)
        own = sampling.independent
        return cls(kind, own.unit, copies=own.copies, units=own.units, weighted=own.weighted)

    @property
    def robust(self) -> bool:
        """Whether it is a sandwich."""
        return self.kind in ("HC0", "HC1", "cluster")

    @property
    def clusters(self) -> Array | None:
        """The number of each row's cluster, if there are any."""
        return self.groups if self.kind == "cluster" else None

    def _correction(self, likelihood: Likelihood) -> float:
        if self.kind not in ("HC1", "cluster") or not self.use_correction:
            return 1.0
        if self.correction is not None:
            return self.correction
        units = self.units or likelihood.rows.units[0]
        spare = max(units - likelihood.layout.size, 1)
        if self.clusters is None:
            return units / spare
        clusters = len(np.unique(self.clusters[likelihood.rows.count[0] > 0]))
        return clusters / (clusters - 1) * (units - 1) / spare

    def of_rows(self, likelihood: Likelihood, rows: Array) -> Covariance:
        """Return the same covariance for some of the rows of `likelihood.stacked`, fitted alone."""
        rows = rows % likelihood.rows.count.shape[1]
        return replace(
            self,
            groups=None if self.groups is None else self.groups[rows],
            copies=None if self.copies is None else self.copies[rows],
            correction=self._correction(likelihood),
        )

    def meat(self, likelihood: Likelihood, theta: Array) -> Array:
        """Return the middle of the sandwich."""
        products = score_products(likelihood, theta, self.groups, self.copies)
        return products * self._correction(likelihood)

    @np.errstate(all="ignore")
    def at(
        self,
        likelihood: Likelihood,
        theta: Array,
        hessian: Array,
        ridge: Array,
        known: slice | None = None,
    ) -> Array:
        """Return the covariance of `theta`, with the coordinates `known` given no variance.

        `ridge` × the largest curvature is added to all, with the location measured in w if c > 1.
        """
        information = -hessian
        if self.kind == "missing-information":
            information = missing_information(likelihood, theta)
        if ridge.any() and theta.shape[1]:
            unit = np.minimum(likelihood.layout.reach(theta), 1.0) ** -2
            largest = np.abs(np.diagonal(information, axis1=1, axis2=2) / unit).max(axis=1)
            extra = (ridge * largest)[:, None] * unit
            information = information + np.nan_to_num(extra)[:, None] * np.eye(theta.shape[1])
        if known is None:
            bread = invert(information)
        else:
            others = np.delete(np.arange(theta.shape[1]), known)
            bread = np.zeros_like(hessian)
            block = np.s_[:, others[:, None], others]
            bread[block] = invert(information[block])
        return bread @ self.meat(likelihood, theta) @ bread if self.robust else bread
