"""Run tasks on joblib's workers, whatever its backend."""

from __future__ import annotations

import numbers
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

# Where results cannot be streamed, each worker gets this many tasks between two deliveries.
_ROUND = 4


class Constant:
    """A module's constant that the code knows by identity. A worker is sent only its name."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        for module in [name for name in sys.modules if name.startswith("burrmodels.")]:
            for name, value in vars(sys.modules[module]).items():
                if value is self:
                    return pkgutil.resolve_name, (f"{module}:{name}",)
        return super().__reduce_ex__(protocol)


def read_jobs(n_jobs: Any) -> int | None:
    """Read joblib's number of workers."""
    whole = isinstance(n_jobs, numbers.Integral) and not isinstance(n_jobs, bool)
    if not (n_jobs is None or (whole and n_jobs != 0)):
        raise ValueError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for every core.")
    return n_jobs


def in_parallel(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Any]:
    """Yield `function(*task)` for each task, in order. Tasks are taken as the workers need them."""
    import joblib

    calls = (joblib.delayed(function)(*task) for task in tasks)
    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        yield from joblib.Parallel(n_jobs, return_as="generator", batch_size=1)(calls)
        return
    size = _ROUND * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs, batch_size=1) as workers:
        while some := list(islice(calls, size)):
            yield from workers(some)
