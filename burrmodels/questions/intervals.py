"""Estimates with intervals by any method, for a batch of fits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.per_unit import Complete
from burrmodels.exceptions import NoSimulationError
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.groups import members
from burrmodels.parameters.causes import CauseLayout
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.composite import Contrast
from burrmodels.quantities.law import Incidence, MeanLife, OfTheLaw, Quantile, RestrictedMean
from burrmodels.questions import policy
from burrmodels.questions.infinite import from_sides, has_infinite_side, mend_means, mend_quantiles
from burrmodels.questions.methods import large_sample
from burrmodels.questions.methods.bootstrap import bootstrap
from burrmodels.questions.methods.calibrated import calibrated
from burrmodels.questions.methods.calibrated_curve import calibrated_curve
from burrmodels.questions.methods.delta import transformed, wald
from burrmodels.questions.methods.exact import exact
from burrmodels.questions.methods.profile import profile, robust_profile
from burrmodels.questions.methods.request import Request
from burrmodels.questions.refits import Replicator
from burrmodels.questions.table import Table

Method = Callable[[Request], Table]

#: What each of the policy's choices stands for.
_CHOICES: Mapping[str, Method] = {
    "delta": large_sample.functions,
    "profile": robust_profile,
    "calibrated": calibrated_curve,
}


def auto(request: Request) -> Table:
    """Return each sample's intervals by the method that the policy chooses for it."""
    choices = policy.choose(request.fit, request.quantities)
    tables = []
    for choice in np.unique(choices):
        chosen = (choices == choice)[:, None]
        own = request if chosen.all() else replace(request, wanted=request.wanted & chosen)
        try:
            tables.append(_CHOICES[choice](own))
        except NoSimulationError:
            tables.append(robust_profile(own))
        tables[0].put(chosen, tables[-1])
    return tables[0]


#: The methods that users can name.
METHODS: Mapping[str, Method] = {
    "auto": auto,
    "wald": wald,
    "transformed": transformed,
    "profile": profile,
    "bootstrap": bootstrap,
    "calibrated": calibrated,
    "exact": exact,
}
#: Those that take a number of replications and a seed.
SIMULATED = ("bootstrap", "calibrated")
BOTH = np.array(True)


@np.errstate(all="ignore")
def intervals(
    fit: Fit,
    quantities: Quantities,
    alpha: float,
    method: str | None,
    replicator: Callable[[int], Replicator],
    wanted: Array = BOTH,
) -> Table:
    """Return the table by one of `METHODS`, or for None by `large_sample`. See `Request`."""
    request = Request(fit, quantities, alpha, replicator, wanted)
    if fit.groups and isinstance(quantities, OfTheLaw) and method not in SIMULATED:
        if not fit.likelihood.layout.labels:
            return _by_group(request, method)
        if len(quantities.causes or ()) == 1 and not isinstance(quantities, Incidence):
            return _by_group(_of_one_cause(request), method)
    if (
        isinstance(quantities, Contrast)
        and method != "bootstrap"
        and (infinite := has_infinite_side(fit, quantities)).any()
    ):
        return from_sides(
            quantities, infinite, alpha, lambda q, a: intervals(fit, q, a, method, replicator)
        )
    table = large_sample.large_sample(request) if method is None else METHODS[method](request)
    if isinstance(quantities.kind, MeanLife | RestrictedMean):
        delta_lower = (wald if method == "wald" else transformed)(request).lower
        mend_means(table, fit, quantities, delta_lower, method == "bootstrap")
    if fit.likelihood.layout.endless and isinstance(quantities.kind, Quantile):
        mend_quantiles(table, fit, quantities, request.z, method == "bootstrap")
    if method != "wald" and not isinstance(quantities, Parameters):
        table.lower, table.upper = np.clip([table.lower, table.upper], *quantities.ends())
    return table


def _of_one_cause(request: Request) -> Request:
    """Return the same request, with the cause as a covariate."""
    fit, quantities, layout = request.fit, request.quantities, request.fit.likelihood.layout
    assert isinstance(layout, CauseLayout) and isinstance(quantities, OfTheLaw)
    assert quantities.causes is not None
    exog = layout.of_cause(quantities.exog, quantities.causes[0])
    exog = np.broadcast_to(exog, (len(quantities.points), exog.shape[1]))
    return replace(
        request,
        fit=replace(fit, likelihood=fit.likelihood.apart),
        quantities=replace(quantities, exog=exog, causes=None),
    )


def _by_group(request: Request, method: str | None) -> Table:
    """Let each group's own fit answer for its units, and the whole for any that mix groups."""
    fit, quantities = request.fit, request.quantities
    assert quantities.exog is not None
    table = Table.empty(len(fit.theta), len(quantities.points))
    left = np.ones(len(quantities.points), bool)
    for group, own in (*fit.groups, (None, replace(fit, groups=[]))):
        asked = left if group is None else left & members(fit.likelihood, group, quantities.exog)

        def replicator(lane: int, own: Fit = own) -> Replicator:
            """A group's samples have censoring times like its own, whatever the plan of all."""
            return replace(request.replicator(lane), original=own, plan=Complete(), sampling=None)

        if asked.any():
            some = quantities.part(asked)
            table.put_columns(asked, intervals(own, some, request.alpha, method, replicator))
        left = left & ~asked
    return table
