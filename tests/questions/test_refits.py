"""What is asked of refits."""

import pytest

import burrmodels as bm

SIX = bm.Weibull([3, 4, 5, 6, 7, 8])


@pytest.mark.parametrize(
    "call",
    [
        lambda res: res.bootstrap(10**12),
        lambda res: res.goodness_of_fit(replications=10**12),
        lambda res: res.conf_int(method="calibrated", replications=10**12),
        lambda res: res.forecast_failures(9, replications=10**12),
    ],
)
def test_an_absurd_number_of_refits_is_refused(call):
    with pytest.raises(ValueError, match="replications is .* above the limit"):
        call(SIX.fit())
