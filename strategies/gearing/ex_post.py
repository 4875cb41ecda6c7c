"""Gearing from the volatility that the unscaled portfolio has shown."""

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


@dataclass(frozen=True)
class ExPost(Gearing):
    """Gears by target / the EWMA volatility of the unscaled portfolio's own past returns.

    Those returns ignore costs, lag and schedule. It needs no correlations, but it learns of a
    change of weights only as returns come in.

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
    _record: RiskEstimate = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        targets(self.target)
        check_span("com", self.com, whole=False)
        check_type("risk", self.risk, RiskModel, "EWMA()")
        self._model()

    def _model(self) -> EWMA:
        return EWMA(self.com, self.com, self.overlap, min_history=self.min_history)

    def start(self, market: Market) -> Self:
        running = super().start(market)
        record = RiskEstimate(self._model(), ["unscaled"], market.periods_per_year)
        object.__setattr__(running, "_record", record)
        return running

    def volatility(self, market: Market, weights: Floats) -> float:
        volatility: float = self._record.coverage.volatility.item()
        return volatility

    def observe(self, market: Market, outcome: Outcome) -> None:
        # It skips the days without a position, so it is told the calendar, not the dates.
        clock = self._record.coverage.clock
        if clock.periods_per_year != market.periods_per_year:
            clock.set_rate(market.periods_per_year)
        self._record.observe(UNDATED, np.array([outcome.unscaled_return]))

    def warm_up(self) -> Mapping[str, Span]:
        return {f"ExPost(min_history={self.min_history!r})": self.min_history}
