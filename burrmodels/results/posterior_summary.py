"""What a summary says of a posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from burrmodels.bayes.answers import Draws
from burrmodels.bayes.priors import describe
from burrmodels.problem.problem import Problem
from burrmodels.results.summary import Block, Description

if TYPE_CHECKING:
    from burrmodels.results.bayes import BayesResults


def _default_prior(problem: Problem, name: str) -> str:
    """Say that a prior is the default and, for an intercept, what it is a prior of."""
    layout, exog = problem.layout, np.asarray(problem.rows.exog)
    plain = layout.plain_name(name)
    if plain == "Intercept" and any(getattr(part, "centred", ()) for part in layout.parts):
        return ", the default, for log(scale) at the first stress"
    for role, places in layout.columns.roles.items():
        if plain in places and np.ptp(exog[:, places[plain]]) == 0:
            link = "logit" if role == "cure" else "log"
            return f", the default, for {link}({role}) at the mean covariates"
    return ", the default"


def describe_posterior(
    results: BayesResults, alpha: float, method: str | None, options: dict[str, Any]
) -> Description:
    """Describe the result of `fit_bayes`."""
    answer = results._answer
    facts: dict[str, Any] = {
        "Log-Likelihood": f"{results.llf:.4f}",
        "Converged": str(results.converged),
    }
    table = pd.DataFrame({"mean": results.params, "sd": results.bse})
    table[results._interval_labels(alpha, method)] = results.conf_int(alpha, method, **options)
    if isinstance(answer, Draws):
        facts["DIC"] = f"{results.dic:.3f}"
    if isinstance(answer, Draws) and not answer.quadrature:
        facts["Draws"] = answer.theta.shape[1]
        table["ess"] = results.diagnostics["ess"].map("{:.0f}".format)
        if answer.chains:
            facts["Walkers" if results.method == "emcee" else "Chains"] = answer.chains
            facts["Acceptance"] = f"{results.acceptance_rate:.2f}"
            table["R-hat"] = results.diagnostics["rhat"].map("{:.3f}".format)
        table["mcse"] = results.diagnostics["mcse"].map("{:.2g}".format)
    notes = []
    for name, prior in results.priors.items():
        remark = _default_prior(results._problem, name) if name in results._defaults else ""
        notes.append(f"Prior of {name}: {describe(prior)}{remark}")
    blocks = [Block.of_frame(table)]
    return Description(f"Bayes ({results.method})", facts, blocks, notes + results._notes)
