"""Rebalance schedules. A close ends a period if the next row's date is in another one."""

import datetime as dt
from collections.abc import Callable

PERIODS: dict[str, Callable[[dt.date], int]] = {
    "daily": dt.date.toordinal,
    "weekly": lambda date: (date.toordinal() - 1) // 7,  # Monday to Sunday
    "monthly": lambda date: date.year * 12 + date.month,
    "quarterly": lambda date: date.year * 4 + (date.month - 1) // 3,
    "never": lambda date: 0,
}
