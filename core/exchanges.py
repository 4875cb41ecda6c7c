"""Exchanges' trading days, from `exchange_calendars`."""

import datetime as dt
import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_known, check_type, suggest
from volgear.core.arrays import Bools
from volgear.core.errors import SettingError

Calendar: TypeAlias = str | Mapping[Any, str]

_ERA = 50  # years that are worked out at once
_LONGEST_CLOSURE = 400  # days


def calendar_codes(calendar: Calendar | None, assets: Sequence[str]) -> dict[str, str]:
    """The exchange of each asset that has one, from one code for all or a mapping by asset."""
    given = dict.fromkeys(assets, calendar) if isinstance(calendar, str) else calendar
    if isinstance(given, pd.Series):
        given = given.dropna().to_dict()
    if given is None:
        return {}
    check_type("calendar", given, Mapping, "'XNYS' or {'SPY': 'XNYS'}", "code or a mapping")
    check_known("calendar", given, assets)
    return {str(asset): _known_code(str(code)) for asset, code in given.items()}


@functools.cache
def _known_code(code: str) -> str:
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    if code.strip().upper() not in names:
        hint = suggest(code, names) or ". exchange_calendars.get_calendar_names() lists them"
        raise SettingError(f"there is no calendar {code!r}, such as 'XNYS' or '24/7'{hint}")
    return code.strip().upper()


def is_open(code: str, date: dt.date) -> bool | None:
    """Whether the exchange trades on that date. None outside the years that its calendar has."""
    first, last, sessions = _sessions(code, (date.year + 20) // _ERA)
    return date in sessions if first <= date <= last else None


@functools.cache
def _sessions(code: str, era: int) -> tuple[dt.date, dt.date, frozenset[dt.date]]:
    from exchange_calendars import calendar_utils

    # The class, since an instance made only to ask for its bounds can take seconds.
    dispatcher = calendar_utils.global_calendar_dispatcher
    kind = dispatcher._calendar_factories.get(dispatcher.resolve_alias(code))
    kind = kind or type(dispatcher.get_calendar(code))
    first, last = pd.Timestamp(era * _ERA - 20, 1, 1), pd.Timestamp(era * _ERA + 29, 12, 31)
    first = max(first, kind.bound_min() or pd.Timestamp(1900, 1, 1))
    last = min(last, kind.bound_max() or pd.Timestamp(2199, 12, 31))
    sessions = kind(start=first, end=last).sessions.date if first < last else ()
    return first.date(), last.date(), frozenset(sessions)


class Exchanges:
    """The calendars of a table's assets. An asset without one is never known to be open or shut."""

    def __init__(self, codes: Mapping[str, str], assets: Sequence[str]) -> None:
        by_asset = np.array([codes.get(asset, "") for asset in assets])
        self._members = {code: by_asset == code for code in dict.fromkeys(codes.values())}
        self._complete = all(asset in codes for asset in assets)
        self._size = len(assets)

    def status(self, date: dt.date) -> tuple[Bools, Bools]:
        """Which assets' exchanges are known to be open on that date, and which to be shut."""
        opened, shut = np.zeros((2, self._size), dtype=bool)
        for code, members in self._members.items():
            if (trades := is_open(code, date)) is not None:
                (opened if trades else shut)[members] = True
        return opened, shut

    def any_open(self, date: dt.date) -> bool | None:
        """Whether some asset trades on that date. None if that is not known."""
        answers = [is_open(code, date) for code in self._members]
        return True if any(answers) else False if self._complete and None not in answers else None

    def after(self, date: dt.date) -> dt.date | None:
        """The next day on which some asset trades. None if that is not known."""
        for days in range(1, _LONGEST_CLOSURE):
            if (trades := self.any_open(day := date + dt.timedelta(days))) is not False:
                return day if trades else None
        return None
