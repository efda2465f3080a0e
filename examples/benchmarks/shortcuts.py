"""Time each shortcut against the general way, by switching it off."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
from common import censored_sample, options, timed

from burrmodels import BurrXII, RightCensored
from burrmodels.maximum.shortcuts.hints import Hint

Call = Callable[[], Any]

#: What to replace, and with what, to switch each shortcut off.
SWITCHES = {
    "concentrated": ("burrmodels.maximum.shortcuts.concentrated.applies", lambda _: False),
    "sketch": ("burrmodels.maximum.boundary.search.small_copy", lambda *_: None),
    "hints": ("burrmodels.questions.refits.hint_from", lambda *_: Hint()),
    "interpolated": ("burrmodels.bayes.answers.for_draws", lambda quantities, _: quantities),
}


def model(rows: int, covariates: int = 0) -> BurrXII:
    """Return a model of a censored sample."""
    time, observed = censored_sample(rows, seed=1)
    exog = np.column_stack(
        [np.ones(rows), np.random.default_rng(2).normal(size=(rows, covariates))]
    )
    flags = RightCensored(observed=observed)
    return BurrXII(time, exog if covariates else None, censoring=flags)


def calls(share: float) -> list[tuple[str, str, Call]]:
    """Return each shortcut with a call that takes it, on this share of the usual rows."""
    regression = model(int(3000 * share), 3).fit()
    posterior = model(int(300 * share) + 70, 1).fit_bayes(draws=int(2000 * share) + 40, seed=1)
    return [
        ("concentrated", "a fit of 100 rows", lambda: model(100).fit()),
        ("sketch", "a fit of 100,000 rows", model(int(100_000 * share)).fit),
        ("sketch", "a regression of 10,000 rows", model(int(10_000 * share), 3).fit),
        ("hints", "bootstrap of a regression", lambda: regression.bootstrap(20, seed=1)),
        (
            "interpolated",
            "averaged restricted mean",
            lambda: posterior.restricted_mean(9, average=True),
        ),
    ]


if __name__ == "__main__":
    quick = options(__doc__).quick
    repeats = 1 if quick else 7
    print("Time without the shortcut, over time with it")
    for shortcut, description, call in calls(0.02 if quick else 1.0):
        on = min(timed(call)[0] for _ in range(repeats))
        with patch(*SWITCHES[shortcut]):
            off = min(timed(call)[0] for _ in range(repeats))
        print(f"{shortcut:14}{description:30}{off / on:6.1f}")
