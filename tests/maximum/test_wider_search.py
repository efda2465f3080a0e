"""The wider models' searches against slow ones, on hard samples."""

import numpy as np
import pytest
from cases import quietly
from independent_wider import SEARCHES, hard_sample

import burrmodels as bm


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


@pytest.mark.parametrize("seed", [13, 271])
@pytest.mark.mostly_slow(2)
def test_a_corner_on_the_last_failure_of_a_stopped_test(seed):
    ours, theirs = both("gb2", seed)
    assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300))
@pytest.mark.parametrize("kind", SEARCHES)
@pytest.mark.sampled(41)
def test_no_slow_search_finds_more(kind, seed):
    ours, theirs = both(kind, seed)
    assert ours >= theirs - 1e-6
