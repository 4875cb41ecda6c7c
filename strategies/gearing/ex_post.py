"""Gearing from the volatility that the unscaled portfolio has shown."""

import datetime as dt
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

import numpy as np

from volgear.core.arguments import check_number, check_type
from volgear.core.arrays import Floats
from volgear.core.rates import Rate, targets
from volgear.engine import Gearing, Market, Outcome
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import EWMA, RiskEstimate, RiskModel


@dataclass(frozen=True)
class ExPost(Gearing):
    """Gears by target / the EWMA volatility of the unscaled portfolio's own past returns.

    Those returns ignore costs, lag and schedule. It needs no correlations, but it learns of a
    change of weights only as returns come in.

    Attributes:
        target: Annual volatility as a decimal, or a dated series of them.
        com: Centre of mass of the average, in rows.
        overlap: Rows pooled, as in `EWMA`.
        min_history: Unscaled returns needed before the first position.
        risk: Only decides which assets have enough history to be held.
    """

    target: Rate
    com: float = 60
    overlap: int = 3
    _: KW_ONLY
    min_history: int = 60
    risk: RiskModel = field(default=DEFAULT_RISK, repr=False)
    _record: RiskEstimate = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        targets(self.target)
        check_number("com", self.com, low=1)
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
        # The date only labels the record's own events, which nobody reads.
        self._record.observe(dt.date.min, np.array([outcome.unscaled_return]))

    def warm_up(self) -> dict[str, int]:
        return {f"ExPost(min_history={self.min_history})": self.min_history}
