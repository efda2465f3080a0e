"""Fit several families to the same data, and rank them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from burrmodels.censoring.base import Censoring
from burrmodels.exceptions import InsufficientDataError, check_choice, silently, warn
from burrmodels.models.base import LifetimeModel
from burrmodels.models.families import ALL_FAMILIES, FAMILIES
from burrmodels.problem.intercept import NO_CONSTANT, shape_stands_in
from burrmodels.problem.structure import ancillary_roles
from burrmodels.progress import progress_bar
from burrmodels.results.candidates import CRITERIA, weights_of


def _warn_of_held_rivals(models: Mapping[type[LifetimeModel], LifetimeModel]) -> None:
    """Warn if one family's known scale, as the papers have it, is imposed on the others too."""
    held = [cls.__name__ for cls, model in models.items() if cls.family.scale_name in model.fixed]
    if len(held) > 1:
        warn(
            f"fixed holds the scale of {', '.join(held)}. A scale is another quantile in each "
            "family, so the ranking says which suits that value, and not which suits the data. "
            "Leave the scale free, or fit each model with its own `fixed` and compare their aic."
        )


def compare_models(
    endog: Any,
    *,
    censoring: Censoring | None = None,
    families: Sequence[type[LifetimeModel]] | str | None = None,
    fixed: Mapping[str, float] | None = None,
    ancillary: Mapping[str, Any] | None = None,
    data: Any = None,
    criterion: str = "aic",
    **options: Any,
) -> pd.DataFrame:
    """Fit each family by maximum likelihood, and rank the fits by an information criterion.

    Parameters
    ----------
    endog, censoring, **options
        As in a model's constructor: `exog`, `entry`, `offset` and the rest work too.
    data : DataFrame, optional
        With it, `endog` is a formula, and the other arguments are those of `from_formula`.
    families : sequence of model classes or "all", optional
        The default is nine: all but `GB2`, `GeneralizedGamma`, `GammaLifetime`, `InverseWeibull`
        and `ExponentiatedWeibull`.
    criterion : {"aic", "aicc", "bic", "hqic"}
        What ranks and weighs the fits. "aicc" and "hqic" add their column.
    fixed, ancillary : mapping, optional
        Each entry, like each of `shared`, applies in the families that have that parameter.
        A fixed scale seldom suits them all, and brings a warning.

    Returns
    -------
    DataFrame
        One row for each family, best first: `llf, aic, bic`, the Akaike `weight`, the `boundary`
        of a fit that is at its limit (else None), and the `result`. A family for which the data
        are too thin comes last, with NaN and a warning.

    Examples
    --------
    >>> from burrmodels import Lomax, Weibull, compare_models, datasets
    >>> table = compare_models(datasets.load_relief_times()["time"], families=[Lomax, Weibull])
    >>> table["boundary"].to_dict()
    {'Weibull': None, 'Lomax': 'exponential'}
    """
    check_choice("criterion", criterion, CRITERIA)
    if isinstance(families, str) and families == "all":
        families = ALL_FAMILIES
    classes = list(FAMILIES if families is None else np.atleast_1d(np.array(families, object)))
    if not classes or not all(
        isinstance(c, type) and issubclass(c, LifetimeModel) for c in classes
    ):
        raise ValueError(
            f"families is {families!r}. Give model classes, such as [BurrXII, Weibull], or 'all'."
        )
    if not isinstance(ancillary, Mapping | None):
        raise ValueError("ancillary must say which shape it is for, as in ancillary={'c': matrix}.")
    for role in ancillary or {}:
        known = dict.fromkeys(k for c in classes for k in ancillary_roles(c.family))
        check_choice("ancillary", role, known)

    def build(cls: type[LifetimeModel], held: Mapping[str, float] | None) -> LifetimeModel:
        own = {k: v for k, v in (ancillary or {}).items() if k in ancillary_roles(cls.family)}
        given: dict[str, Any] = options | {"ancillary": own} if own else options
        if options.get("shared") is not None:
            foreign = {k for c in classes for k in c.family.parameters} - {*cls.family.parameters}
            given = given | {
                "shared": [k for k in np.atleast_1d(options["shared"]).tolist() if k not in foreign]
            }
        if data is None:
            return cls(endog, censoring=censoring, fixed=held, **given)
        # The formula's other names are the caller's, two calls up.
        depth = given.get("eval_env", 0)
        given = given | {"eval_env": depth + 2 if depth >= 0 else depth}
        return cls.from_formula(endog, data, censoring=censoring, fixed=held, **given)

    if isinstance(endog, str) and data is None:
        raise ValueError(f"endog is the text {endog!r}. For a formula, pass data=frame too.")
    names = {}
    with silently():
        for cls in classes if fixed else ():
            names[cls] = build(cls, None).exog_names
    for name in fixed or {}:
        check_choice("fixed", name, dict.fromkeys(each for own in names.values() for each in own))
    models: dict[type[LifetimeModel], LifetimeModel] = {}
    for cls in classes:
        held = {name: value for name, value in (fixed or {}).items() if name in names[cls]}
        # All read the same data, so what is said of them is said once.
        with silently() if models else nullcontext():
            models[cls] = build(cls, held)
    _warn_of_held_rivals(models)
    if len({model.n_dropped for model in models.values()}) > 1:
        raise ValueError(
            "ancillary has incomplete rows, which only the families with that shape would drop. "
            "Drop them yourself, so that all are ranked on the same data."
        )
    if any(shape_stands_in(model._layout, model._problem.rows) for model in models.values()):
        warn(f"{NO_CONSTANT} Until then, the ranking favours the families with such a shape.")
    found = {}
    thin = {}
    with progress_bar(len(models), "families") as tick, silently():
        for cls, model in models.items():
            try:
                found[cls.__name__] = model.fit()
            except InsufficientDataError as error:
                thin[cls.__name__] = error
            tick(1)
    if not found:
        raise next(iter(thin.values()))
    for name, reason in thin.items():
        warn(f"{name} is left unranked. {reason}")
    for name, res in found.items():
        if not res.converged and res.boundary is None:
            warn(f"{name} may be ranked too low. {res._trouble()}", ConvergenceWarning)
    index = pd.Index([*found, *thin], name="family")
    next(iter(models.values()))._problem.warn_of_stretches("BIC")
    columns = list(dict.fromkeys(["llf", "aic", "bic", criterion]))
    with silently():
        criteria = {name: [getattr(res, k) for k in columns] for name, res in found.items()}
    table = pd.DataFrame.from_dict(criteria, "index", columns=columns).reindex(index)
    table["weight"] = weights_of(table[criterion], criterion)
    results = [found.get(name) for name in index]
    table["boundary"] = pd.Series([res and res.boundary for res in results], index, object)
    table["result"] = pd.Series(results, index, object)
    return table.sort_values(criterion, kind="stable")
