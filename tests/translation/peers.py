"""Runs each Python call of docs/translation.md: python peers.py > peers_python.csv

It needs lifelines and reliability, which the tests do not.
"""

import warnings
from importlib.metadata import version

import numpy as np
from lung import LUNG, NEW


def show(name, values):
    print(name, " ".join(f"{x:.8g}" for x in np.ravel(values)), sep=",")


def run_lifelines():
    from lifelines import MixtureCureFitter, WeibullAFTFitter, WeibullFitter
    from lifelines.utils import restricted_mean_survival_time

    def regression(**options):
        return WeibullAFTFitter().fit(LUNG, "time", "died", formula="age", **options)

    def errors(fit):
        return fit.standard_errors_["lambda_"][["Intercept", "age"]]

    plain, fit = WeibullFitter().fit(LUNG["time"], LUNG["died"]), regression()
    show("lifelines parameters", [plain.rho_, plain.lambda_])
    show("lifelines time ratios", fit.summary.loc[("lambda_", "age"), "exp(coef)"])
    ends = LUNG[["lower", "upper", "age"]].clip(lower=1e-12)
    counted = WeibullAFTFitter().fit_interval_censoring(ends, "lower", "upper")
    show("lifelines intervals", counted.log_likelihood_)
    show("lifelines entry", regression(entry_col="entry").log_likelihood_)
    show("lifelines weights", errors(regression(weights_col="count")))
    show("lifelines ancillary", regression(ancillary="sex").log_likelihood_)
    show("lifelines robust", errors(regression(robust=True)))
    weighted = regression(weights_col="weight", robust=True)
    show("lifelines errors with sampling weights", errors(weighted))
    cured = MixtureCureFitter(base_fitter=WeibullFitter()).fit(LUNG["short"], LUNG["early"])
    show("lifelines cure", cured.cured_fraction_)
    show("lifelines reliability", fit.predict_survival_function(NEW, times=[300]))
    show("lifelines quantile", [plain.percentile(0.9), *fit.predict_percentile(NEW, p=0.9)])
    show("lifelines restricted mean", restricted_mean_survival_time(plain, t=300))
    later = fit.predict_survival_function(NEW, times=[200], conditional_after=[100])
    show("lifelines reliability given", later)


def run_reliability():
    import pandas as pd
    from reliability import ALT_fitters, Fitters

    died, alive = LUNG[LUNG["died"]], LUNG[~LUNG["died"]]
    quiet = {"show_probability_plot": False, "print_results": False}
    times = {"failures": died["time"].tolist(), "right_censored": alive["time"].tolist()}
    fit = Fitters.Fit_Weibull_2P(**times, **quiet)
    show("reliability parameters", [fit.beta, fit.alpha])
    show("reliability fixed", Fitters.Fit_Weibull_2P(**times, force_beta=2, **quiet).loglik)
    rows = {"category": np.where(LUNG["died"], "F", "C"), "time": LUNG["time"]}
    grouped = pd.DataFrame(rows | {"quantity": LUNG["count"]})
    show("reliability weights", Fitters.Fit_Weibull_2P_grouped(grouped, **quiet).loglik)
    short = LUNG.loc[LUNG["early"], "short"].tolist(), LUNG.loc[~LUNG["early"], "short"].tolist()
    show("reliability cure", 1 - Fitters.Fit_Weibull_DS(*short, **quiet).DS)
    stresses = {"failure_stress": died["sex"].tolist()}
    stresses |= {"right_censored_stress": alive["sex"].tolist(), "show_life_stress_plot": False}
    for name in ("Exponential", "Power"):
        fitter = getattr(ALT_fitters, f"Fit_Weibull_{name}")
        show(f"reliability {name.lower()}", fitter(**times, **stresses, **quiet).loglik)
    law = fit.distribution
    show("reliability questions", [law.SF(300), law.quantile(0.1), law.mean_residual_life(100)])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("#", *(f"{name} {version(name)}" for name in ("lifelines", "reliability")))
    run_lifelines()
    run_reliability()
