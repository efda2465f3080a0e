"""Choose an engine, and run it on the samples that have a posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import Answer
from burrmodels.bayes.ensemble import ensemble
from burrmodels.bayes.exact import exact
from burrmodels.bayes.gibbs import gibbs
from burrmodels.bayes.importance import importance
from burrmodels.bayes.lindley import lindley
from burrmodels.bayes.posterior import Posterior
from burrmodels.censoring.inputs import read_count
from burrmodels.exceptions import check_choice
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.newton import Status
from burrmodels.parameters.layout import Layout
from burrmodels.progress import progress_bar
from burrmodels.sizes import MAX_CHAINS, MAX_DRAWS, MAX_WALKERS, check_size

METHODS = ("emcee", "gibbs", "importance", "lindley", "exact")

# R-hat needs several chains, and long ones: with fewer steps it exceeds 1.01 in a sound run.
_GIBBS_CHAINS = 4
_WALKERS = 20
_STEPS_A_WALKER = 500

# The steps dropped by default. Chains start at nearly posterior draws, but Gibbs must also adapt.
_BURN = {"emcee": 30, "gibbs": 500}


@dataclass(frozen=True)
class Settings:
    """How to compute a posterior. `burn` and `chains` are None for the method's default."""

    method: str
    draws: int
    burn: int | None
    chains: int | None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        for name, least in (("draws", 2), ("burn", 0), ("chains", 1)):
            if name == "draws" or getattr(self, name) is not None:
                object.__setattr__(self, name, read_count(name, getattr(self, name), least))
        check_size("draws", self.draws, MAX_DRAWS, "Ten thousand are usually enough.")
        most = MAX_WALKERS if self.method == "emcee" else MAX_CHAINS
        check_size("chains", self.chains or 0, most, "Lower it, or leave it out.")
        dropped = self._dropped()
        check_size("burn, over all chains,", dropped, MAX_DRAWS, "Lower it, or leave it out.")
        if self.chains is not None and self.chains > self.draws:
            raise ValueError(
                f"chains is {self.chains}, more than the {self.draws} draws. Raise draws."
            )

    def _default_chains(self) -> int:
        if self.method != "emcee":
            return _GIBBS_CHAINS
        return int(np.clip(self.draws // _STEPS_A_WALKER, _GIBBS_CHAINS, _WALKERS))

    def _dropped(self) -> int:
        if self.method not in ("emcee", "gibbs"):
            return 0
        return (self.burn or 0) * (self.chains or self._default_chains())

    def effort(self) -> int:
        """Return the draws asked for, kept or dropped; 1 for a method that draws nothing."""
        return 1 if self.method in ("lindley", "exact") else self.draws + self._dropped()

    def check(self, layout: Layout) -> None:
        """Refuse a model that the method cannot serve."""
        if not layout.size:
            raise ValueError(
                "fixed holds every parameter, so there is no posterior. Free at least one."
            )
        if self.method == "exact" and layout.size > 1:
            raise ValueError(
                f"method='exact' needs one free parameter, but {', '.join(layout.names)} are free. "
                "Hold the others with `fixed`, or use method='emcee'."
            )

    def schedule(self) -> tuple[int, int, int]:
        """Return the steps kept, the steps dropped and the chains of a Markov chain method."""
        chains = self.chains or min(self._default_chains(), self.draws)
        burn = _BURN[self.method] if self.burn is None else self.burn
        return -(-self.draws // chains), burn, chains


@dataclass
class Outcome:
    """The answer for `samples`, and the reasons why the others have none."""

    answer: Answer | None
    samples: Array
    refusals: list[tuple[Array, str]]


def compute(
    posterior: Posterior,
    settings: Settings,
    rng: np.random.Generator,
    progress: bool | None = False,
) -> Outcome:
    """Return the posteriors of a batch."""
    method, refusals = settings.method, list(posterior.flaws)
    if method == "lindley":
        maximum = fit(posterior.likelihood)
        with np.errstate(all="ignore"):
            allowed = posterior.prior.value(maximum.theta) > -np.inf
        needs = "method='lindley' expands about the maximum-likelihood estimate, "
        remedy = ". Use method='emcee', which needs none."
        regular = (maximum.status == Status.CONVERGED) & np.isfinite(maximum.cov).all(axis=(1, 2))
        refusals.append((~regular, f"{needs}and these data have no interior maximum{remedy}"))
        refusals.append((~allowed, f"{needs}which the priors rule out{remedy}"))
    samples = np.flatnonzero(~np.any([refused for refused, _ in refusals], axis=0))
    if not len(samples):
        return Outcome(None, samples, refusals)
    answer: Answer
    if method == "lindley":
        answer = lindley(posterior, samples, maximum)
    elif method == "exact":
        answer = exact(posterior, samples)
    elif method == "importance":
        answer = importance(posterior, samples, settings.draws, rng)
    else:
        steps, burn, chains = settings.schedule()
        with progress_bar(steps + burn, method, progress) as tick:
            if method == "emcee":
                answer = ensemble(posterior, samples, settings.draws, burn, chains, rng, tick)
            else:
                answer = gibbs(posterior, samples, steps, burn, chains, rng, tick)
                answer.theta = answer.theta[:, : settings.draws]
    return Outcome(answer, samples, refusals)
