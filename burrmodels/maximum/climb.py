"""Run the optimiser on a model's objective, in the chart that suits lifetimes."""

from __future__ import annotations

from functools import partial
from typing import Any

from burrmodels._types import Array
from burrmodels.likelihood.objective import Objective
from burrmodels.maximum.chart import PivotChart
from burrmodels.maximum.optimiser.newton import Optimum, maximise
from burrmodels.maximum.optimiser.step import Evaluation


def climb(
    objective: Objective, start: Array, samples: Array | None = None, **options: Any
) -> Optimum:
    """Climb from each row of `start` to the nearest peak, or along a ridge to its end.

    Parameters
    ----------
    start : (B, p)
        The points to start from.
    samples : (B,), optional
        The sample that each is for. By default row i is for sample i.
    **options
        Those of `maximise`.
    """

    def evaluate(theta: Array, problems: Array) -> Evaluation:
        own = problems if samples is None else samples[problems]
        return Evaluation(theta, *objective.derivatives(theta, own))

    return maximise(evaluate, partial(PivotChart.about, objective.layout), start, **options)
