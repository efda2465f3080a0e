"""What a summary says of a posterior."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from burrmodels.bayes.answers import Answer, Draws
from burrmodels.bayes.priors import describe
from burrmodels.families.links import IDENTITY
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.problem import Problem
from burrmodels.results.summary import Block, Description
from burrmodels.results.tables import Tables


def _default_prior(problem: Problem, name: str) -> str:
    """Say that a prior is the default and, for an intercept, what it is a prior of."""
    layout = problem.layout
    exog = np.asarray(problem.rows.exog)
    plain = layout.plain_name(name)
    for part in layout.parts:
        if target := part.prior_of(plain):
            return f", the default, for {target}"
    for role, places in layout.columns.roles.items():
        if plain in places and np.ptp(exog[:, places[plain]]) == 0:
            link = layout.link_of(role)
            target = role if link is IDENTITY and role != SCALE else f"{link.name}({role})"
            return f", the default, for {target} at the mean covariates"
    return ", the default"


class PosteriorSummary(Tables):
    """The summary's table of a posterior, with its diagnostics and priors."""

    method: str
    priors: dict[str, Any]
    bse: pd.Series
    _answer: Answer
    _defaults: list[str]
    _notes: list[str]

    @property
    @abstractmethod
    def dic(self) -> float:
        """The deviance information criterion."""

    @property
    @abstractmethod
    def diagnostics(self) -> pd.DataFrame:
        """Each parameter's `ess`, `rhat` and `mcse`."""

    @property
    @abstractmethod
    def acceptance_rate(self) -> float:
        """The share of proposals that were accepted."""

    def _describe(self, alpha: float, method: str | None, options: dict[str, Any]) -> Description:
        """Describe the result of `fit_bayes`."""
        answer = self._answer
        facts: dict[str, Any] = {
            "Log-Likelihood": f"{self.llf:.4f}",
            "Converged": str(self.converged),
        }
        table = pd.DataFrame({"mean": self.params, "sd": self.bse})
        table[self._interval_labels(alpha, method)] = self.conf_int(alpha, method, **options)
        if isinstance(answer, Draws):
            facts["DIC"] = f"{self.dic:.3f}"
        if isinstance(answer, Draws) and not answer.quadrature:
            facts["Draws"] = answer.theta.shape[1]
            table["ess"] = self.diagnostics["ess"].map("{:.0f}".format)
            if answer.chains:
                facts["Walkers" if self.method == "emcee" else "Chains"] = answer.chains
                facts["Acceptance"] = f"{self.acceptance_rate:.2f}"
                table["R-hat"] = self.diagnostics["rhat"].map("{:.3f}".format)
            table["mcse"] = self.diagnostics["mcse"].map("{:.2g}".format)
        notes = []
        for name, prior in self.priors.items():
            remark = _default_prior(self._problem, name) if name in self._defaults else ""
            notes.append(f"Prior of {name}: {describe(prior)}{remark}")
        blocks = [Block.of_frame(table)]
        return Description(f"Bayes ({self.method})", facts, blocks, notes + self._notes)
