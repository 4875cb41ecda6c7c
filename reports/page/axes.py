"""Round values and dates for a chart's axes. page.js finds them the same way after a zoom."""

import math

import numpy as np
import pandas as pd

_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200)
_MOST_DATES, _MOST_VALUES = 7, 7


def value_ticks(low: float, high: float, log: bool) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten, from `low` to `high`."""
    if log and high > 5 * low:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        leading = (1, 2, 5) if high < 300 * low else (1,)
        powers = range(first, last + 1, 1 + (last - first) // 8)
        return [tick for p in powers for m in leading if low <= (tick := m * 10.0**p) <= high]
    rough = (high - low) / _MOST_VALUES
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(m * power for m in (1, 2, 5, 10) if m * power >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def tick_text(value: float) -> str:
    """A round value, without its rounding error."""
    return f"{value:z,.12g}".replace("-", "−")


def date_ticks(first: int, last: int, yearly: bool) -> list[tuple[int, str]]:
    """Days since 1970 and their labels. A year's value stands on its first day."""
    if last - first < 75 and not yearly:
        days = np.arange(first, last + 1, 1 + (last - first) // 4)
        return [(int(day), str(np.datetime64(int(day), "D"))) for day in days]
    fewest = max((last - first) / 30.44 / _MOST_DATES, 12 * yearly)
    step = next((step for step in _MONTH_STEPS if step >= fewest), _MONTH_STEPS[-1])
    start, end = np.array([first - 1, last], "M8[D]").astype("M8[M]").astype(int)
    months = np.array([m for m in range(start + 1, end + 1) if (m + 1970 * 12) % step == 0])
    days = months.astype("M8[M]").astype("M8[D]")
    labels = pd.DatetimeIndex(days).strftime("%Y" if step >= 12 else "%b %Y")
    return list(zip(days.astype(int).tolist(), labels, strict=True))
