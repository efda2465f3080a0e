"""The package's own warnings and errors."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_NOT_KEYWORDS = ("self", "unknown", "positional")

# The package, and the homes of the decorators that stand between its calls.
_NOT_CALLERS = ("burrmodels.", "functools", "contextlib", "numpy._core.", "numpy.core.")

_silent: ContextVar[bool] = ContextVar("silent", default=False)


class BoundaryWarning(UserWarning):
    """The likelihood has no maximum: its supremum lies at an edge of the parameter space.

    Examples
    --------
    >>> import warnings
    >>> from burrmodels import BoundaryWarning, BurrXII
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", BoundaryWarning)
    ...     BurrXII([3.0, 4.0, 6.0, 11.0], fixed={"scale": 1}).fit().boundary
    'pareto'
    """


class InsufficientDataError(ValueError):
    """The data are valid, but too thin for the likelihood to have a finite supremum.

    Examples
    --------
    >>> from burrmodels import InsufficientDataError, TypeI, Weibull
    >>> try:
    ...     Weibull([], censoring=TypeI(10, time=5)).fit()
    ... except InsufficientDataError:
    ...     print("no failures")
    no failures
    """


class CallError(ValueError, TypeError):
    """A wrongly spelt call, which callers may expect as either kind of error."""


class NoSimulationError(ValueError):
    """Samples like the data cannot be drawn, or none of them can be fitted."""


class NotAvailableError(ValueError, NotImplementedError):
    """A member that the chosen method cannot give."""


@contextmanager
def silently() -> Iterator[None]:
    """Issue none of the package's warnings. Unlike Python's filters, this holds for one thread."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the first caller outside this package."""
    if _silent.get():
        return
    frame = sys._getframe(1)
    level = 2
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_NOT_CALLERS):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


def check_choice(argument: str, value: object, choices: Iterable[str]) -> None:
    """Raise a ValueError, with the nearest spelling, unless `value` is one of `choices`."""
    options = list(choices)
    if isinstance(value, str) and value in options:
        return
    close = get_close_matches(str(value), options, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(map(repr, options)) or "(there are none)"
    raise ValueError(f"{argument}: {value!r} is unknown. Use one of {listed}.{hint}")


def refuse_keywords(
    name: str, unknown: Mapping[str, object], function: Callable[..., object]
) -> None:
    """Raise on the first of `unknown`, with the nearest keyword that `function` does take."""
    for keyword in unknown:
        known = [
            each for each in inspect.signature(function).parameters if each not in _NOT_KEYWORDS
        ]
        try:
            check_choice(f"Unexpected keyword for {name}", keyword, known)
        except ValueError as error:
            raise CallError(str(error)) from None
