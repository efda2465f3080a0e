"""Stored results: versioned plain data behind one stable function, `burrmodels._restore`.

A stored file names no internal module, so that moving one never breaks it. To change what is
stored, raise FORMAT and add the step from the old format to `burrmodels.restore`.
"""

from __future__ import annotations

import datetime
import os
import pickle
import stat
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
from scipy import stats

from burrmodels.bayes.priors import Gamma
from burrmodels.censoring.base import Censoring

FORMAT = 4

_TAG = "@"
_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class Tagged(NamedTuple):
    """An object that a higher layer builds from these parts."""

    tag: str
    parts: tuple[Any, ...]


def class_name(cls: type) -> Any:
    """Return the name of one of the package's classes. A user's own is left to pickle."""
    if "_stored_as" in vars(cls):
        return vars(cls)["_stored_as"]
    return cls.__name__ if cls.__module__.startswith("burrmodels.") else cls


def is_scipys_own(value: Any) -> bool:
    """Say whether this is a frozen distribution that SciPy can make again from its name."""
    name = getattr(getattr(value, "dist", None), "name", "")
    return bool(name) and type(value.dist) is type(getattr(stats, name, None))


def _values(column: pd.Series) -> Any:
    own = isinstance(column.dtype, pd.CategoricalDtype | pd.DatetimeTZDtype)
    return column.array if own else column.to_numpy()


def _zone(zone: datetime.tzinfo) -> Any:
    """Return a time zone's name, else its constant offset in seconds, else the zone itself."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    offset = zone.utcoffset(None)
    return name or (zone if offset is None else offset.total_seconds())


def _zoned(utc: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    if isinstance(zone, float):
        zone = datetime.timezone(datetime.timedelta(seconds=zone))
    return utc.tz_localize("UTC").tz_convert(zone)


def encode(value: Any) -> Any:
    """Return `value` as built-in types. What the package does not know is left to pickle."""

    def tagged(tag: str, *parts: Any) -> dict[str, Any]:
        return {_TAG: tag, "parts": [encode(part) for part in parts]}

    if isinstance(value, np.generic):
        return value.item() if value.dtype.kind in "biufU" else tagged("first", np.array([value]))
    if isinstance(value, Tagged):
        return tagged(value.tag, *value.parts)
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
    if isinstance(value, pd.Interval):
        return tagged("interval", value.left, value.right, value.closed)
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return tagged("first", pd.Index([value]))
    if isinstance(value, pd.Period):
        return tagged("period", value.ordinal, value.freqstr)
    if value is pd.NA or value is pd.NaT:
        return tagged("missing", "NA" if value is pd.NA else "NaT")
    if isinstance(value, pd.DatetimeIndex | pd.arrays.DatetimeArray) and value.tz is not None:
        return tagged("zoned", pd.DatetimeIndex(value).tz_convert(None), _zone(value.tz))
    if isinstance(value, pd.Index):
        # Before pandas 2.2, nullable integers would otherwise come out as objects.
        masked = value.dtype.kind in "iub" and not value.hasnans
        plain = value.to_numpy(getattr(value.dtype, "numpy_dtype", None) if masked else None)
        return tagged("index", plain, value.name)
    if isinstance(value, pd.Series):
        return tagged("series", _values(value), value.index, value.name)
    if isinstance(value, pd.Categorical):
        return tagged("categorical", value.codes, value.categories, value.ordered)
    if isinstance(value, pd.DataFrame):
        return tagged("frame", {name: _values(part) for name, part in value.items()}, value.index)
    if isinstance(value, Censoring):
        return tagged("censoring", class_name(type(value)), value._arguments)
    if hasattr(type(value), "_stored"):
        return tagged(*value._stored())
    if isinstance(value, Gamma):
        return tagged("gamma", value.shape, value.rate)
    if type(value).__module__ == "patsy.contrasts":
        return tagged("contrast", type(value).__name__, vars(value))
    if is_scipys_own(value):
        return tagged("scipy", value.dist.name, value.args, value.kwds)
    return value


_DECODERS: dict[str, Callable[..., Any]] = {
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "tuple": lambda *items: items,
    "objects": lambda items: np.fromiter(items, object, len(items)),
    "array": lambda dtype, shape, data: np.frombuffer(data, dtype).reshape(shape).copy(),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "levels": lambda levels, names: pd.MultiIndex.from_arrays(levels, names=names),
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
    "interval": pd.Interval,
    "first": lambda index: index[0],
    "period": lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
    "missing": lambda name: pd.NA if name == "NA" else pd.NaT,
    "zoned": _zoned,
    "series": lambda values, index, name: pd.Series(values, index, name=name),
    "categorical": pd.Categorical.from_codes,
    "frame": lambda columns, index: pd.DataFrame(columns, index=index),
    "gamma": Gamma,
    "contrast": lambda name, arguments: getattr(patsy, name)(**arguments),
    "scipy": lambda name, args, kwds: getattr(stats, name)(*args, **kwds),
}


def decode(value: Any, objects: Mapping[str, Callable[..., Any]]) -> Any:
    """Undo `encode`. `objects` builds what higher layers own; the rest of that stays `Tagged`."""
    if isinstance(value, list):
        return [decode(item, objects) for item in value]
    if not isinstance(value, dict):
        return value
    tag = value[_TAG]
    parts = decode(value["parts"], objects)
    build = _DECODERS.get(tag) or objects.get(tag)
    return Tagged(tag, tuple(parts)) if build is None else build(*parts)


class NewerFormatError(ValueError):
    """A file from a later release."""


def reduce(kind: str, state: dict[str, Any]) -> tuple[Any, ...]:
    """Return the value of `__reduce__` for an object of this kind and state."""
    # The one import that points up: pickle needs the very function that the file will name.
    from burrmodels import _restore

    return _restore, (FORMAT, kind, encode(state))


def check_regular(path: Any) -> None:
    """Refuse a path at which something other than an ordinary, writable file stands."""
    if Path(path).exists() and not Path(path).is_file():
        error = IsADirectoryError if Path(path).is_dir() else ValueError
        raise error(
            f"Cannot write {str(path)!r}: it is not a regular file, and would be replaced by one. "
            "Give a file's path, or pass an open binary file."
        )
    # Replacing a file needs only the right to write in its folder, so its own mode must be read.
    if Path(path).exists() and not (
        os.access(path, os.W_OK) and Path(path).stat().st_mode & _WRITE
    ):
        raise PermissionError(
            f"Cannot write {str(path)!r}: it is read-only. Give another path, or make it writable."
        )


def _copy_access(old: os.stat_result, path: Path) -> None:
    """Give a file the owner, group and mode of the one that it replaces, as far as allowed."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    mode = stat.S_IMODE(old.st_mode)
    # What the old group could do must not pass to another.
    path.chmod(mode if path.stat().st_gid == old.st_gid else mode & ~stat.S_IRWXG)


def write(value: Any, path: Any) -> None:
    """Pickle `value`. A path gets the whole file or keeps what it had."""
    try:
        content = pickle.dumps(value, protocol=4)
    except (pickle.PicklingError, AttributeError) as error:
        raise pickle.PicklingError(
            f"Cannot save an object that pickle cannot find by name: {error}. Define it at the top "
            "of a module; for a prior, give a frozen SciPy distribution such as stats.gamma(2)."
        ) from error
    if hasattr(path, "write"):
        path.write(content)
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write {str(path)!r}: its folder does not exist. Create it."
        )
    check_regular(path)
    old = target.stat() if target.exists() else None
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        # The data must never be readable by more people than the old file's were.
        partial.touch(0o666 if old is None else 0o600, exist_ok=False)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if old is not None:
            _copy_access(old, partial)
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
