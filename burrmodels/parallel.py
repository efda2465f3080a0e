"""Run tasks on joblib's workers, whatever its backend."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

# Where results cannot be streamed, each worker gets this many tasks between two deliveries.
_ROUND = 4


def in_parallel(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Any]:
    """Yield `function(*task)` for each task, in order, as the results arrive."""
    import joblib

    calls = [joblib.delayed(function)(*task) for task in tasks]
    if not calls:
        return
    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        yield from joblib.Parallel(n_jobs, return_as="generator", batch_size=1)(calls)
        return
    size = _ROUND * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs, batch_size=1) as workers:
        for first in range(0, len(calls), size):
            yield from workers(calls[first : first + size])
