"""A check that weights computed outside the engine use no later data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_type
from volgear.core.calendar import as_dates
from volgear.core.errors import SettingError, ShortSampleError, SimulationError
from volgear.core.tables import as_pandas
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.weight_table import WeightTable


@dataclass(frozen=True)
class LookAhead:
    """What `check_look_ahead` found. It is true if the check passed, and prints as a sentence.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> print(bool(vg.check_look_ahead(lambda past: past.returns.shift(-1), data)))
    False

    Attributes:
        cuts: The dates at which the data was cut.
        date, asset: The first weight that changed. None if none did.
        detail: The sentence.
    """

    cuts: tuple[pd.Timestamp, ...]
    date: pd.Timestamp | None
    asset: str | None
    detail: str

    @property
    def passed(self) -> bool:
        """Whether no weight changed."""
        return self.date is None

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self.detail


def check_look_ahead(
    signal: Callable[[Any], pd.DataFrame], data: MarketData | pd.DataFrame, *, cuts: int = 12
) -> LookAhead:
    """Cut the data at several dates, and see whether any weight up to the cut changes.

    A pass is evidence, not proof: it cannot see data that `signal` fetches by itself, nor a leak
    that touches none of the cuts.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> print(bool(vg.check_look_ahead(lambda past: past.returns.rolling(20).mean(), data)))
    True

    Args:
        signal: A function from data like `data` to a frame for `TargetWeights`, in which a row
            may use the data of its own date.
        data: What `load` returns, or any frame indexed by date.
        cuts: How many dates to cut at. They are spread over the rows that hold a position.
    """
    given, data = data, as_pandas(data)
    if not isinstance(data, MarketData):
        check_type("data", data, pd.DataFrame, "what load returns")
    dates = data.dates if isinstance(data, MarketData) else as_dates(data.index, "data")

    def weights(end: pd.Timestamp) -> pd.DataFrame:
        part = data.select(end=end) if isinstance(data, MarketData) else data[dates <= end].copy()
        try:
            answer = as_pandas(signal(part if given is data else given.filter(dates <= end)))  # type: ignore[union-attr]
        except Exception as error:
            error.add_note(f"while computing the signal on the data up to {end:%Y-%m-%d}")
            raise
        if not isinstance(answer, pd.DataFrame):
            raise SettingError(f"signal must return a frame, not a {type(answer).__name__}")
        return answer if answer.empty else WeightTable("the signal", answer).frame

    whole = weights(dates.max()).fillna(0.0)
    if _first_change(whole, weights(dates.max())) is not None:
        raise SimulationError("the signal gave two answers for the same data: seed its draws")
    held = whole.index[whole.any(axis=1)]
    held = held[(held >= dates.min()) & (held < dates.max())]
    if held.empty:
        raise ShortSampleError("the signal holds no position before the last date: nothing to cut")
    spread = np.linspace(0, len(held) - 1, check_count("cuts", cuts, low=2)).round().astype(int)
    ends = tuple(held[np.unique(spread)])
    changes = [(_first_change(whole.loc[:end], weights(end)), end) for end in ends]
    found = [(*change, end) for change, end in changes if change is not None]
    if not found:
        return LookAhead(ends, None, None, f"No weight changed at any of {len(ends)} cuts.")
    date, asset, before, after, end = min(found, key=lambda change: change[0])
    detail = (
        f"The signal looks ahead: the weight of {asset!r} on {date:%Y-%m-%d} is {before:.6g} with "
        f"all the data, and {after:.6g} with the data up to {end:%Y-%m-%d}."
    )
    return LookAhead(ends, date, asset, detail)


def _first_change(
    whole: pd.DataFrame, part: pd.DataFrame
) -> tuple[pd.Timestamp, str, float, float] | None:
    # As in TargetWeights, a row stands until the next, and NaN means no position.
    rows = part.fillna(0.0).reindex(whole.index, method="ffill") if len(part) else whole * 0
    before, after = whole.to_numpy(), rows.reindex(columns=whole.columns).fillna(0.0).to_numpy()
    rounding = 1e-10 * np.abs(before).max(axis=1, keepdims=True, initial=0)
    for row, column in np.argwhere(np.abs(before - after) > rounding)[:1]:
        return whole.index[row], whole.columns[column], before[row, column], after[row, column]
    return None
