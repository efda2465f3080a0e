"""Each row of docs/translation.md, against what the other package printed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lung import LUNG, NEW
from numpy.testing import assert_allclose

import burrmodels as bm

FILES = [Path(__file__).with_name(f"peers_{name}.csv") for name in ("r", "python")]
PRINTED = pd.concat(
    pd.read_csv(x, comment="#", header=None, index_col=0, dtype=str) for x in FILES
)[1]
FLAGS = bm.RightCensored(observed=LUNG["died"])
DIED = bm.RightCensored(observed="died")
WOMEN = {"exog": {"sex": 2}, "average": "population"}


def fit(formula="time ~ age", data=LUNG, censoring=DIED, how=None, **options):
    return bm.Weibull.from_formula(formula, data, censoring=censoring, **options).fit(**how or {})


def ask(name, *at, **options):
    return getattr(fit(), name)(*at, exog=NEW, **options)["estimate"]


def of_all(name, *at, **options):
    return getattr(fit("time ~ 1"), name)(*at, **options)["estimate"].item()


def clustered():
    options = {"groups": LUNG["age"] % 10, "use_correction": False}
    return fit(how={"cov_type": "cluster", "cov_kwds": options})


def gained():
    arms = {"reference": {"sex": 1}, **WOMEN}
    return fit("time ~ age + sex").contrast("restricted_mean", 300, **arms)["estimate"]


OURS = {
    "parameters": lambda: bm.Weibull(LUNG["time"], censoring=FLAGS).fit().params,
    "regression": lambda: fit().params,
    "intervals": lambda: fit("lower ~ age", censoring=bm.IntervalCensored(upper="upper")).llf,
    "entry": lambda: fit(entry="entry").llf,
    "right truncation": lambda: fit("time ~ 1", LUNG[LUNG["died"]], right_truncation="until").llf,
    "weights": lambda: fit(freq_weights="count").bse.iloc[:2],
    "flexsurv weights": lambda: fit(freq_weights="count").llf,
    "reliability weights": lambda: fit("time ~ 1", freq_weights="count").llf,
    "sampling weights": lambda: fit(sampling_weights="weight").bse.iloc[:2],
    "strata": lambda: fit(ancillary={"c": "~ C(sex)"}).llf,
    "ancillary": lambda: fit(ancillary={"c": "~ sex"}).llf,
    "fixed": lambda: fit("time ~ 1", fixed={"c": 2}).llf,
    "survreg fixed": lambda: fit(fixed={"c": 2}).params,
    "cure": lambda: fit(
        "short ~ 1", censoring=bm.RightCensored(observed="early"), cure=True
    ).params["cure"],
    "robust": lambda: fit(how={"cov_type": "HC0"}).bse.iloc[:2],
    "cluster": lambda: clustered().bse.iloc[:2],
    "exponential": lambda: fit("time ~ I(1 / sex)").llf,
    "power": lambda: fit("time ~ np.log(sex)").llf,
    "time ratios": lambda: fit().time_ratios()["estimate"],
    "anova": lambda: fit().compare_lr_test(fit("time ~ 1"))[1],
    "reliability": lambda: ask("reliability", 300),
    "quantile": lambda: ask("quantile", 0.1),
    "lifelines quantile": lambda: [of_all("quantile", 0.1), *ask("quantile", 0.1)],
    "restricted mean": lambda: ask("restricted_mean", 300),
    "lifelines restricted mean": lambda: of_all("restricted_mean", 300),
    "reliability given": lambda: ask("reliability", 300, given=100),
    "quantile given": lambda: ask("quantile", 0.1, given=100),
    "restricted mean given": lambda: ask("restricted_mean", 300, given=100) - 100,
    "mean given": lambda: ask("mean_life"),  # flexsurv ignores start= here
    "questions": lambda: [
        of_all("reliability", 300),
        of_all("quantile", 0.1),
        of_all("mean_life", given=100) - 100,
    ],
    "standsurv reliability": lambda: fit("time ~ age + sex").reliability(300, **WOMEN)["estimate"],
    "standsurv hazard": lambda: fit("time ~ age + sex").hazard(300, **WOMEN)["estimate"],
    "standsurv quantile": lambda: fit("time ~ age + sex").quantile(0.5, **WOMEN)["estimate"],
    "standsurv contrast": gained,
}


@pytest.mark.parametrize("row", PRINTED.index.drop("lifelines errors with sampling weights"))
def test_we_give_what_the_other_package_gives(row):
    ours = OURS.get(row) or OURS[row.partition(" ")[2]]
    assert_allclose(ours(), np.array(PRINTED[row].split(), float), rtol=2e-5)


def test_lifelines_takes_sampling_weights_otherwise():
    theirs = np.array(PRINTED["lifelines errors with sampling weights"].split(), float)
    assert (theirs < 0.7 * OURS["sampling weights"]()).all()
