"""The errors that volgear raises for bad input."""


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
