"""Forecasts of each day's loss distribution, always from earlier days."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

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
_CHUNK = 100  # days of scenarios in memory at once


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

    def latest(self, levels: Floats) -> Floats:
        """The last row of `value_at_risk`."""
        return np.asarray(self.value_at_risk(levels)[-1])

    def shortfall(self, level: float) -> tuple[Floats, Floats]:
        """Each day's expected shortfall, and a sample of tail losses as multiples of theirs."""
        raise SettingError("a sum of quantiles is no distribution, so it has no expected shortfall")


class _Parametric(LossForecast):
    def __init__(self, book: Book, degrees: float | None) -> None:
        self.rows = np.flatnonzero(book.invested & (book.volatility > 0))
        self._volatility = book.volatility[self.rows]
        self._degrees = degrees

    def value_at_risk(self, levels: Floats) -> Floats:
        return np.outer(self._volatility, unit_losses(self._degrees, levels))

    def shortfall(self, level: float) -> tuple[Floats, Floats]:
        mean, multiples = unit_tail(self._degrees, level)
        return self._volatility * mean, multiples


def unit_losses(degrees: float | None, levels: Floats) -> Floats:
    """The losses passed with these chances at a variance of 1: normal, or Student's t."""
    from scipy.special import ndtri, stdtrit

    if degrees is None:
        return -ndtri(levels)
    if check_number("degrees", degrees) <= 2:
        raise SettingError(f"degrees must be above 2 for a finite variance, not {degrees:g}")
    return np.asarray(-stdtrit(degrees, levels) * math.sqrt(1 - 2 / degrees))


def unit_tail(degrees: float | None, level: float) -> tuple[float, Floats]:
    """The expected shortfall at a variance of 1, and evenly likely tail losses as its multiples."""
    square = unit_losses(degrees, np.array([level])).item() ** 2
    if degrees is None:
        mean = math.exp(-square / 2) / math.sqrt(2 * math.pi) / level
    else:
        height = math.exp(math.lgamma((degrees - 1) / 2) - math.lgamma(degrees / 2)) / 2
        fall = (1 + square / (degrees - 2)) ** ((1 - degrees) / 2)
        mean = height * math.sqrt((degrees - 2) / math.pi) * fall / level
    return mean, unit_losses(degrees, level * (np.arange(50_000) + 0.5) / 50_000) / mean


def _rank(level: float, window: int) -> float:
    """Which of so many returns, counted from the worst, a new one falls below with this chance."""
    if (rank := round(level * (window + 1), 9)) < 1:
        warn(
            f"{window:,} rows are too few for a level of {level:g}: their worst loss is used, and "
            f"is passed on {1 / (window + 1):.2%} of days. Give window={math.ceil(1 / level) - 1} "
            "or more, or a higher level"
        )
    return max(rank, 1.0)


class Empirical(LossForecast):
    """`scenarios` maps positions in `rows` to that many rows of `window` possible returns.

    Each row of them is to be multiplied by its `scale`, which is above 0.
    """

    def __init__(
        self,
        rows: Ints,
        window: int,
        scenarios: Callable[[slice], Floats],
        scale: Floats | None = None,
    ) -> None:
        self.rows, self._window, self._scenarios = rows, window, scenarios
        self._scale = np.ones(len(rows)) if scale is None else scale
        self._tails = np.zeros((0, 0))

    def _worst(self, count: int, first: int = 0) -> Floats:
        """At least `count` of the largest losses of each day from the `first`, worst first."""
        if not first and count <= self._tails.shape[1]:
            return self._tails
        tails = np.empty((len(self.rows) - first, count))
        for at in range(0, len(tails), _CHUNK):
            returns = self._scenarios(slice(first + at, first + at + _CHUNK))
            tails[at : at + _CHUNK] = np.sort(np.partition(returns, count - 1)[:, :count])
        tails *= -self._scale[first:, None]
        if not first:
            self._tails = tails
        return tails

    def value_at_risk(self, levels: Floats, first: int = 0) -> Floats:
        ranks = np.array([_rank(level, self._window) for level in levels])
        worst = self._worst(math.ceil(ranks.max()), first)
        above, below = (worst[:, whole(ranks).astype(int) - 1] for whole in (np.floor, np.ceil))
        return np.asarray(above + (below - above) * (ranks % 1))

    def latest(self, levels: Floats) -> Floats:
        return np.asarray(self.value_at_risk(levels, len(self.rows) - 1)[-1])

    def shortfall(self, level: float) -> tuple[Floats, Floats]:
        # The mean quantile over the levels up to this: flat up to the worst loss, then straight.
        rank = _rank(level, self._window)
        spans = np.minimum(rank - np.arange(1, math.ceil(rank)), 1.0)
        shares = np.append(1.0, spans**2 / 2) + np.append(spans - spans**2 / 2, 0.0)
        worst = self._worst(len(shares))
        tail = worst[:, round(rank) - 1 :: -1]
        whole = tail.mean(axis=1)
        multiples = (tail[whole > 0] / whole[whole > 0, None]).ravel()
        return worst[:, : len(shares)] @ shares / rank, multiples


class _QuantileSum(LossForecast):
    def __init__(self, book: Book, window: int, signed: bool) -> None:
        self.rows, self._today = book.with_history(window)
        self._weights, self._signed = book.weights[self.rows], signed
        self._window, self._market = window, book.market.fillna(0.0).to_numpy().T

    def _quantiles(self, rank: float) -> Floats:
        """Each asset's return of this rank from the worst, in the window before each day."""
        from scipy.ndimage import rank_filter

        middles = self._today - (self._window + 1) // 2
        below, above = (
            np.column_stack([rank_filter(one, whole - 1, self._window) for one in self._market])
            for whole in (math.floor(rank), math.ceil(rank))
        )
        return np.asarray((below + (above - below) * (rank % 1))[middles])

    def value_at_risk(self, levels: Floats) -> Floats:
        losses = []
        for level in levels:
            tails = self._quantiles(rank := _rank(level, self._window))
            if self._signed and (self._weights < 0).any():
                tails = np.where(self._weights < 0, self._quantiles(self._window + 1 - rank), tails)
            losses.append(-(self._weights * tails).sum(axis=1))
        return np.column_stack(losses)


def _own_past(book: Book, window: int, usable: Bools, scale: Floats) -> LossForecast:
    past = np.flatnonzero(usable)
    invested = book.invested[past[window:]]
    rows, starts = past[window:][invested], np.flatnonzero(invested)
    standardised = book.returns[past] / scale[past]

    def scenarios(part: slice) -> Floats:
        return np.asarray(sliding_window_view(standardised, window)[starts[part]])

    return Empirical(rows, window, scenarios, scale[rows])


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
