"""What an engine returns: something that gives estimates and intervals of any quantity."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes import diagnostics
from burrmodels.bayes.losses import Asymmetric, Expectation, Loss, SquaredError
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.interpolated import for_draws

INTERVALS = ("hpd", "equal-tailed")

# Values of quantities held at a time.
_BLOCK = 500_000

# Evaluations of the law whose temporaries stay in the cache.
_CACHED = 32_768

# From these tail indexes on, an expectation is probably infinite, and importance weights collapse.
_NO_MEAN = 0.9
_COLLAPSING = 0.7

# A quadrature rests on its tails if its outer nodes give this share of the sum, and so many times
# their share of the weight.
_OUTER_SHARE = 1e-3
_OUTER_LIFT = 1e3

# A quadrature's log density has its slope taken at this many nodes from each end. If it is below
# -_FADED there, it is followed so much _FURTHER out. _LARGEST is the largest float's logarithm.
_END = 100
_FADED = 100.0
_FURTHER = 3.0
_LARGEST = 709.0

# Interpolation cannot cross an infinite value, so the first stands in for it. Whatever has any
# share of that lies above the second.
_INFINITE = 1e305
_TAINTED = 1e290

# Importance weights with a smaller effective sample size, by Kish's formula, cannot be trusted.
_LEAST_WEIGHTED = 200.0

# An outline has this many points: enough for a median, and for one to lie near the centre.
_LIKELY_POINTS = 199


def tail_probabilities(alpha: float, kind: str) -> Array:
    """Return the probabilities at the two ends of each candidate interval, shape (2, k)."""
    below = np.linspace(0.0, alpha, 501) if kind == "hpd" else np.array([alpha / 2])
    return np.stack([below, below + 1.0 - alpha])


@np.errstate(invalid="ignore")
def shortest(ends: Array) -> Array:
    """Pick the shortest of the candidates (2, ..., k): Chen and Shao's HPD interval."""
    best = np.nan_to_num(ends[1] - ends[0], nan=np.inf, posinf=np.inf).argmin(axis=-1)
    return np.take_along_axis(ends, best[None, ..., None], axis=-1)[..., 0]


class Answer(ABC):
    """The posteriors of a batch of samples. Results have shape (B, m)."""

    layout: Layout
    theta: Array

    #: What messages call an answer that is an approximation.
    name = ""

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """Return the plain data from which `restored` builds the answer for one sample again."""

    @classmethod
    def restored(cls, likelihood: Likelihood, priors: Mapping[str, Any], **stored: Any) -> Answer:
        """Undo `stored`. `priors` are those that the user gave."""
        return cls(likelihood.layout, **stored)  # type: ignore[call-arg]

    @abstractmethod
    def estimate(self, quantities: Quantities, loss: Loss) -> tuple[Array, Array, Array]:
        """Return the estimates, the standard deviations, and which estimates cannot be trusted."""

    @abstractmethod
    def interval(self, quantities: Quantities, alpha: float, kind: str) -> Array:
        """Return the lower and upper ends, shape (2, B, m)."""

    @abstractmethod
    def outline(self) -> tuple[Array, Array, Array]:
        """Return the first sample's mean and covariance of `theta`, and some likely points."""

    @abstractmethod
    def troubles(self) -> list[tuple[Array, str]]:
        """Return the signs that a run has not converged, each with the samples that show it."""


@dataclass(eq=False)
class Draws(Answer):
    """Points `theta` (B, N, p), with `weights` (B, N) unless all are equal.

    Draw i of a Markov chain method belongs to chain i % `chains`.
    """

    layout: Layout
    theta: Array
    weights: Array | None = None
    chains: int = 0
    acceptance: Array | None = None
    quadrature: bool = False
    #: The log-likelihood of each draw of a single sample, if the engine kept them. Never stored.
    loglikes: Array | None = None
    #: The last quantities that made one block, with that block: a table needs them twice.
    _last: Any = field(default=None, init=False, repr=False)

    def stored(self) -> dict[str, Any]:
        names = ("theta", "weights", "chains", "acceptance", "quadrature")
        return {name: getattr(self, name) for name in names}

    def weights_of(self, samples: slice = slice(None)) -> Array:
        """Return the weights of some samples, also where they are equal."""
        shape = self.theta[samples].shape[:2]
        return np.full(shape, 1.0 / shape[1]) if self.weights is None else self.weights[samples]

    def evenly(self, count: int) -> Array:
        """Return `count` points of equal weight, at evenly spaced cumulative weights."""
        levels = np.cumsum(self.weights_of()[0])
        return self.theta[0, np.searchsorted(levels, (np.arange(count) + 0.5) / count * levels[-1])]

    def outline(self) -> tuple[Array, Array, Array]:
        weights = self.weights_of()[0]
        centred = self.theta[0] - (mean := weights @ self.theta[0])
        return mean, (centred.T * weights) @ centred, self.evenly(_LIKELY_POINTS)

    def _blocks(self, quantities: Quantities) -> Iterator[tuple[tuple[slice, slice], Array, Array]]:
        """Yield where a block belongs, its values (b, m, N) and its weights (b, 1, N)."""
        if self._last is not None and self._last[0] is quantities:
            yield self._last[1]
            return
        asked = quantities
        quantities = for_draws(quantities, self.layout)
        batch, count, size = self.theta.shape
        width = max(1, min(len(quantities.points), _BLOCK // count))
        height = max(1, _BLOCK // (count * width))
        run = max(1, _CACHED // (width * quantities.cost))
        for left in range(0, len(quantities.points), width):
            some = quantities.part(slice(left, left + width))
            for top in range(0, batch, height):
                theta = self.theta[top : top + height].reshape(-1, size)
                values = np.empty((len(some.points), len(theta)))
                for i in range(0, len(theta), run):
                    values[:, i : i + run] = some.natural(
                        some.link(self.layout, theta[i : i + run])
                    ).T
                where = slice(top, top + height), slice(left, left + width)
                by_sample = values.reshape(len(values), -1, count).swapaxes(0, 1)
                block = where, by_sample, self.weights_of(where[0])[:, None]
                if width == len(quantities.points) and height >= batch:
                    self._last = asked, block
                yield block

    @np.errstate(all="ignore")
    def estimate(self, quantities: Quantities, loss: Loss) -> tuple[Array, Array, Array]:
        estimate, spread = np.empty((2, len(self.theta), len(quantities.points)))
        doubtful = np.zeros(estimate.shape, bool)
        at_risk = isinstance(loss, Asymmetric) or quantities.heavy
        for where, values, weights in self._blocks(quantities):
            mean = SquaredError()._from_draws(values, weights)
            estimate[where] = (
                mean if isinstance(loss, SquaredError) else loss._from_draws(values, weights)
            )
            variance = ((values - mean[..., None]) ** 2 * weights).sum(axis=-1)
            spread[where] = np.where(np.isinf(mean), np.inf, np.sqrt(variance))
            if at_risk and isinstance(loss, Expectation):
                doubtful[where] = self._heavy(loss._log_terms(values), weights)
                doubtful[where] |= np.isnan(estimate[where]) | (
                    np.isinf(mean) & np.isfinite(values).any(axis=-1)
                )
        if self.quadrature and quantities.heavy and isinstance(loss, SquaredError):
            doubtful |= self._outgrows_the_tails(quantities, estimate)
        return estimate, spread, doubtful

    def _outgrows_the_tails(self, quantities: Quantities, means: Array) -> Array:
        """Say which quantities (B, m) outgrow a quadrature's density beyond its last nodes."""
        found = np.zeros(means.shape, bool)
        for sample, (theta, weights) in enumerate(zip(self.theta, self.weights_of(), strict=True)):
            nodes = theta[weights > 0, 0]
            weights = weights[weights > 0]
            log_density = np.log(weights / np.gradient(nodes))
            for end, inner in ((_END, 2 * _END), (-_END, -2 * _END)):
                if log_density[end] > -_FADED:
                    continue  # The wall of a prior ends the range.
                way = nodes[end] - nodes[inner]
                fall = _FURTHER * (log_density[end] - log_density[inner]) / abs(way)
                beyond = np.array([[nodes[end] + _FURTHER * np.sign(way)]])
                values = quantities.natural(quantities.link(self.layout, beyond))[0]
                log_terms = np.log(np.abs(values / means[sample])) + log_density[end] + fall
                # An overflow is only known to exceed the largest float.
                found[sample] |= np.minimum(log_terms, _LARGEST + log_density[end] + fall) > 0
        return found

    def _heavy(self, log_terms: Array, weights: Array) -> Array:
        """Say whether an expectation rests on the far tail, and so is probably not finite."""
        log_terms = log_terms + np.log(weights)
        if not self.quadrature:
            # Hill's estimate averages over the tail, and can miss one draw with a third of the sum.
            others = np.exp(log_terms - log_terms.max(axis=-1, keepdims=True)).sum(axis=-1) - 1.0
            return (others < 2.0) | (diagnostics.tail_shape(log_terms) > _NO_MEAN)
        terms = np.exp(log_terms - log_terms.max(axis=-1, keepdims=True))
        edge = weights.shape[-1] // 8
        outer = np.r_[:edge, -edge:0]
        share = terms[..., outer].sum(axis=-1) / terms.sum(axis=-1)
        return (share > _OUTER_SHARE) & (share > _OUTER_LIFT * weights[..., outer].sum(axis=-1))

    @np.errstate(all="ignore")
    def interval(self, quantities: Quantities, alpha: float, kind: str) -> Array:
        ends = np.empty((2, len(self.theta), len(quantities.points)))
        probabilities = tail_probabilities(alpha, kind)
        for where, values, weights in self._blocks(quantities):
            values = np.minimum(values, _INFINITE)
            if self.weights is None:
                values = np.sort(values)
            else:
                order = np.argsort(values)
                values = np.take_along_axis(values, order, -1)
                weights = np.take_along_axis(weights, order, -1)
            levels = np.broadcast_to(np.cumsum(weights, axis=-1) - weights / 2, values.shape)
            candidates = np.empty((2, *values.shape[:2], probabilities.shape[1]))
            for b, j in np.ndindex(values.shape[:2]):
                candidates[:, b, j] = np.interp(probabilities, levels[b, j], values[b, j])
            found = shortest(np.where(candidates > _TAINTED, np.inf, candidates))
            # Some draws give no value, as to a ratio of two infinite quantiles.
            ends[:, where[0], where[1]] = np.where(np.isnan(values).any(axis=-1), np.nan, found)
        return ends

    def by_chain(self, values: Array) -> Array:
        """Arrange values (..., N) as (..., steps, chains), without an unfinished last step."""
        steps = values.shape[-1] // self.chains
        return values[..., : steps * self.chains].reshape(*values.shape[:-1], steps, self.chains)

    @cached_property
    def mixing(self) -> diagnostics.Mixing:
        """Each parameter's diagnostics (B, p). Without chains, the size is Kish's and R-hat NaN."""
        shape = (len(self.theta), self.layout.size)
        if not self.chains:
            kish = 1.0 / (self.weights_of() ** 2).sum(axis=1)[:, None]
            size = np.full(shape, np.inf if self.quadrature else kish)
            return diagnostics.Mixing(size, size, np.full(shape, np.nan))
        each = [
            diagnostics.mixing(self.by_chain(self.layout.to_natural(theta).T))
            for theta in self.theta
        ]
        return diagnostics.Mixing(*np.swapaxes(each, 0, 1))

    @property
    def mixed(self) -> Array:
        """Whether each sample's run has none of the `troubles`."""
        return ~np.any([shown for shown, _ in self.troubles()], axis=0)

    @np.errstate(all="ignore")
    def troubles(self) -> list[tuple[Array, str]]:
        if self.quadrature:
            return []
        least = diagnostics.LEAST_ESS if self.chains else _LEAST_WEIGHTED
        short = ~(np.minimum(self.mixing.ess, self.mixing.tail_ess).min(axis=1) >= least)
        few = f"the effective sample size is below {least:g}"
        if not self.chains:
            heavy = diagnostics.tail_shape(np.log(self.weights_of())) > _COLLAPSING
            remedy = "Raise draws, or use method='emcee'."
            return [
                (short, f"The importance weights have collapsed or are too few: {few}. {remedy}"),
                (
                    heavy & ~short,
                    f"The importance weights are collapsing onto a few draws. {remedy}",
                ),
            ]
        remedy = "Raise draws and burn, or give tighter priors."
        apart = ~(self.mixing.rhat.max(axis=1) <= diagnostics.MOST_RHAT) & ~short
        return [
            (short, f"The chains are stuck or too short: {few}. {remedy}"),
            (apart, f"The chains disagree: R-hat is above {diagnostics.MOST_RHAT}. {remedy}"),
        ]
