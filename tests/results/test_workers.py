"""Refits on several workers."""

import joblib
import pytest
from long_calls import REFITTING, RESULT
from numpy.testing import assert_array_equal


@pytest.mark.parametrize("backend", ["loky", "threading"])
@pytest.mark.mostly_slow(2)
def test_the_answer_does_not_depend_on_the_workers(backend):
    for call in REFITTING.values():
        with joblib.parallel_config(backend=backend):
            assert_array_equal(call(n_jobs=2), call())


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2", True])
def test_a_bad_number_of_workers_is_refused(n_jobs):
    with pytest.raises(ValueError, match="n_jobs is .* Give a number of workers"):
        RESULT.bootstrap(n_jobs=n_jobs)
