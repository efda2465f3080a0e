"""The largest jobs that are accepted. Beyond these a call would hang or exhaust memory."""

from decimal import Decimal

#: Refits of one sample, or samples in a study: ten thousand times the default.
MAX_REPLICATIONS = 10_000_000

#: Draws kept, and also steps dropped over all chains: 800 MB for each parameter.
MAX_DRAWS = 100_000_000

#: Each of emcee's steps evaluates all its walkers at once. Gibbs chains cost only their state.
MAX_WALKERS = 5_000
MAX_CHAINS = 100_000

#: Schemes in an exhaustive search: a thousand times the most that it tries by default.
MAX_SCHEMES = 100_000_000

#: Failure times in one simulated sample. Units that do not fail cost nothing.
MAX_FAILURES = 100_000_000

#: Times that a refit of weighted rows simulates one by one, each with its own row.
MAX_SIMULATED = 10_000_000

#: Estimates that a study keeps, each with its interval and flag: 8 GB.
MAX_ESTIMATES = 250_000_000

#: Failure times over all of a study's samples, and likewise one estimator's posterior draws or
#: refits: a million samples with a million each, which is weeks of work at the least.
MAX_STUDY_WORK = 10**12

# Sizes below this are printed digit by digit.
_SPELT_OUT = 10**16


def check_size(argument: str, size: float, most: float, remedy: str) -> None:
    """Refuse a size above `most`, before any work is done."""
    if size > most:
        shown = f"{size:,.0f}" if size < _SPELT_OUT else f"{Decimal(size):.3g}"
        raise ValueError(f"{argument} is {shown}, above the limit of {most:,}. {remedy}")


def check_failure_count(count: float) -> None:
    """Refuse to simulate more failure times than memory holds."""
    remedy = "Simulate fewer units, or stop the test sooner."
    check_size("plan: the number of failure times", count, MAX_FAILURES, remedy)
