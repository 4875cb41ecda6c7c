"""What a strategy or a rule can see: the past, and its own portfolio."""

import datetime as dt
import math
from bisect import bisect_right
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_type
from volgear.core.arrays import (
    ARRAY,
    FLOAT,
    Bools,
    Floats,
    Ints,
    PerAsset,
    by_asset,
    empty,
    read_only,
)
from volgear.core.clock import DAILY, YEAR
from volgear.core.errors import SettingError, SimulationError
from volgear.core.events import timestamp
from volgear.core.spans import Span, rows_in, span_start
from volgear.datafeeds.metadata import specified
from volgear.engine.accounting.cash import CashAccount
from volgear.engine.accounting.funds import Funds
from volgear.engine.accounting.marks import RATE, VALUE, Marks
from volgear.engine.history import MarketHistory
from volgear.engine.quotes import PRICES
from volgear.engine.results.groups import Groups, labels_by
from volgear.engine.sizing.limits import Limits
from volgear.riskmodels import RiskEstimate, RiskModel


class Market:
    """The world at the last close. Arrays follow the order of `assets`, and are yours to keep.

    >>> import volgear as vg
    >>> class Winners(vg.Strategy):
    ...     def weights(self, market):
    ...         return 0.1 * (market.trailing_return("6M") > 0)
    >>> data = vg.sample_data().select(start="2016")
    >>> print(f"{vg.backtest(data, vg.Portfolio(Winners())).leverage.mean():.2f}")
    0.69

    Attributes:
        assets: The assets' names.
        estimates: The risk estimates that have been asked of it so far.
        risk_model: The gearing rule's `risk`. None without gearing.
    """

    def __init__(
        self,
        tape: MarketHistory,
        weights: Floats,
        benchmark: Floats,
        risk: RiskModel | None,
        cash: CashAccount | None = None,
        funds: Funds | None = None,
    ) -> None:
        self.assets, self._size, self._shape = tape.assets, len(tape.assets), (len(tape.assets),)
        self.estimates: list[RiskEstimate] = []
        self.risk_model = risk
        self._history, self._weights, self._benchmark = tape, weights, benchmark
        self._cash, self._funds = cash if tape.funded.any() else None, funds
        self._gate = None if risk is None else self.risk(risk).coverage

    @property
    def date(self) -> pd.Timestamp:
        """The last close, at which this decision is made. Data of this date may be used."""
        return timestamp(self._history.date)

    @property
    def previous_date(self) -> pd.Timestamp:
        """The close before the last. At the first decision, the day before it."""
        dates = [*list(self._history.listings)[:1], *self._history.dates[-2:]]
        return pd.Timestamp(dates[-2] if len(dates) > 1 else dates[0] - dt.timedelta(1))

    @property
    def periods_per_year(self) -> float:
        """Rows in a year, as the calendar now stands."""
        return self._history.clock.periods_per_year

    @property
    def live(self) -> Bools:
        """Which assets have listed, and have neither been missing for long nor lost everything."""
        return self._history.live.astype(bool)

    @property
    def holdable(self) -> Bools:
        """Which assets are live and, in a geared portfolio, have a risk estimate."""
        return self.live if self._gate is None else self.live & ~np.isnan(self._gate.volatility)

    @property
    def tradable(self) -> Bools:
        """Which assets had a price at the last close, and so can be traded at it.

        For a `TradingRule` that is asked again because markets reopen, it is only those.
        """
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
    def equity(self) -> float:
        """What the account is worth, in the base currency. NaN without an account."""
        return self._funds.equity if self._funds else math.nan

    @property
    def capital(self) -> float:
        """The money that weights are fractions of: the equity, unless the capital is fixed."""
        return self._funds.capital if self._funds else math.nan

    @property
    def unit_values(self) -> Floats:
        """What one share or contract is worth in the base currency, at its last price."""
        values: Floats = self._history.marks().table[VALUE].copy()
        return values

    @property
    def exchange_rates(self) -> Floats:
        """What a unit of each asset's own currency is worth in the base, at its last price."""
        rates: Floats = self._history.marks().table[RATE].copy()
        return rates

    @property
    def lot_weights(self) -> Floats:
        """The weight of one lot of each asset. 0 where any fraction can be held."""
        if (funds := self._funds) is None:
            return np.zeros(self._size)
        values: Floats = self._history.marks().table[VALUE]
        return np.fmax(funds.lots * values / funds.capital, 0.0)

    def specified(self, column: str) -> Floats:
        """A column of numbers in the metadata, such as "multiplier". NaN where it has none."""
        return specified(self._history.metadata, column, self.assets)

    @property
    def unscaled_weights(self) -> Floats:
        """For `Gearing.multiplier`: the weights that are being geared."""
        raise _only_for("Gearing", "unscaled_weights")

    @property
    def lag(self) -> int:
        """For a `Gearing`: the rows from a decision to its trade."""
        raise _only_for("Gearing", "lag")

    @property
    def holding_period(self) -> float:
        """For a `Gearing`: the rows for which the rebalance rule expects to hold a trade."""
        raise _only_for("Gearing", "holding_period")

    @property
    def unit_position(self) -> Floats:
        """For a `TradingRule`: gearing × the strategy's `unit_position`; 0 where it has no view."""
        raise _only_for("TradingRule", "unit_position")

    @property
    def limits(self) -> Limits:
        """For a `TradingRule`: the portfolio's limits."""
        raise _only_for("TradingRule", "limits")

    def cost_rates(self, trades: Floats) -> Floats:
        """For a `TradingRule`: what each of these trades would cost alone, for a unit of its size.

        A cost model of your own is asked once for each asset.
        """
        raise _only_for("TradingRule", "cost_rates")

    @property
    def target(self) -> float:
        """For a `RebalanceRule`: the volatility last aimed at. NaN without gearing."""
        raise _only_for("RebalanceRule", "target")

    @property
    def held_vol(self) -> float:
        """For a `RebalanceRule`: the gearing rule's forecast for `weights`, less any benchmark."""
        raise _only_for("RebalanceRule", "held_vol")

    @property
    def ideal_vol(self) -> float:
        """For a `RebalanceRule`: the same forecast for this close's ideal weights."""
        raise _only_for("RebalanceRule", "ideal_vol")

    def ends(self, period: str) -> bool:
        """For a `RebalanceRule`: whether this close is the last of a period, such as "monthly"."""
        raise SimulationError(
            "market.ends is known only to a RebalanceRule, since the rest is decided without the "
            "next row's date. Use Portfolio(rebalance=...), or market.date"
        )

    def rows(self, span: Span) -> int:
        """The rows in a window that ends at the last close: a number, or a time such as "12M".

        A time that reaches back before the data gives one more than there are.
        """
        if not isinstance(span, str):
            return rows_in("n", span, 0, low=0)
        history, periods = self._history, self.periods_per_year
        if periods < DAILY:
            rows_in("the window", span, periods)  # less than a row is a mistake
        # Month-ends fall on different days, so longer rows go by the nearest.
        slack = dt.timedelta(0 if periods > DAILY else int(YEAR / periods / 2))
        since = span_start("n", span, history.date) + slack
        known = bisect_right(history.dates, since)
        opening = next(iter(history.listings), dt.date.max)
        if not known and periods < DAILY and history.dates:
            opening = min(opening, history.dates[0] - 2 * slack)
        return max(len(history.dates) - known + (not known and since < opening), 1)

    def history(self, n: Span | None = None, *, excess: bool = False) -> Floats:
        """The last `n` rows of returns or fewer, oldest first, read-only, with NaN in gaps.

        `n` may be a time. With `excess`, what cash earned is taken off the assets that need it.
        """
        length, cash = len(self._history.dates), self._cash
        first = 0 if n is None else max(length - self.rows(n), 0)
        return read_only((cash.excess if excess and cash else self._history.returns)[first:length])

    def prices(self, n: Span | None = None) -> Floats:
        """The quoted prices at the last `n` closes or fewer, oldest first, read-only, NaN in gaps.

        They are in each asset's own currency, and jump at a split or a roll as the quotes did.
        """
        return self._quoted(PRICES, n)

    def field(self, name: str, n: Span | None = None) -> Any:
        """A field's last known value: a number, or an array by asset. NaN before its first.

        With `n`, what was known at each of the last `n` closes or fewer, oldest first.
        """
        if n is not None:
            return self._quoted(str(name), n)
        value = self._quoted(str(name), 1)[-1]
        return value.copy() if value.ndim else float(value)

    def _quoted(self, name: str | None, n: Span | None) -> Floats:
        history = self._history
        return history.quotes.last(
            name, len(history.dates) + 1, None if n is None else self.rows(n)
        )

    def groups(self, by: "str | Groups" = "sector") -> "pd.Series[str]":
        """Each asset's group, by a column of the data's metadata or by a mapping."""
        return labels_by(self.assets, self._history.metadata, by)

    def trailing_return(self, n: Span, *, excess: bool = False) -> Floats:
        """Each asset's compounded return over the last `n` rows or time; NaN until it is so old.

        With `excess`, an asset that needs cash gives its growth over that of cash, less 1.
        """
        rows = n if isinstance(n, int) and n > 1 else check_count("n", self.rows(n))
        history, result = self._history, empty(self._size)
        fill = history.trailing_return
        fill(len(history.dates), rows, result)
        if self._cash is not None and excess and rows < len(growth := self._cash.growth):
            return np.where(
                history.funded, (1 + result) * (growth[-1 - rows] / growth[-1]) - 1, result
            )
        return result

    def risk(self, model: RiskModel) -> RiskEstimate:
        """The running estimate of `model` on returns in excess of cash, at the last close."""
        for estimate in self.estimates:
            if estimate.model is model:
                return estimate
        for estimate in self.estimates:
            if estimate.model == model:
                return estimate
        check_type("risk", model, RiskModel, "EWMA()")
        self.estimates.append(
            self._history.estimate(model, self._cash if model.less_cash else None)
        )
        return self.estimates[-1]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # a rule that keeps it must go on seeing the run


View: TypeAlias = tuple[
    MarketHistory, Floats, Floats, RiskModel | None, CashAccount | None, Funds | None
]  # what makes a Market


def marks_of(market: Market) -> Marks:
    """The marks behind a market."""
    return market._history.marks()


def _only_for(stage: str, name: str) -> SimulationError:
    return SimulationError(f"market.{name} is known only to a {stage}")


def fault(market: Market, component: object, what: str) -> SimulationError:
    """The error for an answer that cannot be used."""
    return SimulationError(f"on {market.date:%Y-%m-%d}, {type(component).__name__} gave {what}")


def weights_from(
    market: Market, component: object, method: str, answer: PerAsset, absent: float
) -> Floats:
    """A component's answer as one number for each asset. `absent` fills those left out."""
    if type(answer) is ARRAY and answer.dtype is FLOAT and answer.shape == market._shape:
        return answer
    try:
        return by_asset(f"the answer of {method}()", answer, market.assets, absent)
    except SettingError as error:
        raise fault(market, component, f"weights that cannot be used: {error}") from None
