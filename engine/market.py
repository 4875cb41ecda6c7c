"""What a strategy or a rule can see: the past, and its own portfolio."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count
from volgear.core.arrays import FLOAT, Bools, Floats, Ints, PerAsset, by_asset, read_only
from volgear.core.errors import SettingError, SimulationError
from volgear.core.events import timestamp
from volgear.engine.history import MarketHistory
from volgear.riskmodels import RiskEstimate, RiskModel


class Market:
    """The world at the last close. Arrays follow the order of `assets`, and are yours to keep.

    Attributes:
        assets: The assets' names.
        periods_per_year: Rows in a year.
        estimates: The risk estimates that have been asked of it so far.
    """

    def __init__(
        self, tape: MarketHistory, weights: Floats, benchmark: Floats, risk: RiskModel | None
    ) -> None:
        self.assets, self._shape = tape.assets, (len(tape.assets),)
        self.periods_per_year = tape.periods_per_year
        self.estimates: list[RiskEstimate] = []
        self._history, self._weights, self._benchmark = tape, weights, benchmark
        self._gate = None if risk is None else self.risk(risk).coverage

    @property
    def date(self) -> pd.Timestamp:
        """The last close, at which this decision is made. Data of this date may be used."""
        return timestamp(self._history.date)

    @property
    def live(self) -> Bools:
        """Which assets have listed, and have not been missing for `max_gap` rows."""
        return self._history.live.astype(bool)

    @property
    def holdable(self) -> Bools:
        """Which assets are live and, in a geared portfolio, have a risk estimate."""
        return self.live if self._gate is None else self.live & ~np.isnan(self._gate.volatility)

    @property
    def tradable(self) -> Bools:
        """Which assets had a price at the last close, and so can be traded at it."""
        return self._history.priced.astype(bool)

    @property
    def funded(self) -> Bools:
        """Which assets are paid for in cash, as futures are not."""
        return self._history.funded.copy()

    @property
    def benchmark(self) -> Floats:
        """The benchmark's weights as given for this close. All 0 without a benchmark."""
        return self._benchmark.copy()

    @property
    def age(self) -> Ints:
        """The rows since each asset's first return, holidays included."""
        return self._history.age.copy()

    @property
    def weights(self) -> Floats:
        """The weights now held, after drift, as fractions of wealth."""
        return self._weights.copy()

    @property
    def unit_position(self) -> Floats:
        """For a `TradingRule`: gearing × the strategy's `unit_position`; 0 where it has no view."""
        raise SimulationError("market.unit_position is known only to a TradingRule")

    @property
    def target(self) -> float:
        """For a `RebalanceRule`: the volatility that this close aims at. NaN without gearing."""
        raise SimulationError("market.target is known only to a RebalanceRule")

    def ends(self, period: str) -> bool:
        """For a `RebalanceRule`: whether this close is the last of a period, such as "monthly"."""
        raise SimulationError(
            "market.ends is known only to a RebalanceRule, since the rest is decided without the "
            "next row's date. Use Portfolio(rebalance=...), or market.date"
        )

    def history(self, n: int | None = None) -> Floats:
        """The last `n` rows of returns or fewer, oldest first, read-only, with NaN in gaps."""
        length = len(self._history.dates)
        first = 0 if n is None else max(length - check_count("n", n, low=0), 0)
        return read_only(self._history.returns[first:length])

    def trailing_return(self, n: int) -> Floats:
        """Each asset's compounded return over the last `n` rows; NaN until it has that many."""
        if type(n) is not int or n < 1:
            n = check_count("n", n)
        history, result = self._history, np.empty(self._shape)
        history.trailing_return(len(history.dates), n, result)
        return result

    def risk(self, model: RiskModel) -> RiskEstimate:
        """The running estimate of `model`, up to date at the last close."""
        for estimate in self.estimates:
            if estimate.model is model or estimate.model == model:
                return estimate
        self.estimates.append(self._history.estimate(model))
        return self.estimates[-1]


View: TypeAlias = tuple[MarketHistory, Floats, Floats, RiskModel | None]  # what makes a Market


def fault(market: Market, component: object, what: str) -> SimulationError:
    """The error for an answer that cannot be used."""
    return SimulationError(f"on {market.date:%Y-%m-%d}, {type(component).__name__} gave {what}")


def weights_from(
    market: Market, component: object, method: str, answer: PerAsset, absent: float
) -> Floats:
    """A component's answer as one number for each asset. `absent` fills those left out."""
    if type(answer) is np.ndarray and answer.dtype is FLOAT and answer.shape == market._shape:
        return answer
    try:
        return by_asset(f"the answer of {method}()", answer, market.assets, absent)
    except SettingError as error:
        raise fault(market, component, f"weights that cannot be used: {error}") from None
