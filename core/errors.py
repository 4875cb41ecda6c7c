"""The errors that volgear raises for bad input, and its warnings of doubtful input."""

import sys
import warnings


class VolgearError(Exception):
    """Base of every error caused by a user's data, settings or code.

    >>> import volgear as vg
    >>> try:
    ...     vg.load("no such file.csv")
    ... except vg.VolgearError as error:
    ...     print(type(error).__name__)
    DataError
    """


class DataError(VolgearError, ValueError):
    """Data that cannot be read, or that contradicts what it was said to be.

    >>> import pandas as pd, volgear as vg
    >>> try:
    ...     vg.load(pd.DataFrame({"date": ["2024-01-02", "2024-01-03"], "a": ["1", "x1"]}))
    ... except vg.DataError as error:
    ...     print(type(error).__name__)
    DataError
    """


class ShortSampleError(DataError):
    """Too few rows for what was asked.

    >>> import volgear as vg
    >>> try:
    ...     vg.DCC().fit(vg.sample_data().select(start="2018-12"))
    ... except vg.ShortSampleError as error:
    ...     print(type(error).__name__)
    ShortSampleError
    """


class SettingError(VolgearError, ValueError):
    """An argument of the wrong type, range or unit.

    >>> import volgear as vg
    >>> try:
    ...     vg.ExAnte(10)
    ... except vg.SettingError as error:
    ...     print(type(error).__name__)
    SettingError
    """


class SimulationError(VolgearError):
    """A strategy, gearing rule or risk model gave an answer that cannot be used.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> try:
    ...     vg.backtest(data, vg.Portfolio(vg.FixedWeights({"SP500": 0.0})))
    ... except vg.SimulationError as error:
    ...     print(type(error).__name__)
    SimulationError
    """


class VolgearWarning(UserWarning):
    """Input that was used as it stands, but is probably not what was meant.

    >>> import warnings
    >>> import volgear as vg
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", vg.VolgearWarning)  # for a job that nobody watches
    ...     data = vg.sample_data()
    """


def warn(message: str) -> None:
    """Give a `VolgearWarning`, at the user's line that led to it."""
    level, frame = 1, sys._getframe()
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("volgear."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, VolgearWarning, stacklevel=level)
