"""Time the calls that follow a fit, as the survivors, the rows and the workers grow."""

from typing import Any

import everyday_cases as cases
import numpy as np
from common import megabytes, options, timed

import burrmodels as bm


def survivors(quick: bool) -> None:
    for label, call in cases.QUESTIONS.items():
        ratios = []
        for fit in cases.WEIGHTED[: 1 if quick else None]:
            seconds = [
                [timed(call, fit(factor), 39 if quick else 999)[0] for factor in (1, 1000)]
                for _ in range(1 if quick else 3)
            ]
            ratios.append(np.divide(*np.min(seconds, axis=0)[::-1]))
        print(f"{label}: 1,000 times the survivors take at most {max(ratios):.2f}x the time")


def rows(quick: bool) -> None:
    for label, (prepare, n) in list(cases.GROWING.items())[: 1 if quick else None]:
        sizes = (n // 100, n // 10) if quick else (n, 10 * n)
        seconds = np.min([[timed(prepare(size))[0] for size in sizes] for _ in range(2)], axis=0)
        memory = [megabytes(prepare(size)) for size in sizes]
        print(
            f"{label}: from {sizes[0]:,} rows to {sizes[1]:,}, {seconds[1] / seconds[0]:.1f}x the "
            f"time and {memory[1] / memory[0]:.1f}x the memory",
            flush=True,
        )


def jobs(quick: bool) -> None:
    res = cases.followed(bm.BurrXII, 100 if quick else 300)

    def calibrate(n_jobs: int, replications: int) -> Any:
        return res.quantile(
            [0.1, 0.5], method="calibrated", replications=replications, seed=1, n_jobs=n_jobs
        )

    many, replications = (1, 39) if quick else (2, 4999)
    calibrate(many, 39 if quick else 999)  # starts the workers
    turns = [
        [timed(calibrate, n, replications) for n in (1, many)] for _ in range(1 if quick else 3)
    ]
    one, two = np.median([[seconds for seconds, _ in turn] for turn in turns], axis=0)
    same = all(first.equals(second) for (_, first), (_, second) in turns)
    print(f"A calibration of {one:.1f} s: two jobs give {one / two:.2f}x one. Same answer: {same}")


if __name__ == "__main__":
    parts = {"survivors": survivors, "rows": rows, "jobs": jobs}
    args = options(__doc__, *parts)
    for name, part in parts.items():
        if args.only in (None, name):
            part(args.quick)
