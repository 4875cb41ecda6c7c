"""Gearing from the volatility that the unscaled portfolio has shown."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats
from volgear.core.rates import Rate, targets
from volgear.core.spans import Daily, Span, check_span
from volgear.engine import Gearing, Market, Outcome
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import EWMA, RiskEstimate, RiskModel
from volgear.riskmodels.coverage import UNDATED


class OwnVolatility:
    """The running volatility of one series of returns."""

    def __init__(self, model: EWMA, market: Market) -> None:
        self._estimate = RiskEstimate(model, ["own"], market.periods_per_year)
        self._row = np.zeros(1)

    @property
    def value(self) -> float:
        """It is annual, and NaN during the model's warm-up."""
        volatility: float = self._estimate.coverage.volatility.item()
        return volatility

    def add(self, market: Market, earned: float) -> None:
        """Take in the last row's return."""
        # It skips the days without a position, so it is told the calendar, not the dates.
        clock = self._estimate.coverage.clock
        if clock.periods_per_year != (periods := market.periods_per_year):
            clock.set_rate(periods)
        self._row[0] = earned
        self._estimate.observe(UNDATED, self._row)


class OwnReturns(Gearing):
    """A rule whose forecast comes from the unscaled portfolio's own past returns."""

    min_history: Span
    _unscaled: OwnVolatility

    @abstractmethod
    def _model(self, min_history: Span) -> EWMA:
        """How those returns are averaged."""

    def start(self, market: Market) -> Self:
        running = super().start(market)
        record = OwnVolatility(self._model(self.min_history), market)
        object.__setattr__(running, "_unscaled", record)
        return running

    def volatility(self, market: Market, weights: Floats) -> float:
        return self._unscaled.value

    def observe(self, market: Market, outcome: Outcome) -> None:
        self._unscaled.add(market, outcome.unscaled_return)

    def warm_up(self) -> Mapping[str, Span]:
        return {f"{type(self).__name__}(min_history={self.min_history!r})": self.min_history}


@dataclass(frozen=True)
class ExPost(OwnReturns):
    """Gears by target / the EWMA volatility of the unscaled portfolio's own past returns.

    Those returns ignore costs, lag and schedule. It needs no correlations, but it learns of a
    change of weights only as returns come in.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExPost(0.10, com="2M")))
    >>> print(f"{vg.summary(result)['volatility']:.1%}")
    10.1%

    Attributes:
        target: Annual volatility as a decimal, or a dated series of them.
        com: Centre of mass of the average, in rows or as a time such as "3M".
        overlap: Rows pooled, as in `EWMA`.
        min_history: Unscaled returns needed before the first position.
        risk: Only decides which assets have enough history to be held.
    """

    target: Rate
    com: float | str = Daily(60)
    overlap: int = 3
    _: KW_ONLY
    min_history: Span = Daily(60)
    risk: RiskModel = field(default=DEFAULT_RISK, repr=False)

    def __post_init__(self) -> None:
        targets(self.target)
        check_span("com", self.com, whole=False)
        check_type("risk", self.risk, RiskModel, "EWMA()")
        self._model(self.min_history)

    def _model(self, min_history: Span) -> EWMA:
        return EWMA(self.com, self.com, self.overlap, min_history=min_history)
