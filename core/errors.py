"""The errors that volgear raises for bad input, and its warnings of doubtful input."""

import sys
import warnings


class VolgearError(Exception):
    """Base of every error caused by a user's data, settings or code."""


class DataError(VolgearError, ValueError):
    """Data that cannot be read, or that contradicts what it was said to be."""


class ShortSampleError(DataError):
    """Too few rows for what was asked."""


class SettingError(VolgearError, ValueError):
    """An argument of the wrong type, range or unit."""


class SimulationError(VolgearError):
    """A strategy, gearing rule or risk model gave an answer that cannot be used."""


class VolgearWarning(UserWarning):
    """Input that was used as it stands, but is probably not what was meant."""


def warn(message: str) -> None:
    """Give a `VolgearWarning`, at the user's line that led to it."""
    level, frame = 1, sys._getframe()
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("volgear."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, VolgearWarning, stacklevel=level)
