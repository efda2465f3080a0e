"""Covariances of the estimates, in the coordinates `theta`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.inference.completion import WEIGHTS, complete, unseen
from burrmodels.inference.newton import eigh
from burrmodels.likelihood import Likelihood
from burrmodels.parameters import Layout

DESCRIPTIONS = {
    "nonrobust": "Standard errors come from the observed information.",
    "missing-information": "Standard errors come from the complete less the missing information.",
    "HC0": "Standard errors are robust to a misspecified law (HC0).",
    "cluster": "Standard errors are robust to correlation within clusters.",
}


@np.errstate(all="ignore")
def invert(information: Array, ridge: Array | float = 0.0) -> Array:
    """Invert positive definite matrices, and give NaN for the rest. Nothing is repaired.

    `ridge`, relative to the largest curvature, serves a point on a known ridge: it leaves the
    variances across the ridge as they are, and makes those along it huge.
    """
    if not information.shape[1]:
        return information
    if np.any(ridge):
        largest = np.abs(information).max(axis=(1, 2))
        information = information + (ridge * largest)[:, None, None] * np.eye(information.shape[1])
    scale = 1.0 / np.sqrt(np.diagonal(information, axis1=1, axis2=2))
    outer = scale[:, :, None] * scale[:, None, :]
    scaled = information * outer
    finite = np.isfinite(scaled).all(axis=(1, 2))
    values, axes = eigh(np.where(finite[:, None, None], scaled, 0.0))
    inverse = (axes / values[:, None, :]) @ axes.swapaxes(1, 2) * outer
    return np.where((values[:, 0] > 1e-15)[:, None, None], inverse, np.nan)


def _score_variance(layout: Layout, theta: Array, rows: Rows, censoring_time: bool) -> Array:
    """Sum, over units, the information of the law truncated to each unit's interval."""
    if not rows.count.size:
        return np.zeros((len(theta), layout.size, layout.size))
    speed = np.exp(layout.log(theta, "phi")) if censoring_time else 1.0
    nodes = complete(layout, theta, rows, speed)
    nodes = replace(nodes, count=np.ones(nodes.lower.shape))
    if censoring_time:
        # A censoring time's density is a censored row's likelihood, divided by S.
        nodes = replace(nodes, upper=np.full(nodes.lower.shape, np.inf))
        scores = Likelihood(layout, replace(nodes, koziol_green=True)).pointwise(theta, True)
        scores -= Likelihood(layout, nodes).pointwise(theta, True)
    else:
        scores = Likelihood(layout, nodes).pointwise(theta, True)
    scores = scores.reshape(len(theta), -1, len(WEIGHTS), layout.size)
    scores -= np.einsum("m,bnmp->bnp", WEIGHTS, scores)[:, :, None]
    return np.einsum("bn,m,bnmp,bnmq->bpq", rows.count, WEIGHTS, scores, scores, optimize=True)


def missing_information(likelihood: Likelihood, theta: Array) -> Array:
    """Return the expected information of the complete sample less that of what is unseen."""
    layout, rows = likelihood.layout, likelihood.rows
    entry = np.zeros_like(rows.lower) if rows.entry is None else rows.entry
    whole = Rows(entry, np.full(entry.shape, np.inf), rows.count, exog=rows.exog)
    if rows.entry is None and rows.exog is None:
        whole = Rows(whole.lower[:, :1], whole.upper[:, :1], rows.units[:, None])
    information = _score_variance(layout, theta, whole, False)
    information -= _score_variance(layout, theta, unseen(rows), False)
    if rows.koziol_green:
        later = Rows(
            rows.lower, np.full(entry.shape, np.inf), rows.count * rows.exact, None, rows.exog
        )
        information += _score_variance(layout, theta, whole, True)
        information -= _score_variance(layout, theta, later.without_padding(), True)
    return information


@np.errstate(all="ignore")
def score_products(likelihood: Likelihood, theta: Array, groups: Array | None = None) -> Array:
    """Sum the outer products of the scores of units, or of clusters, for one sample."""
    scores, count = likelihood.pointwise(theta, scores=True)[0], likelihood.rows.count[0]
    if groups is None:
        # A row of weight m is m units, not one unit with m times the score.
        return ((scores.T * np.where(count > 0, 1.0 / count, 0.0)) @ scores)[None]
    totals = np.zeros((groups.max() + 1, scores.shape[1]))
    np.add.at(totals, groups, scores)
    return (totals.T @ totals)[None]


@dataclass(frozen=True, eq=False)
class Covariance:
    """A kind of covariance. `groups` numbers each row's cluster from 0."""

    kind: str = "nonrobust"
    groups: Array | None = None
    use_correction: bool = True

    def at(
        self,
        likelihood: Likelihood,
        theta: Array,
        hessian: Array,
        ridge: Array | float = 0.0,
        known: slice | None = None,
    ) -> Array:
        """Return the covariance of `theta`, with the coordinates `known` given no variance."""
        information = -hessian
        if self.kind == "missing-information":
            information = missing_information(likelihood, theta)
        if known is None:
            bread = invert(information, ridge)
        else:
            others = np.delete(np.arange(theta.shape[1]), known)
            bread, block = np.zeros_like(hessian), np.s_[:, others[:, None], others]
            bread[block] = invert(information[block], ridge)
        if self.kind not in ("HC0", "cluster"):
            return bread
        meat = score_products(likelihood, theta, self.groups)
        if self.groups is not None and self.use_correction:
            clusters = len(np.unique(self.groups[likelihood.rows.count[0] > 0]))
            units = likelihood.rows.units[0]
            meat *= clusters / (clusters - 1) * (units - 1) / max(units - theta.shape[1], 1)
        return bread @ meat @ bread
