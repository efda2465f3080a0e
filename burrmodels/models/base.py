"""The model class that every family shares."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from burrmodels import storage
from burrmodels._types import Seed
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import check_alpha, read_points, read_seed
from burrmodels.exceptions import refuse_keywords, silently
from burrmodels.families.base import Family
from burrmodels.lifetimes.step_stress import StepStress
from burrmodels.models.arguments import check_plan
from burrmodels.models.estimators import Estimators
from burrmodels.models.truth import read_distribution, read_truth
from burrmodels.parameters.columns import SCALE
from burrmodels.plots.time_on_test import time_on_test
from burrmodels.problem.covariates import check_ancillary
from burrmodels.problem.data import read_data
from burrmodels.problem.formula_data import FormulaData, column_names
from burrmodels.problem.problem import Problem, slopes
from burrmodels.questions.methods.exact import zero_failure_bound
from burrmodels.results.model import Origin
from burrmodels.simulation.samples import simulate, unpack

#: The package's own model classes by name, which is how files store them.
MODELS: dict[str, type[LifetimeModel]] = {}

_FURTHER = ["ancillary", "offset", "right_truncation", "shared", "masked", "stress"]
_FURTHER += ["id", "sampling_weights", "mixture", "frailty"]


class LifetimeModel(Estimators):
    """A lifetime law under censoring. Subclasses set `family`.

    Parameters
    ----------
    endog : array_like
        One time for each unit or, under a life test, the observed failure times alone.
    exog : array_like, optional
        Covariates: log(scale) = exog @ coefficients. No constant is added.
    censoring : Censoring, optional
        How the times were observed. The default is complete data.
    entry : float or array_like, optional
        Left-truncation times: delayed entry, or a deductible.
    freq_weights : array_like, optional
        How many units each row stands for.
    fixed : mapping, optional
        Parameters held at known values, such as ``{"scale": 1}``.
    missing : {"raise", "drop"}
        What to do with incomplete rows.
    ancillary : mapping, optional
        Covariates on shapes: with ``{"c": matrix}``, log(c) = matrix @ coefficients, which are
        named `c_` and their column's name. No constant is added.
    offset : float or array_like, optional
        Added to log(scale).
    right_truncation : float or array_like, optional
        A unit is in the data only because it failed by this time; `inf` for none.
    cure : bool
        Add the parameter `cure`, the share that never fails. ``ancillary={"cure": matrix}`` acts
        on its logit.
    cause : array_like, optional
        Competing risks: a label for each row of `endog`, ignored on censored rows. Each cause has
        a law of the family, with parameters such as `{label}_c`.
    shared : sequence of str, optional
        The parameters that all causes, or all the laws of a mixture, have in common.
    masked : optional
        The label of a failure whose cause is not known.
    stress : StepStress, optional
        The schedule of a step-stress test.
    id : array_like, optional
        Rows with one label are stretches of one unit's life, each from `entry` to `endog`. Their
        covariates may differ: at each time the unit has the hazard of those it then has.
    sampling_weights : array_like, optional
        Survey or inverse-probability weights, on any scale. Intervals then use the sandwich.
    threshold : bool
        Add the parameter `threshold`, before which no unit fails. The family is the law of the
        time since.
    mixture : int, optional
        Each unit has one of so many laws of the family, unlabelled. They are numbered by rising
        median, with parameters such as `1_c`, and `1_share` for all but the last.
    frailty : array_like, optional
        Units with one label share a gamma factor on their hazard, of mean 1. Its variance is the
        parameter `theta`, and tables are marginal over it.

    Examples
    --------
    >>> from burrmodels import LifetimeModel, Weibull
    >>> model = Weibull([1.2, 0.7, 2.5])
    >>> isinstance(model, LifetimeModel), model.exog_names
    (True, ['c', 'scale'])
    """

    family: ClassVar[Family]

    #: The kind of censoring to which a named combination is restricted.
    only: ClassVar[type] = Censoring

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("burrmodels.") and hasattr(cls, "family"):
            MODELS.setdefault(cls.__name__, cls)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        censoring: Censoring | None = None,
        entry: Any = None,
        freq_weights: Any = None,
        fixed: Mapping[str, float] | None = None,
        missing: str = "raise",
        ancillary: Mapping[str, Any] | None = None,
        offset: Any = None,
        right_truncation: Any = None,
        cure: bool = False,
        cause: Any = None,
        shared: Sequence[str] | None = None,
        masked: Any = None,
        stress: StepStress | None = None,
        id: Any = None,
        sampling_weights: Any = None,
        threshold: bool = False,
        mixture: int | None = None,
        frailty: Any = None,
        **unknown: Any,
    ):
        refuse_keywords(type(self).__name__, unknown, LifetimeModel.__init__)
        data = read_data(
            self.family,
            endog,
            exog,
            censoring=censoring,
            ancillary=ancillary,
            offset=offset,
            entry=entry,
            right_truncation=right_truncation,
            freq_weights=freq_weights,
            sampling_weights=sampling_weights,
            id=id,
            missing=missing,
            cure=cure,
            cause=cause,
            shared=shared,
            masked=masked,
            stress=stress,
            threshold=threshold,
            mixture=mixture,
            frailty=frailty,
        )
        self._check_plan("censoring", data.censoring)
        problem = Problem.of(self.family, data, fixed)
        layout = problem.layout
        exog = data.of(SCALE)
        #: The frame that `from_formula` was given, in which `fit` can find cluster groups.
        self._frame: pd.DataFrame | None = None
        self.censoring = data.censoring
        self.fixed = dict(layout.fixed)
        self.nobs = problem.nobs
        self.entry, self.right_truncation, self.freq_weights = map(
            data.per_row.get, ("entry", "right_truncation", "freq_weights")
        )
        self.sampling_weights = data.per_row.get("sampling_weights")
        self.id = data.ids
        self.frailty = data.groups
        self.offset = data.offset
        self.ancillary = data.ancillary() or None
        self.cure = data.structure.cure
        self.threshold = data.structure.threshold
        self.mixture = mixture
        self.stress = stress
        self.shared = list(data.structure.shared) or None
        self.masked = masked
        constant = exog is not None and layout.constant is not None
        super().__init__(data.endog, exog, hasconst=constant)
        further = [name for name in _FURTHER if getattr(self, name) is not None]
        further += ["cause"] * (cause is not None)
        further += ["cure"] * self.cure + ["threshold"] * self.threshold
        self._init_keys = ["censoring", "entry", "freq_weights", "fixed", *further]
        self.data.xnames = list(layout.names)
        self.nparams = layout.size
        self.k_constant = int(constant)
        intercepts = sum(layout.predictors[k].constant is not None for k in self.ancillary or ())
        self.k_extra = int(layout.positive.sum()) + intercepts
        self.df_model = layout.size - self.k_extra - self.k_constant
        if not layout.plain:
            self.df_model = len(slopes(problem))
            self.k_extra = layout.size - self.df_model - self.k_constant
        self.df_resid = self.nobs - layout.size
        self._pose(problem)

    @property
    def cause(self) -> pd.Categorical | None:
        """With competing risks, each row's label. Censored rows have none."""
        return self._problem.data.cause

    def _pose(self, problem: Problem) -> None:
        """Adopt a problem with the constructor's rows, which may know more of their origin."""
        self._problem = problem
        self._layout = problem.layout
        self._likelihood = problem.likelihood
        self.data.ynames = problem.data.endog_name
        self.n_dropped = problem.data.dropped
        if SCALE in problem.formulas:
            self.formula = problem.formulas[SCALE].text

    @classmethod
    def _posing(cls, problem: Problem) -> Origin:
        """Return a model of this class that poses a stored or a limiting problem."""
        with silently():  # The user was told of these data when they were first read.
            model = cls(**problem.data.arguments(), fixed=problem.layout.fixed)
        model._pose(problem)
        return model._origin()

    def _origin(self) -> Origin:
        def model_for(problem: Problem) -> Origin:
            model = model_of(problem.layout.family, type(self))._posing(problem).model
            assert isinstance(model, LifetimeModel)
            model._frame = self._frame
            return model._origin()

        return Origin(self, self._problem, model_for, self._frame)

    def initialize(self) -> None:
        """Do nothing: the constructor sets the degrees of freedom."""

    @classmethod
    def _check_plan(cls, argument: str, censoring: Censoring) -> None:
        if not isinstance(censoring, cls.only):
            raise ValueError(
                f"{argument}: {cls.__name__} takes only {cls.only.__name__}, not {censoring!r}. "
                f"For other censoring use {cls.__mro__[1].__name__}."
            )

    def __repr__(self) -> str:
        fixed = f", fixed={self.fixed}" if self.fixed else ""
        return f"<{type(self).__name__}: {self.nobs} units, censoring={self.censoring!r}{fixed}>"

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        censoring: Censoring | None = None,
        entry: Any = None,
        freq_weights: Any = None,
        fixed: Mapping[str, float] | None = None,
        missing: str = "drop",
        eval_env: int = 0,
        ancillary: Mapping[str, Any] | None = None,
        offset: Any = None,
        right_truncation: Any = None,
        cure: bool = False,
        cause: Any = None,
        shared: Sequence[str] | None = None,
        masked: Any = None,
        stress: StepStress | None = None,
        id: Any = None,
        sampling_weights: Any = None,
        threshold: bool = False,
        mixture: int | None = None,
        frailty: Any = None,
        **unknown: Any,
    ) -> Self:
        """Create an accelerated-failure-time model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ dose + C(site)"``. The right side models log(scale).
        data : DataFrame
            A pandas or Polars frame, or a mapping of columns.
        subset : array_like, optional
            The rows to use, as for ``data.loc``.
        censoring, entry, right_truncation, offset, freq_weights, sampling_weights
            As in the constructor. Wherever a per-row array goes, a column's name works too.
        id, cause, frailty
            Labels, or the name of their column.
        fixed, cure, shared, masked, stress, threshold, mixture
            As in the constructor.
        ancillary : mapping, optional
            For each shape a formula such as ``"~ sex"``, or a matrix with the rows of `data`.
        missing : {"drop", "raise"}
            Incomplete rows are dropped by default, and the summary counts them.
        eval_env : int
            How many calls up to look for the formula's other names; -1 looks nowhere.

        Returns
        -------
        LifetimeModel
            A model of this class, ready to `fit`. Its results take new covariates by the names of
            the formula's variables.

        Examples
        --------
        >>> from burrmodels import RightCensored, Weibull
        >>> data = {"time": [5, 8, 3, 4, 9], "failed": [1, 1, 1, 1, 0], "load": [1, 1, 2, 2, 1]}
        >>> plan = RightCensored(observed="failed")
        >>> Weibull.from_formula("time ~ load", data, censoring=plan).exog_names
        ['Intercept', 'load', 'c']
        """
        refuse_keywords("from_formula", unknown, cls.from_formula)
        caller = sys._getframe(1 + max(eval_env, 0))
        scope: Any = ChainMap(dict(caller.f_locals), caller.f_globals) if eval_env >= 0 else {}
        per_row = {
            "entry": entry,
            "right_truncation": right_truncation,
            "offset": offset,
            "freq_weights": freq_weights,
            "sampling_weights": sampling_weights,
        }
        labelled = {"id": id, "frailty": frailty}
        parsed = FormulaData(
            formula,
            data,
            subset,
            scope,
            censoring=censoring,
            per_row=per_row,
            labelled=labelled,
            ancillary=check_ancillary(ancillary, cls.family),
            fixed=fixed,
            missing=missing,
        )
        if not cls.family.has_scale:
            parsed.drop_intercept()
        further = {"cure": cure or None, "shared": shared, "masked": masked, "stress": stress}
        further |= {"threshold": threshold or None, "mixture": mixture}
        further["cause"] = None if cause is None else parsed.labels("cause", cause)
        # A subclass written before these arguments existed must not be given them.
        further = {name: value for name, value in further.items() if value is not None}
        model = cls(**parsed.arguments, **further, fixed=fixed)
        data = replace(
            model._problem.data,
            # A computed Series keeps the name of its source, so only a column's name is trusted.
            offset_name=offset if isinstance(offset, str) else None,
            positions=parsed.positions,
            passed=len(parsed.frame),
            dropped=parsed.dropped,
            named=column_names(censoring, per_row | labelled | {"cause": cause}),
        )
        model._pose(replace(model._problem, data=data, formulas=parsed.formulas))
        model.formula = formula
        model._frame = parsed.frame.copy()
        return model

    def zero_failure_bound(self, t: Any, alpha: float = 0.05) -> pd.Series:
        """Return exact lower bounds on reliability, from data without failures.

        Parameters
        ----------
        t : float or array_like
            The times.
        alpha : float
            One minus the level of the bounds. Every shape must be held with `fixed`.

        Returns
        -------
        Series
            The lower confidence bound at each time.

        Examples
        --------
        >>> from burrmodels import TypeI, Weibull
        >>> model = Weibull([], censoring=TypeI(20, time=500), fixed={"c": 2})
        >>> model.zero_failure_bound(500, alpha=0.1).round(3).item()
        0.891
        """
        self._problem.refuse_sampling_weights("zero_failure_bound", "Leave them out.")
        times = read_points("t", t).values
        bounds = zero_failure_bound(self._likelihood, times, check_alpha(alpha))
        return pd.Series(bounds, pd.Index(times, name="time"), name="lower")

    def plot_ttt(self, ax: Any = None, *, label: str | None = None) -> Any:
        """Draw the scaled total time on test, which needs no fit.

        A concave curve means a rising hazard, and a convex one a falling hazard. Concave and then
        convex means a hump, as Burr XII can have; the reverse means a bathtub. Censored units add
        their time on test. Covariates are ignored.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        label : str, optional
            The legend's text.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> Weibull([1.0, 2.0, 5.0]).plot_ttt().lines[0].get_ydata().tolist()
        [0.0, 0.375, 0.625, 1.0]
        """
        return time_on_test(self._problem.rows, ax, label)

    @classmethod
    def distribution(cls, **params: float) -> Any:
        """Return the family's law at known parameters. It needs no data.

        Parameters
        ----------
        **params : float
            Every parameter of the family, by name.

        Returns
        -------
        frozen distribution
            It has SciPy's `pdf`, `sf`, `ppf`, `rvs` and the rest. A moment that does not exist is
            inf.

        Examples
        --------
        >>> from burrmodels import BurrXII
        >>> law = BurrXII.distribution(c=2, k=1, scale=10)
        >>> round(float(law.median()), 6), float(law.var())
        (10.0, inf)
        """
        return read_distribution(cls.family, params)

    @classmethod
    def simulate(
        cls,
        params: Mapping[str, float],
        plan: Censoring,
        *,
        exog: Any = None,
        seed: Seed = None,
        ancillary: Mapping[str, Any] | None = None,
        offset: Any = None,
        entry: Any = None,
        right_truncation: Any = None,
        cure: bool = False,
        cause: Any = None,
        shared: Sequence[str] | None = None,
        masked: Any = None,
        stress: StepStress | None = None,
        threshold: bool = False,
        mixture: int | None = None,
        frailty: Any = None,
    ) -> Any:
        """Simulate one sample under a plan.

        Parameters
        ----------
        params : mapping
            Every parameter, by name.
        plan : Censoring
            `Complete(n)`, `KoziolGreen(n=...)` or a life test.
        exog : array_like, optional
            Covariates, one row a unit; under a life test, one row for all.
        seed : int or Generator, optional
            The source of randomness.
        ancillary, offset, entry, right_truncation, cure, shared, masked, stress, threshold, mixture
            As in the constructor, which must then be given them too.
        frailty : array_like, optional
            The label of each unit's group, under `Complete(n)`.
        cause : sequence, optional
            The labels of the competing causes. No failure is masked.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, ready for the constructor. With `cause`, it is
            ``(endog, censoring, cause)``.

        Examples
        --------
        >>> from burrmodels import BurrX, TypeII
        >>> endog, censoring = BurrX.simulate({"k": 2, "rate": 3}, TypeII(50, 20), seed=1)
        >>> len(endog), BurrX(endog, censoring=censoring).nobs
        (20, 50)
        """
        cls._check_plan("plan", check_plan("plan", plan))
        known = {"exog": exog, "ancillary": ancillary, "offset": offset}
        known |= {"entry": entry, "right_truncation": right_truncation, "cure": cure}
        known |= {"cause": cause, "shared": shared, "masked": masked, "stress": stress}
        known |= {"threshold": threshold, "mixture": mixture, "frailty": frailty}
        layout, theta, units = read_truth(cls.family, params, None, plan, known)
        rows = simulate(layout, theta, plan, 1, read_seed(seed), units)
        if not (np.isfinite(rows.lower) & (rows.upper > 0)).all():
            raise ValueError(
                "params give lifetimes beyond the range of floating point. "
                "Use a lighter tail, or a plan that stops at a fixed time."
            )
        return unpack(layout, plan, rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.reduce("model", {"model": self._origin().stored()})


def model_of(family: Family, *others: type[LifetimeModel]) -> type[LifetimeModel]:
    """Return a family's class, ours or among `others`. One that is only a limit gets a new one."""
    for known in (*MODELS.values(), *others):
        if known.family is family:
            return known
    name = "".join(filter(str.isalnum, family.name.title()))
    return type(name, (LifetimeModel,), {"family": family, "__module__": __name__})
