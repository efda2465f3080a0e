"""statsmodels' tests and sandwich members, made right for weights, units and limits."""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import patsy
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults

from burrmodels._types import Array
from burrmodels.exceptions import NotAvailableError, check_choice, warn
from burrmodels.maximum.covariance import Covariance, invert
from burrmodels.maximum.fit import Fit
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.problem import Problem
from burrmodels.results.model import Model
from burrmodels.results.tables import name_index


class StatsmodelsMembers(GenericLikelihoodModelResults):
    """The inherited members. Each is right for these models, or says what to use."""

    model: Model
    _problem: Problem
    _fit: Fit

    @property
    def scale(self) -> float:  # type: ignore[override]
        """statsmodels' dispersion, which is always 1. The law's scale is in `params`."""
        warn(
            "res.scale is statsmodels' dispersion, which is always 1 here. The law's scale is "
            "res.params['scale'], or with covariates exp(exog @ coefficients)."
        )
        return 1.0

    @property
    def _results(self) -> SimpleNamespace:
        """What the functions of `statsmodels.stats.sandwich_covariance` read of a result.

        They need a weight for each row of the scores, also where the model was given none.
        """
        copies = self._problem.data.sampling.copies
        model = SimpleNamespace(
            score_obs=self.model.score_obs,
            hessian=self.model.hessian,
            freq_weights=np.where(copies > 0, copies, 1.0),
        )
        return SimpleNamespace(model=model, params=self.params)

    @cached_property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return pd.Series(self._fit.bse[0], name_index(self._problem.layout.names))

    @cached_property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self.params / self.bse

    @cached_property
    def pvalues(self) -> pd.Series:
        """Two-sided tests against 0. NaN for a positive parameter, which cannot be 0."""
        values = pd.Series(2 * stats.norm.sf(np.abs(self.tvalues)), self.params.index)
        return values.mask(self._problem.layout.positive)

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """Return the covariance of the estimates, of the kind that `fit` was given as `cov_type`.

        Parameters
        ----------
        *args, **kwargs
            statsmodels' arguments, such as `r_matrix` for the covariance of linear combinations, or
            `column` for that of the parameters at some positions.

        Returns
        -------
        DataFrame
            A row and a column for each free parameter. With any argument, it is an ndarray.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.cov_params().round(3)
                   c  scale
        c      0.802  0.012
        scale  0.012  0.002
        """
        if args or kwargs:
            return self._plain(self.params, self.normalized_cov_params).cov_params(*args, **kwargs)
        return pd.DataFrame(self.normalized_cov_params.copy(), self.params.index, self.params.index)

    def _plain(self, params: Any, cov: Array) -> LikelihoodModelResults:
        plain = LikelihoodModelResults(self.model, np.asarray(params), cov)
        plain.df_resid = self.df_resid
        plain.use_t = False
        return plain

    def _constraint(self, r_matrix: Any, cov_p: Any) -> tuple[LikelihoodModelResults, Array, Array]:
        """Parse a hypothesis, and return plain results in which NaN cannot spread to it."""
        names = list(self.params.index)
        try:
            constraint = patsy.DesignInfo(names).linear_constraint(r_matrix)
        except patsy.PatsyError as error:
            raise ValueError(
                f"r_matrix: cannot read the hypothesis. The free parameters are {names}.\n{error}"
            ) from None
        cov = np.asarray(self.normalized_cov_params if cov_p is None else cov_p, float)
        known = np.isfinite(np.diag(cov))
        for name in np.array(names)[~known & constraint.coefs.any(axis=0)]:
            raise ValueError(
                f"{name} has no standard error, since the fit is not at a regular maximum. "
                "Use compare_lr_test, or conf_int(method='profile')."
            )
        plain = self._plain(np.where(known, self.params, 0.0), np.where(np.isfinite(cov), cov, 0.0))
        return plain, constraint.coefs, constraint.constants

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear hypotheses about the parameters, each on its own, by Wald's method.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses, in the names of `params`, such as ``"c = 1"``. A matrix R tests R @
            params = 0, and a pair (R, q) tests R @ params = q.
        cov_p : array_like, optional
            A covariance to use in place of `cov_params()`.
        use_t : bool, optional
            With True, the p-values are from Student's t law, and not from the normal.

        Returns
        -------
        ContrastResults
            statsmodels' result, with `effect`, `sd`, `tvalue`, `pvalue` and `summary_frame()`.

        Raises
        ------
        ValueError
            If a parameter in a hypothesis has no standard error, as when it ran off to a limit.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_insulating_fluid()["time"]).fit()
        >>> test = res.t_test("c = 1")  # is the hazard constant?
        >>> round(test.tvalue.item(), 2), round(test.pvalue.item(), 3)
        (-1.68, 0.092)
        """
        plain, matrix, values = self._constraint(r_matrix, cov_p)
        return plain.t_test((matrix, values), use_t=use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test linear hypotheses about the parameters jointly, by Wald's method.

        Parameters
        ----------
        r_matrix, cov_p
            As for `t_test`. Commas separate hypotheses, as in ``"c = 1, k = 2"``.
        invcov : array_like, optional
            The inverse of the covariance of R @ params, to use in place of the computed one.
        use_f : bool, optional
            With True, the test is an F test, as from `f_test`. The default is chi-squared.
        df_constraints : int, optional
            The degrees of freedom. The default is the number of independent hypotheses.
        scalar : bool
            With False, the statistic is an array of shape (1, 1).

        Returns
        -------
        ContrastResults
            statsmodels' result, with `statistic` and `pvalue`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Weibull.from_formula("time ~ load", data).fit()
        >>> test = res.wald_test("load = -1, c = 3")
        >>> round(float(test.statistic), 2), round(float(test.pvalue), 2)
        (1.7, 0.43)
        """
        plain, matrix, values = self._constraint(r_matrix, cov_p)
        if invcov is None:
            # statsmodels takes a pseudo-inverse, which would mistake a small unit for low rank.
            errors = np.sqrt(np.diag(plain.cov_params(matrix)))[:, None]
            errors[errors == 0] = 1.0
            matrix = matrix / errors
            values = values / errors
        options = {"use_f": use_f, "df_constraints": df_constraints, "scalar": bool(scalar)}
        return plain.wald_test((matrix, values), invcov=invcov, **options)

    def _terms(self) -> dict[str, list[str]]:
        """Return the coefficients of each term. Without a formula, each is a term of its own.

        Each component has its own terms, apart from those that are shared.
        """
        layout = self._problem.layout
        formulas = self._problem.formulas
        term_of: dict[str, str] = {}
        for role in formulas.keys() & layout.columns.roles.keys():
            names = list(layout.columns.roles[role])
            prefix = "" if role == SCALE else f"{role}_"
            for term, span in formulas[role].design_info.term_name_slices.items():
                term_of |= dict.fromkeys(names[span], prefix + term)
        terms: dict[str, list[str]] = {}
        for name in layout.coefficients:
            plain = layout.plain_name(name)
            if name in layout.fixed and plain in term_of:
                raise ValueError("A coefficient is fixed, so terms are incomplete. Use wald_test.")
            if name not in layout.fixed:
                label = name.removesuffix(plain)
                terms.setdefault(label + term_of.get(plain, plain), []).append(name)
        return terms

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test that each term's coefficients are 0, as in statsmodels.

        A term with a coefficient that ran off, such as the intercept at a limit, has NaN.

        Parameters
        ----------
        skip_single : bool
            With True, the terms that have only one coefficient are left out.
        extra_constraints : list of (str, array_like), optional
            Further tests, each a name and an `r_matrix` as for `wald_test`.
        combine_terms : list of str, optional
            For each text, all the terms whose names contain it are also tested together, such as a
            variable and its interactions.
        scalar : bool
            As for `wald_test`.

        Returns
        -------
        WaldTestResults
            Its `table` has a row for each test, with `statistic`, `pvalue` and `df_constraint`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4, 4, 6, 7], "lot": list("aaabbbccc")}
        >>> res = Weibull.from_formula("time ~ lot", data).fit()
        >>> res.wald_test_terms(skip_single=True).table.round(2)
             statistic  pvalue  df_constraint
        lot      28.89     0.0              2
        """
        terms = self._terms()
        names = self.params.index
        joint = {
            part: [name for term, own in terms.items() if part in term for name in own]
            for part in combine_terms or ()
        }
        tested = [(term, own) for term, own in terms.items() if len(own) > 1 or not skip_single]
        constraints = [
            (term, np.eye(len(names))[names.get_indexer(own)])
            for term, own in (*tested, *joint.items())
        ] + list(extra_constraints or ())
        if not (terms or constraints):
            raise ValueError(
                "The model has no coefficients, and a shape cannot be 0. Use t_test('c = 1')."
            )
        unknown = ~np.isfinite(self.bse.to_numpy())
        rows = []
        for _, matrix in constraints:
            if isinstance(matrix, np.ndarray) and matrix[..., unknown].any():
                rows.append((np.nan, np.nan, len(matrix)))
            else:
                test = self.wald_test(matrix, scalar=scalar)
                rows.append((test.statistic, test.pvalue, int(test.df_denom)))
        index = [term for term, _ in constraints]
        columns = ["statistic", "pvalue", "df_constraint"]
        return WaldTestResults(None, "chi2", None, table=pd.DataFrame(rows, index, columns))

    def t_test_pairwise(self, term_name: str, *args: Any, **kwargs: Any) -> Any:
        """Compare the levels of a categorical term in pairs, and adjust for the many tests.

        The model must come from `from_formula`. The differences are in log(scale), so exp(`coef`)
        is a time ratio.

        Parameters
        ----------
        term_name : str
            The term as the formula has it, such as ``"C(site)"``.
        *args, **kwargs
            statsmodels' `method` of adjustment, by default Holm-Sidak's "hs", then `alpha` and
            `factor_labels`.

        Returns
        -------
        MultiCompResult
            Its `result_frame` has a row for each pair, with the plain and the adjusted p-value.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4, 4, 6, 7], "lot": list("aaabbbccc")}
        >>> res = Weibull.from_formula("time ~ lot", data).fit()
        >>> res.t_test_pairwise("lot").result_frame[["coef", "pvalue-hs"]].round(2)
             coef  pvalue-hs
        b-a -0.86       0.00
        c-a -0.26       0.11
        c-b  0.60       0.00
        """
        formula = self._problem.formulas.get(SCALE)
        data = self.model.data
        if formula is None:
            raise ValueError("t_test_pairwise needs a model from from_formula. Use t_test.")
        if word := self._problem.layout.component_word:
            raise ValueError(f"t_test_pairwise cannot go with {word}. Use t_test.")
        info = formula.design_info
        terms = self._terms()
        categorical = [
            term.name()
            for term in info.terms
            if len(term.factors) == 1 and info.factor_infos[term.factors[0]].type == "categorical"
        ]
        check_choice("term_name (a categorical term)", term_name, set(terms) & set(categorical))
        data.design_info = data.model_spec = info
        return super().t_test_pairwise(term_name, *args, **kwargs)

    def _require_maximum(self) -> None:
        if not np.isfinite(self.bse).all():
            raise NotAvailableError(
                "Scores, the Hessian and the covariances made of them need a regular maximum, and "
                "this fit is at an edge. Ask `limit`, or refit with cov_type='HC0'."
            )

    @cached_property
    def score_obsv(self) -> Array:
        """Each row's score at the estimates."""
        self._require_maximum()
        return self.model.score_obs(self.params)

    @cached_property
    def hessv(self) -> Array:
        """The Hessian at the estimates."""
        self._require_maximum()
        return self.model.hessian(self.params)

    def _score_products(self) -> Array:
        self._require_maximum()
        theta = self._problem.layout.from_natural(self.params.to_numpy())[None]
        inverse = self._problem.layout.inverse_jacobian(theta[0])
        sandwich = Covariance.of("HC0", self._problem.data.sampling)
        return inverse.T @ sandwich.meat(self._problem.likelihood, theta)[0] @ inverse

    @cached_property
    def covjac(self) -> Array:
        """The covariance from the outer product of the units' scores."""
        if self._problem.data.sampling.weighted:
            raise NotAvailableError("covjac cannot go with sampling_weights. Use cov_params().")
        return invert(self._score_products()[None])[0]

    @cached_property
    def covjhj(self) -> Array:
        """The sandwich covariance, as from ``cov_type="HC0"``."""
        bread = invert(-self.hessv[None])[0]
        return bread @ self._score_products() @ bread

    @property
    def standard_errors(self) -> pd.Series:
        """PHReg's name for `bse`."""
        return self.bse

    @property
    def martingale_residuals(self) -> pd.Series:
        """PHReg's name for `resid_martingale`."""
        return self.resid_martingale

    def pseudo_rsquared(self, kind: str = "cs") -> float:
        """Return Cox and Snell's R², 1 - exp(-llr / nobs): what the covariates explain.

        Parameters
        ----------
        kind : {"cs", "cox-snell"}
            Two names for the same. McFadden's is not offered: it would depend on the unit of time.

        Returns
        -------
        float
            It is 0 for a model without covariates.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Weibull.from_formula("time ~ load", data).fit()
        >>> round(res.pseudo_rsquared(), 2)
        0.77
        """
        check_choice("kind", kind, ("cs", "cox-snell"))
        return float(-np.expm1(-self.llr / self.nobs))

    def info_criteria(self, crit: str) -> float:
        """Return an information criterion by its name.

        Parameters
        ----------
        crit : str
            "aic", "aicc", "bic" or "hqic". Each is also an attribute of the result.

        Returns
        -------
        float
            Of two fits to the same data, the one with the lower value is preferred.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> round(res.info_criteria("bic"), 2)
        -6.53
        """
        check_choice("crit", crit.lower(), ("aic", "aicc", "bic", "hqic"))
        return float(getattr(self, crit.lower()))

    def summary2(
        self,
        yname: str | None = None,
        xname: Any = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> Any:
        """Return statsmodels' other kind of summary, whose `tables` are DataFrames.

        Parameters
        ----------
        yname, xname, title, alpha
            As for `summary`.
        float_format : str
            How the table of parameters prints its numbers.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            Its second table has the parameters, with Wald's intervals.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.summary2().tables[1][["Coef.", "Std.Err."]].round(2)
               Coef.  Std.Err.
        c       5.18      0.90
        scale   0.89      0.04
        """
        from statsmodels.iolib import summary2

        own = self.summary(alpha, title=title, yname=yname, xname=xname)
        facts = [[cell.data.strip() for cell in row] for row in own.tables[0]]
        names = list(self.params.index if xname is None else xname)
        summary = summary2.Summary()
        summary.add_array(np.array(facts), align="l")
        table = summary2.summary_params(self, xname=names, alpha=alpha, use_t=False)
        summary.add_df(table, float_format=float_format)
        summary.add_title(own.tables[0].title)
        for note in own._notes:
            summary.add_text(note)
        return summary

    def get_prediction(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: `quantile` and `mean_life` give predictions with intervals."""
        raise NotImplementedError(
            "Use quantile(0.5, exog=...) or mean_life(exog=...) for predictions with intervals."
        )

    def get_nlfun(self, fun: Any) -> NoReturn:
        """Not available: apply the function to the rows of `bootstrap().params`."""
        raise NotImplementedError("Apply your function to the rows of bootstrap().params.")

    def remove_data(self) -> NoReturn:
        """Not available: intervals and plots need the data."""
        raise NotImplementedError(
            "The data cannot be removed, since intervals and plots need them. "
            "To share the estimates alone, export params and cov_params()."
        )
