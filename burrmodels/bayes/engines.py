"""Choose an engine, and run it on the samples that have a posterior."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import Answer, Draws
from burrmodels.bayes.ensemble import ensemble
from burrmodels.bayes.exact import exact
from burrmodels.bayes.gibbs import gibbs
from burrmodels.bayes.importance import importance
from burrmodels.bayes.lindley import Expansion, lindley, lindley_refusals
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.tierney_kadane import Ratios, tierney_kadane, tierney_kadane_refusals
from burrmodels.censoring.inputs import read_count
from burrmodels.exceptions import check_choice
from burrmodels.parameters.layout import Layout
from burrmodels.progress import progress_bar
from burrmodels.sizes import MAX_CHAINS, MAX_DRAWS, MAX_WALKERS, check_size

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
        draws = self.method in ("emcee", "gibbs", "importance")
        return self.draws + self._dropped() if draws else 1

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


class Run(NamedTuple):
    """What an engine is given: a posterior, the `samples` that have one, and how to run."""

    posterior: Posterior
    samples: Array
    settings: Settings
    rng: np.random.Generator
    progress: bool | None


def _emcee(run: Run) -> Answer:
    steps, burn, walkers = run.settings.schedule()
    with progress_bar(steps + burn, "emcee", run.progress) as tick:
        return ensemble(
            run.posterior, run.samples, run.settings.draws, burn, walkers, run.rng, tick
        )


def _gibbs(run: Run) -> Answer:
    steps, burn, chains = run.settings.schedule()
    with progress_bar(steps + burn, "gibbs", run.progress) as tick:
        answer = gibbs(run.posterior, run.samples, steps, burn, chains, run.rng, tick)
    answer.theta = answer.theta[:, : run.settings.draws]
    return answer


class Engine(NamedTuple):
    """A way to compute posteriors, the reasons for which it may refuse some, and what it gives."""

    run: Callable[[Run], Answer]
    refusals: Callable[[Posterior], list[tuple[Array, str]]] = lambda _: []
    answer: type[Answer] = Draws


#: The engines that users can name.
METHODS: Mapping[str, Engine] = {
    "emcee": Engine(_emcee),
    "gibbs": Engine(_gibbs),
    "importance": Engine(lambda x: importance(x.posterior, x.samples, x.settings.draws, x.rng)),
    "lindley": Engine(lambda x: lindley(x.posterior, x.samples), lindley_refusals, Expansion),
    "tierney-kadane": Engine(
        lambda x: tierney_kadane(x.posterior, x.samples), tierney_kadane_refusals, Ratios
    ),
    "exact": Engine(lambda x: exact(x.posterior, x.samples)),
}


def compute(
    posterior: Posterior,
    settings: Settings,
    rng: np.random.Generator,
    progress: bool | None = False,
) -> Outcome:
    """Return the posteriors of a batch."""
    engine = METHODS[settings.method]
    refusals = [*posterior.flaws, *engine.refusals(posterior)]
    samples = np.flatnonzero(~np.any([refused for refused, _ in refusals], axis=0))
    if not len(samples):
        return Outcome(None, samples, refusals)
    return Outcome(engine.run(Run(posterior, samples, settings, rng, progress)), samples, refusals)
