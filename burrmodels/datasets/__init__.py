"""Small public data sets. Each is a DataFrame with `time` and a boolean `observed`."""

from importlib.resources import files

import pandas as pd

__all__ = ["load_ball_bearings", "load_insulating_fluid", "load_relief_times", "load_wind_speeds"]


def _load(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(f"{name}.csv").open() as file:
        return pd.read_csv(file).astype({"observed": bool})


def load_ball_bearings() -> pd.DataFrame:
    """Millions of revolutions to failure of 23 deep-groove ball bearings.

    From Lawless (1982), as listed and flagged by EL-Sagheer, Mahmoud and Hasaballah (2020). The
    censoring flags are theirs, and three values differ slightly from other listings.

    Returns
    -------
    DataFrame
        23 rows: `time`, in millions of revolutions, and `observed`, which is False where the time
        is right-censored.

    Examples
    --------
    >>> from burrmodels import datasets
    >>> data = datasets.load_ball_bearings()
    >>> len(data), int(data["observed"].sum())
    (23, 11)
    """
    return _load("ball_bearings")


def load_wind_speeds() -> pd.DataFrame:
    """Daily maximum wind speeds, in knots, at Alexandria on 84 days.

    From the Egyptian Meteorological Authority, as listed and flagged by EL-Sagheer, Mahmoud and
    Hasaballah (2020).

    Returns
    -------
    DataFrame
        84 rows: `time`, which is the speed in knots, and `observed`, which is False where the speed
        is right-censored.

    Examples
    --------
    >>> from burrmodels import datasets
    >>> data = datasets.load_wind_speeds()
    >>> len(data), int(data["observed"].sum())
    (84, 43)
    """
    return _load("wind_speeds")


def load_relief_times() -> pd.DataFrame:
    """Hours to pain relief of 20 patients, all observed.

    From Wingo's work on fitting the Burr XII distribution.

    Returns
    -------
    DataFrame
        20 rows: `time`, in hours, and `observed`, which is True throughout.

    Examples
    --------
    >>> from burrmodels import datasets
    >>> data = datasets.load_relief_times()
    >>> len(data), int(data["observed"].sum())
    (20, 20)
    """
    return _load("relief_times")


def load_insulating_fluid() -> pd.DataFrame:
    """Minutes to breakdown of 19 samples of an insulating fluid at 34 kV, all observed.

    From Nelson (1982).

    Returns
    -------
    DataFrame
        19 rows: `time`, in minutes, and `observed`, which is True throughout.

    Examples
    --------
    >>> from burrmodels import datasets
    >>> data = datasets.load_insulating_fluid()
    >>> len(data), int(data["observed"].sum())
    (19, 19)
    """
    return _load("insulating_fluid")
