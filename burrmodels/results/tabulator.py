"""From quantities to a table: the steps that every question shares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha
from burrmodels.exceptions import check_choice, warn
from burrmodels.parameters.layout import Layout
from burrmodels.problem.problem import Problem
from burrmodels.problem.question import Question, ask, pop_row_options
from burrmodels.progress import working
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.derived import Derived
from burrmodels.questions.hidden import hidden_hazard, hidden_tail, rests_on_hidden
from burrmodels.questions.table import Table
from burrmodels.results.model import Model, Origin

_COLUMNS = ("estimate", "std_err", "lower", "upper")
_SIDES = ("two-sided", "lower", "upper")


def two_sided_alpha(alpha: Any, side: Any) -> float:
    """Return the alpha of the interval whose ends are the bounds that were asked for."""
    check_choice("side", side, _SIDES)
    alpha = check_alpha(alpha)
    if side != "two-sided" and alpha >= 0.5:
        raise ValueError(f"alpha is {alpha:g}. A one-sided bound needs one below 0.5.")
    return float(alpha if side == "two-sided" else 2 * alpha)


class Tabulator(ABC):
    """What a kind of result must supply, and how a table is made of it."""

    model: Model
    _origin: Origin
    _problem: Problem
    params: pd.Series
    nobs: float
    llf: float
    converged: bool

    #: The keywords that tables take beyond `exog`, `alpha` and `method`.
    _OPTIONS: tuple[str, ...]
    #: The keywords that say whom a table is for, and how its rows are laid out.
    _SETTINGS: tuple[str, ...]

    @abstractmethod
    def _table(
        self, quantities: Quantities, alpha: float, method: Any, wanted: Array, **options: Any
    ) -> Table:
        """Return estimates and intervals, as a batch of one, with at least the `wanted` ends."""

    @abstractmethod
    def _estimate(self, quantities: Quantities) -> Array:
        """Return the estimates alone."""

    @abstractmethod
    def _law(self) -> tuple[Layout, Array]:
        """Return the layout and `theta` of the fitted law."""

    def _adopt(self, origin: Origin) -> None:
        self._origin = origin
        self._problem = origin.problem
        self.model = origin.model
        self.nobs = origin.problem.nobs

    @property
    def _source_frame(self) -> pd.DataFrame | None:
        """The frame that `from_formula` was given, unless this result was stored."""
        return self._origin.frame

    @property
    def _name(self) -> str:
        """What a list of several results calls this one."""
        return type(self.model).__name__

    @property
    def _law_name(self) -> str:
        """What a legend calls the fitted law."""
        layout = self._problem.layout
        mixed = bool(layout.labels) and not layout.labelled
        return layout.family.name + " mixture" * mixed

    def _figures(self) -> tuple[str, pd.Series]:
        """Return a title, and the figures that describe the fitted law."""
        return self._law_name, self.params

    def _interval_labels(self, alpha: float, method: str | None) -> list[str]:
        """Return the headings of an interval's two ends."""
        return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]

    def _in_a_study(self, quantities: Quantities, alpha: float) -> Table:
        """Return the table that a study's own estimator of this kind would give."""
        if quantities.are_parameters:
            quantities = Parameters.of(self._problem.layout)
        return self._table(quantities, alpha, None, np.array(True))

    def _one_sided(self, method: str | None) -> str | None:
        """Return the method whose two-sided interval has the one-sided bounds of `method`."""
        return method

    def _by_default(self, method: str | None, delta: str) -> str | None:
        """Return `method`, or `delta` for a maximum's default, where a profile is too slow."""
        return method

    def _frame(
        self,
        quantities: Quantities,
        index: pd.Index,
        alpha: float,
        method: Any,
        side: str,
        options: Mapping,
    ) -> pd.DataFrame:
        own = isinstance(quantities, Parameters | Derived)
        # A method that has one of these never passes it on, so they only serve as hints.
        hints = [] if own else [name for name in self._SETTINGS if name not in options]
        for keyword in options:
            known = (*hints, "alpha", "method", "side", *self._OPTIONS)
            check_choice("Unexpected keyword", keyword, known)
        alpha = two_sided_alpha(alpha, side)
        if side != "two-sided":
            method = self._one_sided(method)
        if not len(index):
            frame = pd.DataFrame(index=index, columns=list(_COLUMNS), dtype=float)
            frame.attrs["method"] = []
            return frame
        if quantities.kind.scale_free:
            self._require_mean(quantities)
        wanted = np.array([side != "upper", side != "lower"])[:, None, None]
        with working(options.get("progress")):
            table = self._table(quantities, alpha, method, wanted, **options)
        values = np.column_stack([getattr(table, name)[0] for name in _COLUMNS])
        frame = pd.DataFrame(values, index, list(_COLUMNS))
        if side != "two-sided":
            frame["upper" if side == "lower" else "lower"] = quantities.ends()[int(side == "lower")]
        frame.attrs["method"] = table.methods[0].tolist()
        if table.failed is not None:
            frame.attrs.update(failed=table.failed, at_limit=table.at_limit)
        self._warn_if_hidden(quantities)
        return frame

    def _ask(self, options: dict[str, Any], *arguments: Any) -> Question:
        """Read a table's arguments, and take those that lay out its rows from `options`."""
        return ask(self._problem, *arguments, **pop_row_options(options))

    def _band(
        self, quantities: Quantities, index: pd.Index, alpha: float, options: Mapping
    ) -> pd.DataFrame:
        """Return a table that is only to be drawn. `options` may hold `method`."""
        for keyword in options:
            check_choice("Unexpected keyword for this plot", keyword, ("method", *self._OPTIONS))
        rest = dict(options)
        return self._frame(quantities, index, alpha, rest.pop("method", None), "two-sided", rest)

    def _require_mean(self, quantities: Any) -> None:
        index = np.min(quantities.guide(*self._law()).tail_index)
        if not index > 1:
            reason = f"its tail falls as x^-{index:.3g}" if index else "some values are infinite"
            raise ValueError(
                f"The fitted law has no mean, since {reason}, and so no share of the total can be "
                "told. Compare quantiles, or fit a law with a lighter tail if the data allow one."
            )

    def _warn_if_hidden(self, quantities: Quantities) -> None:
        if isinstance(quantities, Parameters | Derived) or (
            self._problem.rows.entry is None and self._problem.rows.until is None
        ):
            return  # A posterior's law takes a search to find.
        rows = self._problem.rows
        law = self._law()
        hidden = hidden_hazard(*law, rows)
        if hidden and rows.entry is not None and rests_on_hidden(*law, hidden, quantities):
            first = rows.entry[rows.count > 0].min()
            warn(
                f"This answer rests on times that truncation hides: the fitted law puts "
                f"{-100 * np.expm1(-hidden):.3g}% of all units before the earliest entry, where "
                f"none could be seen. For the units that reach entry, pass given={first:g} "
                "to a table."
            )
        if tail := hidden_tail(*law, rows):
            warn(
                f"This answer rests on times that truncation hides: the fitted law puts "
                f"{100 * tail:.3g}% of all units after the latest right_truncation, where none "
                "could be seen. The data tell only the shape of the law before that time."
            )
