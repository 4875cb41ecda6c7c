"""Checks of users' arguments, each with an error that names the argument and the remedy."""

import difflib
import math
import sys
from collections.abc import Iterable, Sequence
from numbers import Integral, Real

from volgear.core.errors import SettingError


def check_number(
    name: str, value: object, *, low: float = 0.0, high: float = math.inf, positive: bool = False
) -> float:
    """A finite number from `low` to `high`; with `positive`, also above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SettingError(f"{name} must be a finite number, not {brief(value)}")
    number = float(value)
    if positive and number <= 0:
        raise SettingError(f"{name} must be above 0, not {number:g}")
    if number < low:
        raise SettingError(f"{name} must be at least {low:g}, not {number:g}")
    if number > high:
        raise SettingError(f"{name} must be at most {high:g}, not {number:g}")
    return number


def check_rate(name: str, value: object, *, low: float = 0.0, positive: bool = False) -> float:
    """An annual rate as a decimal. Anything above 100% is taken for a slip of units."""
    rate = check_number(name, value, low=low, positive=positive)
    if abs(rate) > 1:
        raise SettingError(
            f"{name} is {rate:g}, which means {rate:.0%} a year. Rates are decimals: "
            f"write {rate / 100:g} for {rate:g}%"
        )
    return rate


def check_count(name: str, value: object, *, low: int = 1, high: float = sys.maxsize) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise SettingError(f"{name} must be a whole number, not {brief(value)}")
    if int(value) < low:
        raise SettingError(f"{name} must be at least {low}, not {value}")
    if int(value) > high:
        raise SettingError(f"{name} must be at most {high:,}, not {brief(value)}")
    return int(value)


def check_seed(seed: object) -> int:
    """A whole number from 0, of any size."""
    return check_count("seed", seed, low=0, high=math.inf)


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """One of a fixed set of words."""
    options = list(choices)
    if not isinstance(value, str) or value not in options:
        raise SettingError(
            f"{name} must be one of {', '.join(options)}, not {brief(value)}"
            f"{suggest(str(value), options)}"
        )


def check_type(name: str, value: object, kind: type, example: str, called: str = "") -> None:
    """An instance of `kind`; `example` shows one. `called` is what users know it as."""
    if isinstance(value, kind):
        return
    if isinstance(value, type) and issubclass(value, kind):
        raise SettingError(f"{name} is the class {value.__name__}: write {value.__name__}(...)")
    called = called or kind.__name__
    raise SettingError(f"{name} must be a {called}, such as {example}, not {brief(value)}")


def check_known(name: str, wanted: Iterable[object], assets: Sequence[str]) -> None:
    """Names that are all among `assets`."""
    known = set(assets)
    unknown = [asset for asset in map(str, wanted) if asset not in known]
    if unknown:
        hint = suggest(unknown[0], assets) or f". The data has {some(assets)}"
        raise SettingError(f"{name} names {some(unknown)}, not in the data{hint}")


def suggest(word: str, options: Iterable[str]) -> str:
    """A closing ". Did you mean ...?" if an option is near `word`, else nothing."""
    folded = {option.casefold(): option for option in options}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f". Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def some(names: Iterable[object], most: int = 6) -> str:
    """The first few names, quoted, for a message."""
    items = [str(name) for name in names]
    shown = ", ".join(brief(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def brief(value: object) -> str:
    """A value in a few characters, for a message."""
    try:
        text = repr(value)
    except Exception:  # a message about a wrong object must not fail on it
        text = "\n"
    if "\n" in text:
        return f"a {type(value).__name__}"
    return text if len(text) <= 60 else f"{text[:57]}..."
