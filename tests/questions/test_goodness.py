"""Goodness of fit on rounded times."""

import numpy as np
import pytest
from cases import quietly

import burrmodels as bm


def test_a_tie_at_the_end_of_the_support():
    res = quietly(bm.BurrIII([0.54, 0.6, 1.09, 1.5, 1.64, 1.7, 2, 2, 2.2, 2.3, 2.5, 2.5]))
    with pytest.warns(UserWarning, match="4 failures share their time.*IntervalCensored"):
        res.goodness_of_fit("ad", 99, seed=1)


def test_whole_days_bring_a_warning_whose_remedy_works():
    days = np.ceil(6 * np.random.default_rng(0).weibull(1.5, 400))
    with pytest.warns(UserWarning, match="rounding alone"):
        assert bm.Weibull(days).fit().goodness_of_fit(replications=99, seed=1).pvalue < 0.05
    res = bm.Weibull(days - 1, censoring=bm.IntervalCensored(upper=days)).fit()
    assert res.goodness_of_fit(replications=99, seed=1).pvalue > 0.05
