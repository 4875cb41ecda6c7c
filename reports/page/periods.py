"""The reader's word for a row of data. Reports are written for days, and reworded for others."""

import re

from volgear.core.clock import DAILY
from volgear.core.spans import Span

DAY = "day"
_NAMES = {"week": 52, "month": 12, "quarter": 4, "year": 1}
# A user's own words are in quotation marks, or follow an equals sign.
_DAYS = re.compile(r"“[^”]*”|= [^,.]*|\b([Dd])(ay(?=s?\b)|aily\b)")


def period_name(periods_per_year: float) -> str:
    """Such as "day" or "month", or "period" for a length that has no name."""
    if periods_per_year > DAILY:
        return DAY
    near = (name for name, rate in _NAMES.items() if abs(periods_per_year / rate - 1) < 0.1)
    return next(near, "period")


def length(span: Span, periods_per_year: float) -> str:
    """A window in words."""
    if isinstance(span, str):
        units = {"D": "calendar day", "W": "week", "M": "month", "Y": "year"}
        count, unit = span[:-1].strip(), units.get(span[-1].upper())
    else:
        count, unit = str(span), period_name(periods_per_year)
    return f"{count} {unit}{'s' * (count != '1')}" if unit and count.isdigit() else str(span)


def worded(text: str, period: str) -> str:
    """A text about days, as one about this period."""

    def word(found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        new = period if found[2] == "ay" else f"{period}ly".replace("periodly", "periodic")
        return new.capitalize() if found[1] == "D" else new

    return text if period == DAY else _DAYS.sub(word, text)
