"""Forecasts of each day's loss distribution, always from earlier days."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from volgear.analyzers.samples import sample_of
from volgear.core.arguments import check_choice, check_number, check_type
from volgear.core.arrays import Bools, Floats, Ints
from volgear.core.clock import DAILY
from volgear.core.errors import SettingError, ShortSampleError, warn
from volgear.core.spans import Daily, Span, window_rows
from volgear.datafeeds.marketdata import MarketData, timeline_of
from volgear.engine.results.result import Result

WINDOWS = {"ex_post_historical": 260, "quantile_sum": 260, "historical": 260, "filtered": 1000}
WINDOWS["quantile_sum_signed"] = WINDOWS["quantile_sum"]
METHODS = ("normal", "student_t", *WINDOWS)
_CHUNK = 500  # days of scenarios in memory at once


def day_shares(data: MarketData, dates: pd.DatetimeIndex, weights: Floats) -> Floats:
    """The share of a year's variance that falls on each date, as it was known the close before.

    Where some assets trade at weekends, the others take all their risk on the days of their week.
    """
    rows = data.dates.searchsorted(dates)
    shares: Floats = 1 / timeline_of(data).rates[rows]
    if (data.dates.day_of_week >= 5).mean() < 0.01 or data.periods_per_year < DAILY:
        return shares
    past = data.returns.reindex(data.dates.union(dates))
    by_weekday = past.notna().astype(float).groupby(pd.DatetimeIndex(past.index).day_of_week)
    trades = by_weekday.transform(lambda same: same.shift().rolling(4, min_periods=1).max()).fillna(
        1.0
    )
    part = (trades / trades.rolling(7, min_periods=1).mean()).fillna(1.0).to_numpy()[rows]
    risk = weights**2 * (past**2).expanding().mean().shift().fillna(0.0).to_numpy()[rows]
    total = risk.sum(axis=1)
    open_part = np.divide((risk * part).sum(axis=1), total, out=np.ones(len(rows)), where=total > 0)
    return np.asarray(shares * open_part)


@dataclass(frozen=True)
class Book:
    """What was held on each day, what it earned, and its forecast volatility for that one day."""

    dates: pd.DatetimeIndex
    weights: Floats
    returns: Floats
    volatility: Floats
    market: pd.DataFrame
    periods_per_year: float

    @classmethod
    def of(cls, result: Result, unscaled: bool) -> "Book":
        check_type("result", result, Result, "backtest(data, portfolio)")
        rows = len(sample_of(result).returns)
        weights = result.unscaled_weights if unscaled else result.weights
        returns = result.unscaled_returns if unscaled else result.returns
        annual = result.unscaled_vol if unscaled else result.forecast_vol
        return cls(
            result.dates[:rows],
            weights.to_numpy()[:rows],
            returns.to_numpy()[:rows],
            annual.to_numpy()[:rows]
            * np.sqrt(day_shares(result.data, result.dates[:rows], weights.to_numpy()[:rows])),
            result.data.returns,
            result.periods_per_year,
        )

    @property
    def invested(self) -> Bools:
        """A day without a position cannot breach, so it would only dilute a test."""
        return np.asarray(self.weights.any(axis=1))

    def with_history(self, window: int) -> tuple[Ints, Ints]:
        """The days on which every asset held has a full window, as rows here and in `market`."""
        today = self.market.index.get_indexer(self.dates)
        first = self.market.notna().to_numpy().argmax(axis=0)
        too_young = (today[:, None] - first < window) & (self.weights != 0)
        rows = np.flatnonzero(self.invested & ~too_young.any(axis=1))
        return rows, today[rows]


class LossForecast(ABC):
    """One method's forecasts. Losses are positive fractions of wealth.

    Attributes:
        rows: The rows of the book that have a forecast.
    """

    rows: Ints

    @abstractmethod
    def value_at_risk(self, levels: Floats) -> Floats:
        """Days by levels."""

    def shortfall(self, level: float) -> tuple[Floats, Floats]:
        """Each day's expected shortfall, and a sample of tail losses as multiples of theirs."""
        raise SettingError("a sum of quantiles is no distribution, so it has no expected shortfall")


class _Parametric(LossForecast):
    def __init__(self, book: Book, degrees: float | None) -> None:
        self.rows = np.flatnonzero(book.invested & (book.volatility > 0))
        self._volatility = book.volatility[self.rows]
        self._degrees, self._unit = degrees, _unit_distribution(degrees)

    def value_at_risk(self, levels: Floats) -> Floats:
        return np.outer(self._volatility, self._unit.isf(levels))

    def shortfall(self, level: float) -> tuple[Floats, Floats]:
        mean, multiples = unit_tail(self._degrees, level)
        return self._volatility * mean, multiples


def _unit_distribution(degrees: float | None) -> Any:
    from scipy import stats

    if degrees is None:
        return stats.norm()
    if check_number("degrees", degrees) <= 2:
        raise SettingError(f"degrees must be above 2 for a finite variance, not {degrees:g}")
    return stats.t(degrees, scale=math.sqrt(1 - 2 / degrees))


def unit_tail(degrees: float | None, level: float) -> tuple[float, Floats]:
    """The expected shortfall at a variance of 1, and evenly likely tail losses as its multiples."""
    unit = _unit_distribution(degrees)
    mean = float(unit.expect(lb=unit.isf(level), conditional=True))
    return mean, unit.isf(level * (np.arange(50_000) + 0.5) / 50_000) / mean


def _rank(level: float, window: int) -> float:
    """Which of so many returns, counted from the worst, a new one falls below with this chance."""
    if (rank := round(level * (window + 1), 9)) < 1:
        warn(
            f"{window:,} rows are too few for a level of {level:g}: their worst loss is used, and "
            f"is passed on {1 / (window + 1):.2%} of days. Give window={math.ceil(1 / level) - 1} "
            "or more, or a higher level"
        )
    return max(rank, 1.0)


def _share_below(level: float, window: int) -> float:
    """The level at which a linear quantile, as pandas takes it, falls on that rank."""
    return (_rank(level, window) - 1) / (window - 1)


class Empirical(LossForecast):
    """`scenarios` maps positions in `rows` to that many rows of `window` possible returns."""

    def __init__(self, rows: Ints, window: int, scenarios: Callable[[slice], Floats]) -> None:
        self.rows, self._window, self._scenarios = rows, window, scenarios

    def _losses(self) -> Iterator[Floats]:
        for first in range(0, len(self.rows), _CHUNK):
            yield np.sort(-self._scenarios(slice(first, first + _CHUNK)))

    def value_at_risk(self, levels: Floats) -> Floats:
        shares = [1 - _share_below(level, self._window) for level in levels]
        return np.vstack([np.quantile(losses, shares, axis=1).T for losses in self._losses()])

    def shortfall(self, level: float) -> tuple[Floats, Floats]:
        # The mean quantile over the levels up to this: flat up to the worst loss, then straight.
        rank = _rank(level, self._window)
        spans = np.minimum(rank - np.arange(1, math.ceil(rank)), 1.0)
        shares = np.append(1.0, spans**2 / 2) + np.append(spans - spans**2 / 2, 0.0)
        means, multiples = [], []
        for losses in self._losses():
            means.append(losses[:, -len(shares) :] @ shares[::-1] / rank)
            tail = losses[:, -round(rank) :]
            whole = tail.mean(axis=1)
            multiples.append((tail[whole > 0] / whole[whole > 0, None]).ravel())
        return np.concatenate(means), np.concatenate(multiples)


class _QuantileSum(LossForecast):
    def __init__(self, book: Book, window: int, signed: bool) -> None:
        self.rows, self._today = book.with_history(window)
        self._weights, self._signed = book.weights[self.rows], signed
        self._window, self._rolling = window, book.market.fillna(0.0).rolling(window)

    def value_at_risk(self, levels: Floats) -> Floats:
        def quantiles(share: float) -> Floats:
            return self._rolling.quantile(share).to_numpy()[self._today - 1]

        losses = []
        for level in levels:
            tails = quantiles(share := _share_below(level, self._window))
            if self._signed and (self._weights < 0).any():
                tails = np.where(self._weights < 0, quantiles(1 - share), tails)
            losses.append(-(self._weights * tails).sum(axis=1))
        return np.column_stack(losses)


def _own_past(book: Book, window: int, usable: Bools, scale: Floats) -> LossForecast:
    past = np.flatnonzero(usable)
    invested = book.invested[past[window:]]
    rows, starts = past[window:][invested], np.flatnonzero(invested)
    standardised = book.returns[past] / scale[past]

    def scenarios(part: slice) -> Floats:
        windows = sliding_window_view(standardised, window)[starts[part]]
        return np.asarray(windows * scale[rows[part], None])

    return Empirical(rows, window, scenarios)


def _todays_weights(book: Book, window: int) -> LossForecast:
    rows, today = book.with_history(window)
    market = np.ascontiguousarray(book.market.fillna(0.0))

    def scenarios(part: slice) -> Floats:
        days = zip(rows[part], today[part], strict=True)
        return np.array([market[day - window : day] @ book.weights[row] for row, day in days])

    return Empirical(rows, window, scenarios)


def forecast_losses(book: Book, method: str, window: Span | None, degrees: float) -> LossForecast:
    """The forecasts of one of the `METHODS`."""
    check_choice("method", method, METHODS)
    if method not in WINDOWS:
        if window is not None:
            raise SettingError(f"the {method} method uses forecast_vol, and takes no window")
        forecast: LossForecast = _Parametric(book, None if method == "normal" else degrees)
        need = "a forecast volatility"
    else:
        span = Daily(WINDOWS[method]) if window is None else window
        size = window_rows(span, book.periods_per_year, low=2)
        forecast, need = _windowed(book, method, size), f"{size:,} earlier rows (window={size})"
    if not len(forecast.rows):
        raise ShortSampleError(
            f"the {method} method needs {need}, which none of the {len(book.dates):,} days has"
        )
    return forecast


def _windowed(book: Book, method: str, window: int) -> LossForecast:
    if method == "historical":
        return _todays_weights(book, window)
    if method == "filtered":
        return _own_past(book, window, book.volatility > 0, book.volatility)
    if method == "ex_post_historical":
        return _own_past(book, window, np.full(len(book.dates), True), np.ones(len(book.dates)))
    return _QuantileSum(book, window, signed=method == "quantile_sum_signed")
