"""Estimates with intervals by any method, for a batch of fits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.per_unit import Complete
from burrmodels.exceptions import NoSimulationError
from burrmodels.maximum.boundary.groups import members
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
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
    """Return the estimates and intervals of m quantities, for each of the B samples of a fit.

    `method` is one of `METHODS`, or None for `large_sample`. See `Request` for the rest.
    """
    request = Request(fit, quantities, alpha, replicator, wanted)
    layout = fit.likelihood.layout
    resampled = method == "bootstrap"
    if fit.groups and quantities.of_one_unit and method not in SIMULATED:
        if not layout.labels:
            return _by_group(request, method)
        if quantities.only_component is not None:
            return _by_group(_of_one_component(request), method)
    if quantities.sides and not resampled:
        infinite = has_infinite_side(fit, quantities)
        if infinite.any():
            of_side = partial(intervals, fit, method=method, replicator=replicator)
            return from_sides(quantities, infinite, alpha, of_side)

    table = large_sample.large_sample(request) if method is None else METHODS[method](request)
    if quantities.kind.is_mean:
        delta_lower = (wald if method == "wald" else transformed)(request).lower
        mend_means(table, fit, quantities, delta_lower, resampled)
    if quantities.kind.is_quantile and layout.defective:
        mend_quantiles(table, fit, quantities, request.z, resampled)
    if method != "wald" and not quantities.are_parameters:
        table.lower, table.upper = np.clip([table.lower, table.upper], *quantities.ends())
    return table


def _of_one_component(request: Request) -> Request:
    """Return the same request, put to the stacked regression."""
    quantities: Any = request.quantities
    components = request.fit.likelihood.layout.components
    assert components is not None
    exog = components.exog_of(quantities.exog, quantities.only_component)
    exog = np.broadcast_to(exog, (len(quantities.points), exog.shape[1]))
    stacked = replace(quantities, exog=exog, components=None)
    return replace(request, fit=request.fit.stacked(), quantities=stacked)


def _by_group(request: Request, method: str | None) -> Table:
    """Let each group's own fit answer for its units, and the whole for any that mix groups."""
    fit = request.fit
    quantities = request.quantities
    assert quantities.exog is not None
    table = Table.empty(len(fit.theta), len(quantities.points))
    left = np.ones(len(quantities.points), bool)
    for group, own in (*fit.groups, (None, replace(fit, groups=[]))):
        asked = left if group is None else left & members(fit.likelihood, group, quantities.exog)

        def replicator(sample: int, own: Fit = own) -> Replicator:
            """A group's samples have censoring times like its own, whatever the plan of all."""
            return replace(request.replicator(sample), original=own, plan=Complete(), sampling=None)

        if asked.any():
            some = quantities.part(asked)
            table.put_columns(asked, intervals(own, some, request.alpha, method, replicator))
        left = left & ~asked
    return table
