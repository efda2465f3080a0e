"""Members of statsmodels' GLM and PHReg results that these models lack, and what to use instead."""

from __future__ import annotations

from typing import Any, NoReturn


class Instead:
    """A member that does not exist, and says what does. `hasattr` is false for it."""

    def __init__(self, advice: str):
        self.advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> NoReturn:
        raise AttributeError(f"{self.name} is not defined for {owner.__name__}. Use {self.advice}.")


_RESIDUALS = "resid_martingale, resid_deviance or resid_cox_snell, of fit()"
_DEVIANCE = "llf, aic or compare_lr_test, of fit()"
_BASELINE = "cumulative_hazard(t, exog=...)"
_PROPORTIONAL = "compare_lr_test against a model with ancillary=, which tests a common shape"
_INFLUENCE = "score_obsv @ cov_params() of fit(), which is each row's influence"
_PLOTS = "plot_residuals(by=...)"


class Elsewhere:
    """Each member raises an AttributeError that names its counterpart."""

    mu = Instead("fittedvalues, or predict(which='mean')")
    family = Instead("model.family, or get_distribution()")
    resid = Instead(_RESIDUALS)
    resid_response = Instead(_RESIDUALS)
    resid_pearson = Instead(_RESIDUALS)
    resid_working = Instead(_RESIDUALS)
    resid_anscombe = Instead(_RESIDUALS)
    deviance = Instead(_DEVIANCE)
    null_deviance = Instead(_DEVIANCE)
    bic_deviance = Instead(_DEVIANCE)
    pearson_chi2 = Instead("goodness_of_fit, of fit()")
    score_test = Instead("compare_lr_test or wald_test, of fit()")
    baseline_cumulative_hazard = Instead(_BASELINE)
    baseline_cumulative_hazard_function = Instead(_BASELINE)
    schoenfeld_residuals = Instead(_PROPORTIONAL)
    weighted_covariate_averages = Instead(_PROPORTIONAL)
    score_residuals = Instead("score_obsv, of fit()")
    get_influence = Instead(_INFLUENCE)
    get_hat_matrix_diag = Instead(_INFLUENCE)
    plot_added_variable = Instead(_PLOTS)
    plot_partial_residuals = Instead(_PLOTS)
    plot_ceres_residuals = Instead(_PLOTS)

    def __dir__(self) -> list[str]:
        absent = {name for name, member in vars(Elsewhere).items() if isinstance(member, Instead)}
        return [name for name in super().__dir__() if name not in absent]
