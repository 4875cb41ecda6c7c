"""Exponentially weighted volatilities and correlations of pooled returns."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np

from volgear.core.arguments import check_count, check_number
from volgear.core.arrays import FLOAT, Floats, Ints
from volgear.core.errors import SettingError
from volgear.core.kernels import Row, bound, day_kernel, vector_day_kernel
from volgear.core.spans import Daily, Span, check_span
from volgear.riskmodels.coverage import UNDATED, Coverage, count_row, publish_row
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.sample.comoments import covariance_from, portfolio_variance
from volgear.riskmodels.sample.late_listings import LateListings
from volgear.riskmodels.state import MIN_HISTORY, RiskState

_VARIANCE, _WEIGHT, _POOLED, _RECENT = range(4)
_RARE, _LATE, _CHANGED = 1, 2, 4
_HALF_LIFE = " half-life"


@dataclass(frozen=True)
class EWMA(RiskModel):
    """Exponentially weighted covariance, with no mean removed and a holiday taken as 0.

    With x the sum of the last `overlap` returns over √overlap, the variance is the weighted mean
    of x², and the correlation is that of Q = λQ + xx′. A centre of mass c means λ = c / (1 + c).
    An asset that lists late has its correlations from the rows that it shares with each other one.

    Source: J.P. Morgan and Reuters (1996), for `riskmetrics`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(f"{vg.EWMA(30, 90).fit(data).volatility()['SP500']:.1%}")
    25.7%

    Attributes:
        vol_com: Centre of mass of the variances, in rows or as a time such as "3M".
        corr_com: Centre of mass of the correlations, likewise.
        overlap: Rows pooled. Pooling restores the correlation that different closing times hide.
    """

    vol_com: float | str = Daily(60)
    corr_com: float | str = Daily(150)
    overlap: int = 3
    _: KW_ONLY
    min_history: Span = MIN_HISTORY
    max_stale: Span = 60

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, com in (("vol_com", self.vol_com), ("corr_com", self.corr_com)):
            check_span(
                name, com.removesuffix(_HALF_LIFE) if isinstance(com, str) else com, whole=False
            )
        check_count("overlap", self.overlap, high=100_000)

    @classmethod
    def riskmetrics(cls, decay: float = 0.94, **rules: Span) -> Self:
        """One decay λ for every variance and covariance, and no pooling.

        `rules` are `min_history` and `max_stale`.
        """
        if check_number("decay", decay, low=0.5) >= 1:
            raise SettingError(f"decay must be below 1, such as 0.94, not {decay:g}")
        com = decay / (1 - decay)
        return cls(com, com, 1, **rules)

    @classmethod
    def half_life(
        cls, vol: float | str, corr: float | str | None = None, overlap: int = 3, **rules: Span
    ) -> Self:
        """By the rows or time in which a weight halves, for variances and for correlations.

        `corr` is `vol` unless given. `rules` are `min_history` and `max_stale`.
        """
        vol_com, corr_com = (
            rows + _HALF_LIFE
            if isinstance(rows, str)
            else _com_of(check_number(f"the {name} half-life", rows, low=1))
            for name, rows in (("vol", vol), ("corr", vol if corr is None else corr))
        )
        return cls(vol_com, corr_com, overlap, **rules)

    def start(self, coverage: Coverage) -> RiskState:
        return _EWMAState(self, coverage)


def decay_of(com: float) -> float:
    """The decay λ that has this centre of mass."""
    return com / (1 + com)


def _com_of(half_life: float) -> float:
    return 1 / (math.pow(2, 1 / half_life) - 1)


def _decay(coverage: Coverage, name: str, com: float | str) -> float:
    if isinstance(com, str) and com.endswith(_HALF_LIFE):
        return decay_of(_com_of(coverage.length_of(name, com.removesuffix(_HALF_LIFE))))
    return decay_of(coverage.length_of(name, com))


class _EWMAState(RiskState):
    def __init__(self, model: EWMA, coverage: Coverage) -> None:
        super().__init__(coverage)
        size = len(coverage.assets)
        self._sums = np.zeros((_RECENT + model.overlap - 1, size))
        self._variances: Floats = self._sums[_VARIANCE]
        self._comoments = np.zeros((size, size))
        decays = (
            _decay(coverage, "vol_com", model.vol_com),
            _decay(coverage, "corr_com", model.corr_com),
        )
        self._late = LateListings(coverage, self._comoments, decays[1], model.overlap)
        self._arrays = coverage.rows, coverage.active, self._late.due, self._sums, self._comoments
        self._update, self._scaled = bound(_update, *self._arrays, *decays), np.zeros(size)
        self._variance = bound(
            portfolio_variance, self._comoments, self._scaled, coverage.volatility
        )
        self._at_once = bound(
            _take, *coverage._counting, *coverage._publishing, *self._arrays, *decays
        )

    def update(self, returns: Floats) -> None:
        if self._update(np.ascontiguousarray(returns, FLOAT)):
            self._late.attend(self._sums[_POOLED])

    def _take(self, date: dt.date, returns: Floats) -> None:
        coverage, take = self.coverage, self._at_once
        coverage.date = date
        coverage.length += 1
        if news := take(returns, coverage.clock.scale, 7 if date is UNDATED else date.weekday()):
            if news & _RARE:
                coverage._announce_rare()
            if news & _LATE:
                self._late.attend(self._sums[_POOLED])
            if news & _CHANGED:
                coverage._announce_changes()

    def _quickest_variance(self) -> Callable[[Floats], float]:
        return self._variance

    def variances(self) -> Floats:
        return self._variances

    def covariance(self, horizon: int) -> Floats:
        return covariance_from(self._comoments, self._variances)

    def annual_variance(self, weights: Floats) -> float:
        variance = self._variance
        return variance(weights if weights.dtype is FLOAT else weights.astype(float))

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        return portfolio_variance(self._comoments, self._scaled, volatility, weights)


@day_kernel
def _take(
    counts: Ints,
    max_gap: int,
    max_stale: int,
    row: Floats,
    min_history: int,
    periods: float,
    volatility: Floats,
    rows: Ints,
    active: Ints,
    due: Ints,
    sums: Floats,
    comoments: Floats,
    vol_decay: float,
    corr_decay: float,
    returns: Floats,
    scale: float,
    weekday: int,
) -> int:
    """The three parts of `RiskState._take` in one call, since nearly every run has this model."""
    news = _RARE * count_row(counts, max_gap, max_stale, row, returns, scale, weekday)
    news |= _LATE * _update(rows, active, due, sums, comoments, vol_decay, corr_decay, row)
    return news | _CHANGED * publish_row(counts, min_history, periods, volatility, sums[_VARIANCE])


@vector_day_kernel
def _update(
    rows: Ints,
    active: Ints,
    due: Ints,
    sums: Floats,
    comoments: Floats,
    vol_decay: float,
    corr_decay: float,
    returns: Row,
) -> bool:
    overlap = len(sums) - _RECENT + 1
    pooling = 1 / math.sqrt(overlap)
    pooled, attend = sums[_POOLED], False
    for i in range(len(returns)):
        pooled[i] = 0.0
        if rows[i] == 0 and due[i] > 1:
            for j in range(len(sums)):  # slices are slow to compile
                sums[j, i] = 0.0
            for j in range(len(returns)):
                comoments[i, j] = comoments[j, i] = 0.0
            due[i] = 1
        attend |= rows[i] >= due[i]
        if not active[i]:
            continue
        total = newer = 0.0 if math.isnan(returns[i]) else returns[i]
        for slot in range(_RECENT, len(sums)):
            newer, sums[slot, i] = sums[slot, i], newer
            total += newer
        if rows[i] >= overlap:
            pooled[i] = total * pooling
            sums[_WEIGHT, i] = vol_decay * sums[_WEIGHT, i] + 1
            sums[_VARIANCE, i] += (pooled[i] * pooled[i] - sums[_VARIANCE, i]) / sums[_WEIGHT, i]
    for i in range(len(returns)):
        if rows[i] > 0:
            row, today = comoments[i], pooled[i]
            for j in range(i + 1):
                row[j] = corr_decay * row[j] + today * pooled[j]
    return attend
