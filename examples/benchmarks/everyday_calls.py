"""Time the calls that follow a fit: against the first release, and as the data grow.

It needs the project's git history, from which it takes that release.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import tracemalloc
from pathlib import Path
from typing import Any, NamedTuple

import everyday_cases as cases
import numpy as np
from common import options, timed

import burrmodels as bm

RELEASE = "50c15b9"
HERE = Path(__file__).resolve()

# If thrice the refits take less than this many times as long, noise would set the slope.
GROWTH = 1.5


class Row(NamedTuple):
    """A case, and how often to time it. The release makes only `some` of its `every` refits."""

    case: str
    model: str | None = None
    turns: int = 3
    some: int | None = None
    every: int = 1999


FORECASTS = {
    "forecast_six_rows": 199,
    "forecast_fleet": 19,
    "forecast_rows": 199,
    "predict_rows": 99,
}
ROWS = [
    *(Row(case, m, 1, some) for case, some in FORECASTS.items() for m in ("Weibull", "BurrXII")),
    Row("goodness_weighted", "Weibull", 1),
    Row("goodness_regression", None, 2, 49, 999),
    Row("plot_at_limit"),
    Row("own_rows_at_limit", turns=2),
    Row("profile_near_limit", turns=5),
    Row("posterior_summary"),
    Row("comparison"),
    Row("formula_fit", turns=15),
]


def measure(case: str, model: str | None, keywords: dict, **sizes: int) -> float:
    """Return the seconds of one call on a new result, or the median of many if it is quick."""
    given: dict[str, Any] = sizes | ({} if model is None else {"model": getattr(bm, model)})
    seconds: list[float] = []
    while not seconds or (sum(seconds) < 0.05 and case != "posterior_summary"):
        call = getattr(cases, case)(**given)
        seconds.append(timed(lambda call=call: call(**keywords))[0])
    return float(np.median(seconds))


class Worker:
    """A process that measures with the package in `tree`."""

    def __init__(self, tree: Path):
        environment = os.environ | {"PYTHONPATH": str(tree), "MPLBACKEND": "Agg"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, HERE, "--only", "worker"]
        self.process: Any = subprocess.Popen(command, env=environment, **pipes)
        self.ask("plot_at_limit", None, {}, n=200)  # loads what is imported late

    def ask(self, *arguments: Any, **sizes: int) -> float:
        print(json.dumps([arguments, sizes]), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def serve() -> None:
    for line in sys.stdin:
        arguments, sizes = json.loads(line)
        print(measure(*arguments, **sizes), flush=True)


def released_seconds(release: Worker, row: Row) -> float:
    if row.some is None:
        return release.ask(row.case, row.model, {})
    few, more = (
        release.ask(row.case, row.model, {"replications": n}) for n in (row.some, 3 * row.some)
    )
    if more < GROWTH * few:
        return release.ask(row.case, row.model, {})
    return more + (more - few) / (2 * row.some) * (row.every - 3 * row.some)


def against_release(quick: bool) -> None:
    if quick:
        print(f"formula_fit: {measure('formula_fit', None, {}):.3g} s")
        return
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parents[2])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
        ours, release = Worker(HERE.parents[2]), Worker(Path(tree))
        for row in ROWS:
            # Taking turns spreads the machine's changes of speed evenly.
            turns = [
                (ours.ask(row.case, row.model, {}), released_seconds(release, row))
                for _ in range(row.turns)
            ]
            now, before = np.median(turns, axis=0)
            note = "" if row.some is None else ", extrapolated"
            label = " ".join(filter(None, row[:2]))
            print(
                f"{label}: {now:.3g} s against {before:.3g} s{note}: {before / now:.1f}x",
                flush=True,
            )
        for worker in (ours, release):
            worker.process.communicate()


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


def peak_bytes(call: cases.Call) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows(quick: bool) -> None:
    for label, (prepare, n) in list(cases.GROWING.items())[: 1 if quick else None]:
        sizes = (n // 100, n // 10) if quick else (n, 10 * n)
        seconds = np.min([[timed(prepare(size))[0] for size in sizes] for _ in range(2)], axis=0)
        memory = [peak_bytes(prepare(size)) for size in sizes]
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
    parts = {"release": against_release, "survivors": survivors, "rows": rows, "jobs": jobs}
    args = options(__doc__, *parts, "worker")
    if args.only == "worker":
        serve()
    for name, part in parts.items():
        if args.only in (None, name):
            part(args.quick)
