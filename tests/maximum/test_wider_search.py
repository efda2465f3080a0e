"""The wider models' searches against slow ones, on hard samples."""

import numpy as np
import pytest
from cases import quietly
from independent_wider import (
    gb2_supremum,
    generalized_gamma_supremum,
    hard_sample,
    mixture_supremum,
    threshold_supremum,
)

import burrmodels as bm

SEARCHES = {
    "gb2": (lambda _, *sample: gb2_supremum(*sample), {}),
    "gamma": (lambda _, *sample: generalized_gamma_supremum(*sample), {}),
    "threshold": (threshold_supremum, {"threshold": True}),
    "mixture": (mixture_supremum, {"mixture": 2}),
}


def both(kind, seed):
    """Return our log-likelihood and the slow search's. Each is -inf if it finds no estimate."""
    name, time, observed = hard_sample(kind, seed)
    search, options = SEARCHES[kind]
    model = getattr(bm, name)(time, censoring=bm.RightCensored(observed=observed), **options)
    try:
        res = quietly(model)
        assert res.converged or res.boundary
        ours = res.llf
    except bm.InsufficientDataError:
        ours = -np.inf
    with np.errstate(all="ignore"):
        return ours, search(name, time, observed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300))
@pytest.mark.parametrize("kind", SEARCHES)
@pytest.mark.sampled(41)
def test_no_slow_search_finds_more(kind, seed):
    ours, theirs = both(kind, seed)
    assert ours >= theirs - 1e-6
