"""The results of a simulation study."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.censoring.inputs import read_count
from burrmodels.exceptions import check_choice
from burrmodels.plots.canvas import finish, panels, plain
from burrmodels.results.summary import Block, LifetimeSummary
from burrmodels.simulation.samples import unpack
from burrmodels.studies.block import FIELDS
from burrmodels.studies.design import Design

_LEVELS = ["plan", "estimator", "quantity"]
_PRINTED = {"mean": "mean", "arb": "ARB", "mse": "MSE", "lower": "lower", "upper": "upper"}
_PRINTED |= {"length": "length", "coverage": "coverage", "failed": "failed"}
_PLOTTED = {"mse": "Mean squared error", "length": "Mean interval length"}
# About so many letters fit beside one of two stacked panels.
_LABEL_WIDTH = 27


@np.errstate(all="ignore")
def _statistics(values: Array, truth: Array) -> dict[str, Array]:
    """Reduce (estimator, field, replication, quantity) over the replications with an estimate.

    `truth` has a row for each replication, or one for all.
    """
    estimate, lower, upper, _ = values.swapaxes(0, 1)
    finite = np.isfinite(estimate)
    # A parameter that ran off has no estimate, but can have an interval.
    judged = ~np.isnan(lower) & ~np.isnan(upper)
    bounded = finite & judged

    def average(x: Array, over: Array) -> Array:
        return np.where(over, x, 0.0).sum(axis=1) / over.sum(axis=1)

    mean = average(estimate, finite)
    true = average(truth, finite) if len(truth) > 1 else np.broadcast_to(truth, mean.shape)
    coverage = average((lower <= truth) & (truth <= upper), judged)
    return {
        "true": true,
        "mean": mean,
        "bias": mean - true,
        "arb": np.abs((mean - true) / true),
        "mse": average((estimate - truth) ** 2, finite),
        "lower": average(lower, bounded),
        "upper": average(upper, bounded),
        "length": average(upper - lower, bounded),
        "coverage": coverage,
        "mcse_mean": np.sqrt(
            average((estimate - mean[:, None]) ** 2, finite) / (finite.sum(axis=1) - 1)
        ),
        "mcse_coverage": np.sqrt(coverage * (1 - coverage) / judged.sum(axis=1)),
        "failed": (~finite).sum(axis=1),
    }


class Study:
    """The result of `monte_carlo`.

    Attributes
    ----------
    table : DataFrame
        One row for each plan, estimator and quantity. `failed` counts the replications without
        a finite estimate. `coverage` is over every interval, and the other columns over the rest.
    estimates : DataFrame
        Every replication's `estimate, lower, upper`, and whether it is `flagged`: at a limit,
        or from a posterior that did not converge.
    truths : DataFrame
        The true value of every quantity in each replication. If it was drawn from a prior, the
        table's `true` is its mean.

    Examples
    --------
    >>> from burrmodels import TypeII, Weibull, monte_carlo
    >>> plans = {"A": TypeII(60, 40), "B": TypeII(60, 50)}
    >>> study = monte_carlo(Weibull, {"c": 2, "scale": 1}, plans=plans, replications=50, seed=1)
    >>> study.table.xs("scale", level="quantity")[["true", "mean", "failed"]].round(1)
                    true  mean  failed
    plan estimator
    A    ML          1.0   1.0       0
    B    ML          1.0   1.0       0
    """

    def __init__(
        self,
        design: Design,
        estimators: list[Any],
        values: dict[Any, Array],
        truths: dict[Any, Array] | None,
    ):
        self._truths = truths or {plan: design.true_values(plan) for plan in values}
        self._design = design
        self._estimators = estimators
        self._values = values

    def _index(self, plan: Any, *more: Any) -> pd.MultiIndex:
        names = self._design.names(plan)
        labels = (pd.Index(each, tupleize_cols=False) for each in ([plan], self._estimators, names))
        return pd.MultiIndex.from_product(
            [*labels, *more], names=[*_LEVELS, *["replication"] * len(more)]
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """Bias, mean squared error, interval length and coverage."""
        frames = []
        for plan, values in self._values.items():
            truth = self._truths[plan]
            columns = {name: column.ravel() for name, column in _statistics(values, truth).items()}
            frames.append(pd.DataFrame(columns, self._index(plan)))
        return _in_order(pd.concat(frames))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Every replication, indexed by plan, estimator, quantity and replication."""
        frames = [
            pd.DataFrame(
                values.transpose(0, 3, 2, 1).reshape(-1, len(FIELDS)),
                self._index(plan, range(self._design.replications)),
                FIELDS,
            )
            for plan, values in self._values.items()
        ]
        frame = _in_order(pd.concat(frames))
        return frame.assign(flagged=frame["flagged"] == 1)

    @cached_property
    def truths(self) -> pd.DataFrame:
        """The true values, indexed by plan and replication."""
        count = self._design.replications
        frames = {
            plan: pd.DataFrame(
                np.resize(truth, (count, truth.shape[1])), None, self._design.names(plan)
            )
            for plan, truth in self._truths.items()
        }
        plans = pd.Index(list(frames), tupleize_cols=False)
        index = pd.MultiIndex.from_product([plans, range(count)], names=["plan", "replication"])
        return pd.concat(frames.values()).set_axis(index)

    def sample(self, plan: Any, replication: int) -> Any:
        """Return the data of one replication, to look at or to fit by hand.

        Parameters
        ----------
        plan : label
            The plan's key in the `plans` that `monte_carlo` was given.
        replication : int
            Its number, counted from 0, as in `estimates`.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, as from a model's `simulate`.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull, monte_carlo
        >>> plans = {"A": TypeII(60, 40), "B": TypeII(60, 50)}
        >>> study = monte_carlo(Weibull, {"c": 2, "scale": 1}, plans=plans, replications=50, seed=1)
        >>> endog, censoring = study.sample("A", 7)
        >>> Weibull(endog, censoring=censoring)
        <Weibull: 60 units, censoring=TypeII(n=60, failures=40)>
        """
        design = self._design
        if (
            plan not in design.plans
            or read_count("replication", replication, 0) >= design.replications
        ):
            raise ValueError(
                f"There is no replication {replication} of plan {plan!r}. The plans are "
                f"{list(design.plans)}, and replications count from 0 to {design.replications - 1}."
            )
        within = replication % design.sizes[plan]
        rows = design.draw(plan, replication - within).take(slice(within, within + 1))
        return unpack(design.law(plan).layout, design.plans[plan], rows)

    def summary(self) -> LifetimeSummary:
        """Return a table for each quantity, with a row for each estimator and plan.

        Returns
        -------
        Summary
            statsmodels' kind, which prints as text, HTML or LaTeX. The columns are the mean
            estimate, its absolute relative bias and mean squared error, the intervals' mean ends,
            length and coverage, and the replications that failed.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull, monte_carlo
        >>> plans = {"A": TypeII(60, 40), "B": TypeII(60, 50)}
        >>> study = monte_carlo(Weibull, {"c": 2, "scale": 1}, plans=plans, replications=50, seed=1)
        >>> [table.title for table in study.summary().tables]
        ['Weibull: c, true value 2', 'Weibull: scale, true value 1']
        """
        design = self._design
        blocks = []
        for quantity, part in self.table.groupby(level="quantity", sort=False):
            frames = []
            for estimator, rows in part.groupby(level="estimator", sort=False):
                plans = rows.index.get_level_values("plan")
                frame = rows[list(_PRINTED)].rename(columns=_PRINTED)
                frame.insert(0, "n", [design.plans[plan].n for plan in plans])
                frames.append(frame.set_axis([f"{estimator}  {plan}" for plan in plans]))
            true = "mean true value" if design.priors else "true value"
            title = f"{design.model.__name__}: {quantity}, {true} {part['true'].iloc[0]:.5g}"
            blocks.append(Block.of_frame(pd.concat(frames), title, digits=4))
        notes = [
            f"{design.replications} replications a plan; {100 - 100 * design.alpha:g}% intervals. "
            "ARB is the absolute relative bias. Replications without a finite estimate are counted "
            "under failed. Coverage is over every interval, and the other columns over the rest."
        ]
        for number, estimator in enumerate(self._estimators):
            flagged = sum((v[number, 3] == 1).any(axis=1).sum() for v in self._values.values())
            open_ = sum(
                (np.isfinite(v[number, 0]) & np.isnan(v[number, 1])).any(axis=1).sum()
                for v in self._values.values()
            )
            if flagged:
                notes.append(
                    f"{estimator}: {flagged} replications were at a limit or did not converge."
                )
            if open_:
                notes.append(
                    f"{estimator}: coverage leaves out {open_} estimates without an interval."
                )
        return LifetimeSummary(blocks, notes)

    def paper_table(
        self,
        cell: str = "{mean:.4f} ({mse:.4f})",
        rows: str | Sequence[str] = "plan",
        columns: str | Sequence[str] = "estimator",
    ) -> pd.DataFrame:
        """Return the results as papers print them, ready for `to_latex`.

        Parameters
        ----------
        cell : str
            A format of any columns of `table`, such as ``"{arb:.3f} ({mse:.3f})"``.
        rows, columns : str or list of str
            Among "plan", "estimator" and "quantity". Any other makes the outer blocks of rows.

        Returns
        -------
        DataFrame
            Of strings, in the study's own order. A quantity that a plan lacks is blank.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull, monte_carlo
        >>> study = monte_carlo(Weibull, {"c": 2, "scale": 1}, plans={"A": TypeII(50, 30)}, seed=1)
        >>> study.paper_table("{mean:.1f} ({mse:.2f})").loc["scale"]
        estimator          ML
        plan
        A          1.0 (0.01)
        """
        down, across = ([each] if isinstance(each, str) else list(each) for each in (rows, columns))
        for level in down:
            check_choice("rows", level, _LEVELS)
        for level in across:
            check_choice("columns", level, [name for name in _LEVELS if name not in down])
        down = [name for name in _LEVELS if name not in down + across] + down
        try:
            texts = [cell.format(**row) for row in self.table.to_dict("records")]
        except (KeyError, IndexError, ValueError, AttributeError) as error:
            raise ValueError(
                f"cell: cannot use {cell!r} ({error!r}). Give a format such as '{{mean:.4f}}', of "
                f"the columns {', '.join(self.table)}."
            ) from None
        cells = pd.Series(texts, self.table.index).reorder_levels(down + across)
        # The index is coded in the study's order, so sorting its codes keeps that order.
        order = np.lexsort([cells.index.codes[i] for i in reversed(range(len(_LEVELS)))])
        table = cells.iloc[order].unstack(across).fillna("")
        if len(across) > 1:
            table = table.iloc[:, np.lexsort(table.columns.codes[::-1])]
        return table

    def plot(self, quantity: str | None = None, ax: Any = None) -> Any:
        """Draw the mean squared error and the interval length across the plans.

        Parameters
        ----------
        quantity : str, optional
            The default is the first parameter.
        ax : Axes or pair of Axes, optional
            Where to draw. A single Axes is divided in two.

        Returns
        -------
        matplotlib.axes.Axes
            `ax`, or an array of the two new Axes.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull, monte_carlo
        >>> plans = {"A": TypeII(60, 40), "B": TypeII(60, 50)}
        >>> study = monte_carlo(Weibull, {"c": 2, "scale": 1}, plans=plans, replications=50, seed=1)
        >>> [ax.get_ylabel() for ax in study.plot("scale")]
        ['Mean squared error, scale', 'Mean interval length, scale']
        """
        names = self.table.index.unique("quantity")
        check_choice("quantity", names[0] if quantity is None else quantity, names)
        quantity = names[0] if quantity is None else quantity
        part = self.table.xs(quantity, level="quantity")
        drawn, returned = panels(ax, len(_PLOTTED))
        for (column, label), panel in zip(_PLOTTED.items(), drawn, strict=True):
            for estimator, rows in part.groupby(level="estimator", sort=False):
                plans = [plain(plan) for plan in rows.index.get_level_values("plan")]
                panel.plot(plans, rows[column].to_numpy(), "o-", ms=4, label=plain(estimator))
            panel.tick_params("x", labelrotation=90 if sum(map(len, plans)) > 60 else 0)
            finish(panel, "Plan", textwrap.fill(f"{label}, {quantity}", _LABEL_WIDTH))
        return returned

    def __repr__(self) -> str:
        design = self._design
        return (
            f"<Study of {design.model.__name__}: plans {list(design.plans)}, "
            f"estimators {self._estimators}, {design.replications} replications>"
        )

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.4g}".format)

    def __reduce__(self) -> tuple[Any, ...]:
        design = vars(self._design) | {"model": storage.class_name(self._design.model)}
        design["functions"] = dict.fromkeys(self._design.functions)
        return storage.reduce(
            "study",
            {
                "design": design,
                "estimators": self._estimators,
                "values": self._values,
                "truths": self._truths,
            },
        )


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the user's order, and code the index in it so that partial look-ups are fast."""
    codes, levels = zip(
        *(pd.factorize(frame.index.get_level_values(i)) for i in range(frame.index.nlevels)),
        strict=True,
    )
    return frame.set_axis(pd.MultiIndex(levels, codes, names=frame.index.names))
