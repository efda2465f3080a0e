"""What every censoring object can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from burrmodels._types import Array, Seed
from burrmodels.censoring.inputs import Column, check_times, read_column
from burrmodels.censoring.rows import Rows


class Clock(Protocol):
    """A lifetime law, as much of it as a plan needs: H(T) is a unit exponential."""

    def cumulative_hazard(self, time: Any) -> Array:
        """Return H(time)."""

    def time(self, hazard: Any) -> Array:
        """Return the time at which H has the given value."""


class Sample(NamedTuple):
    """Simulated data, ready for a model's constructor."""

    endog: Array
    censoring: Censoring


class Rule(NamedTuple):
    """A test stops at failure `before` up to `time`, and from then on at failure `after`."""

    removals: tuple[int, ...] | None
    before: float
    time: float = np.inf
    after: int = 0


class Censoring(ABC):
    """An immutable description of how lifetimes were, or will be, observed.

    A subclass passes its constructor's arguments to `_set`, which gives it its attributes,
    equality, `repr` and stored form.
    """

    #: The number of units, where the object knows it.
    n: Any = None

    #: Whether the model has the further parameter `phi`. It is for users; the code asks for parts.
    koziol_green = False

    #: The most tests that planning simulates.
    _planning_tests = 100_000

    #: Whether some failures of a life test are only counted, and so are not in `endog`.
    _counts_failures = False

    _arguments: dict[str, Any]

    @property
    def _units(self) -> Any:
        """The number of units, where `n` may count groups of them."""
        return self.n

    def _set(self, **arguments: Any) -> None:
        self.__dict__.update(arguments, _arguments=arguments)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable. Construct a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _key(self) -> tuple[Any, ...]:
        values = self._arguments.items()
        return type(self), *(
            (k, v.tobytes() if isinstance(v, np.ndarray) else v) for k, v in values
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Censoring) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _show(self, name: str, value: Any) -> str:
        if isinstance(value, np.ndarray):
            return f"<{len(value)} values>"
        return repr(list(value) if isinstance(value, tuple) else value)

    def _shown(self) -> dict[str, str]:
        return {k: self._show(k, v) for k, v in self._arguments.items() if v is not None}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v}' for k, v in self._shown().items())})"

    def _repr_html_(self) -> str:
        return pd.Series(self._shown(), name=type(self).__name__).to_frame().to_html()

    def _check_endog(self, endog: Column) -> None:
        """Refuse times that are no times at all."""
        check_times(endog)

    @abstractmethod
    def _rows(self, endog: Column) -> Rows:
        """Check valid times against this object, and return their rows."""

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        """Simulate `size` samples. The clock's parameters are numbers, (size, 1) or (1, n)."""
        raise ValueError(
            f"plan: {self!r} describes data already seen, not how to censor new data. Use "
            "Complete(n), KoziolGreen(n=...), or a life test such as TypeI(n, time)."
        )

    def _times_drawn(self, clock: Clock) -> float:
        """Return about how many times `_sample` draws for one sample, without drawing them."""
        return self.n or 0

    def _rule(self) -> Rule | None:
        """Return the plan in the form that planning integrates. Without one, it simulates."""
        return None

    def _bounded(self) -> bool:
        """Say whether the test ends by a fixed time, however late the failures come."""
        return False

    def _unpack(self, rows: Rows) -> Sample:
        """Return one sample from `_sample` as a user would have recorded it."""
        return Sample(rows.lower[0, rows.exact[0] & (rows.count[0] > 0)], self)

    def _check_complete(self, lifetimes: Array) -> None:
        if self.n is not None and len(lifetimes) != self._units:
            raise ValueError(
                f"lifetimes has {len(lifetimes)} times, but {self!r} has {self._units} units. "
                "Give one for each unit, or correct the plan."
            )

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Return what a life test would have seen of a complete sample. See `TypeII.censor`."""
        raise ValueError(
            f"{self!r} has no rule by which to censor given lifetimes. Use a life test, such as "
            "TypeI(n, time) or Progressive(removals), or a model's simulate."
        )

    def expand(self, endog: Any) -> pd.DataFrame:
        """Return the rows that the likelihood sees.

        Parameters
        ----------
        endog : array_like
            The times, as a model's constructor takes them.

        Returns
        -------
        DataFrame
            `count` units failed in (`lower`, `upper`]. Equal ends are an exact time, and an
            infinite `upper` is right censoring.

        Examples
        --------
        >>> from burrmodels import TypeII
        >>> TypeII(5, failures=2).expand([0.7, 0.4])
           lower  upper  count
        0    0.4    0.4      1
        1    0.7    0.7      1
        2    0.7    inf      3
        """
        return self._read_rows(endog).to_frame()

    def _read_rows(self, endog: Any) -> Rows:
        times = read_column("endog", endog)
        self._check_endog(times)
        return self._rows(times)
