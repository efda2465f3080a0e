"""Stored results: versioned plain data behind one stable function, `burrmodels._restore`.

A stored file names no internal module, so that moving one never breaks it. To change what is
stored, raise FORMAT and add the step from the old format to `_MIGRATIONS`.
"""

from __future__ import annotations

import os
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from burrmodels.bayes.priors import Gamma
from burrmodels.censoring.base import Censoring

FORMAT = 1

#: From each old format to the next: (kind, plain data) -> plain data.
_MIGRATIONS: dict[int, Callable[[str, Any], Any]] = {}

#: The package's model classes by name, and the function that rebuilds each kind of stored
#: object. The layers above fill both.
MODELS: dict[Any, Any] = {}
KINDS: dict[str, Callable[[dict[str, Any]], Any]] = {"model": lambda state: state["model"]}

_TAG = "@"


def _censoring_classes(base: Any = Censoring) -> dict[Any, Any]:
    found = {base.__name__: base} if base.__module__.startswith("burrmodels.") else {}
    for subclass in base.__subclasses__():
        found |= _censoring_classes(subclass)
    return found


def class_name(cls: type, known: dict[str, Any]) -> Any:
    """A user's own class is left to pickle, which finds it by its module."""
    return cls.__name__ if known.get(cls.__name__) is cls else cls


def find_class(name: Any, known: dict[str, Any]) -> Any:
    """Undo `class_name`."""
    return known[name] if isinstance(name, str) else name


def encode(value: Any) -> Any:
    """Return `value` as built-in types. What the package does not know is left to pickle."""

    def tagged(tag: str, *parts: Any) -> dict[str, Any]:
        return {_TAG: tag, "parts": [encode(part) for part in parts]}

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return value.item()
    if isinstance(value, dict):
        return tagged("dict", list(value), list(value.values()))
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return tagged("tuple", *value)
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "O":
            return tagged("objects", value.tolist())
        return tagged("array", value.dtype.str, value.shape, value.tobytes())
    if isinstance(value, pd.RangeIndex):
        return tagged("range", value.start, value.stop, value.step, value.name)
    if isinstance(value, pd.MultiIndex):
        levels = [value.get_level_values(i) for i in range(value.nlevels)]
        return tagged("levels", levels, list(value.names))
    if isinstance(value, pd.Index):
        return tagged("index", value.to_numpy(), value.name)
    if isinstance(value, pd.Categorical):
        return tagged("categorical", value.codes, value.categories, value.ordered)
    if isinstance(value, pd.DataFrame):
        columns = {
            name: part.array if isinstance(part.dtype, pd.CategoricalDtype) else part.to_numpy()
            for name, part in value.items()
        }
        return tagged("frame", columns, value.index)
    if isinstance(value, Censoring):
        return tagged("censoring", class_name(type(value), _censoring_classes()), value._arguments)
    if isinstance(value, Gamma):
        return tagged("gamma", value.shape, value.rate)
    if hasattr(value, "_from_state") and hasattr(value, "family"):
        return tagged("model", class_name(type(value), MODELS), value._state())
    name = getattr(getattr(value, "dist", None), "name", "")
    if name and type(value.dist) is type(getattr(stats, name, None)):
        return tagged("scipy", name, value.args, value.kwds)
    return value


_DECODERS: dict[str, Callable[..., Any]] = {
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "tuple": lambda *items: items,
    "objects": lambda items: np.fromiter(items, object, len(items)),
    "array": lambda dtype, shape, data: np.frombuffer(data, dtype).reshape(shape).copy(),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "levels": lambda levels, names: pd.MultiIndex.from_arrays(levels, names=names),
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
    "categorical": pd.Categorical.from_codes,
    "frame": lambda columns, index: pd.DataFrame(columns, index=index),
    "censoring": lambda cls, arguments: find_class(cls, _censoring_classes())(**arguments),
    "gamma": Gamma,
    "model": lambda cls, state: find_class(cls, MODELS)._from_state(state),
    "scipy": lambda name, args, kwds: getattr(stats, name)(*args, **kwds),
}


def decode(value: Any) -> Any:
    """Undo `encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if isinstance(value, dict):
        return _DECODERS[value[_TAG]](*decode(value["parts"]))
    return value


class NewerFormatError(ValueError):
    """A file from a later release."""


def _restore(version: int, kind: str, data: Any) -> Any:
    """Rebuild a stored object. Its name and signature are part of the format."""
    if version > FORMAT:
        raise NewerFormatError(
            f"This {kind} was saved in format {version}, but this release of burrmodels reads "
            f"formats up to {FORMAT}. Upgrade burrmodels to open it."
        )
    for old in range(version, FORMAT):
        data = _MIGRATIONS[old](kind, data)
    return KINDS[kind](decode(data))


_restore.__module__ = "burrmodels"


def reduce(kind: str, state: dict[str, Any]) -> tuple[Any, ...]:
    """Return the value of `__reduce__` for an object of this kind and state."""
    return _restore, (FORMAT, kind, encode(state))


def write(value: Any, path: Any) -> None:
    """Pickle `value`. A path gets the whole file or keeps what it had."""
    content = pickle.dumps(value, protocol=4)
    if hasattr(path, "write"):
        path.write(content)
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write {str(path)!r}: its folder does not exist. Create it."
        )
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read(path: Any) -> Any:
    """Unpickle a file, and say plainly if it is damaged."""
    content = path.read() if hasattr(path, "read") else Path(path).read_bytes()
    try:
        return pickle.loads(content)
    except NewerFormatError:
        raise
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"Cannot open {str(path)!r}, since it needs code that is not here: {error}. "
            "Import or define that first."
        ) from error
    except Exception as error:
        raise ValueError(
            f"Cannot open {str(path)!r}: it is truncated, damaged, or not a burrmodels file "
            f"({type(error).__name__}: {error}). Restore it from a copy, or create it again."
        ) from error
