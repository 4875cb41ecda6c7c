"""What users subclass to replace a stage of the day."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

from volgear.core.arrays import Floats, PerAsset
from volgear.core.errors import SettingError
from volgear.core.rates import Rate
from volgear.core.settings import Setting
from volgear.core.spans import Span
from volgear.engine.market import Market
from volgear.riskmodels import EWMA, RiskModel

DEFAULT_RISK = EWMA()
_Part = TypeVar("_Part", bound="Component")


class Component(Setting):
    """A setting of a portfolio. A run never changes it, but works with a copy."""

    def start(self, market: Market) -> Self:
        """The copy that one run uses, so that what it remembers on `self` never outlives the run.

        Override it to prepare for `market.assets`. Give back the object to use, or else set up
        `self` and give nothing.
        """
        try:
            return copy.deepcopy(self)
        except TypeError as error:
            raise SettingError(
                f"{type(self).__name__} cannot be copied for a run ({error}). "
                "Give it a start(self, market) method that returns the object to use"
            ) from error

    def __repr__(self) -> str:
        return type(self).__name__


def started(component: _Part, market: Market) -> _Part:
    """The object that a run uses for a setting."""
    before = dict(getattr(component, "__dict__", {}))
    running: _Part | None = component.start(market)
    if running is None:  # it has set itself up: the run gets a copy, and the setting is put back
        kinds: tuple[Any, ...] = type(component).__mro__
        ours = next(kind for kind in kinds if kind.__module__.startswith("volgear."))
        running = cast(_Part, ours.start(component, market))
        vars(component).clear()
        vars(component).update(before)
    return running


class _Forecasting(Component):
    def warm_up(self) -> Mapping[str, Span]:
        """The rows or time before a first answer, by setting, to explain a run with no position."""
        return {}


class Strategy(_Forecasting, ABC):
    """What to hold. Subclass it and write `weights`.

    >>> import volgear as vg
    >>> class InverseVolatility(vg.Strategy):
    ...     def weights(self, market):
    ...         return 1 / market.risk(vg.EWMA()).volatility()

    Attributes:
        needs_gearing: True where the weights have no natural scale.
        needs_benchmark: True where the weights are bets on top of a benchmark. Weights with no
            natural scale count as such too. For others, the bets are weights − benchmark.
    """

    needs_gearing: ClassVar[bool] = False
    needs_benchmark: ClassVar[bool] = False

    @abstractmethod
    def weights(self, market: Market) -> PerAsset:
        """Unscaled weights, in the order of `market.assets` or by name. NaN means no position.

        It is called once at every close, whatever the rebalance schedule.
        """

    def unit_position(self, market: Market, weights: Floats) -> Floats:
        """The unscaled size of a normal position in each asset, which `buffer` is a share of."""
        return np.abs(weights)

    def impersonal(self) -> bool:
        """Whether the weights depend only on the settings and the market, never on the portfolio.

        Portfolios on one clock then share the answers of strategies that compare equal.
        """
        return False

    def _quickest_weights(self, market: Market) -> Callable[[], PerAsset]:
        """`weights`, with whatever never changes in a run looked up once."""
        return lambda: self.weights(market)


@dataclass(slots=True)
class Outcome:
    """What a day brought, for gearing rules that learn from their record.

    >>> import volgear as vg
    >>> class Counting(vg.ExAnte):
    ...     def observe(self, market, outcome):
    ...         earned.append(outcome.gross_return)
    >>> earned = []
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), Counting(0.10)))
    >>> print(len(earned) == len(result.dates))
    True

    Attributes:
        unscaled_return: What the last close's unscaled weights earned in excess of cash, with no
            costs, lag or schedule.
        unscaled_vol: What the rule forecast for those weights. NaN if it had no forecast.
        gross_return: What the weights actually held earned in excess of cash, before costs, less
            what any benchmark's did.
        target: The annual volatility aimed at. NaN if nothing was held.
        limited: Whether a limit cut the weights held.
    """

    unscaled_return: float
    unscaled_vol: float
    gross_return: float
    target: float
    limited: bool


class Gearing(_Forecasting, ABC):
    """How much to hold: target / forecast volatility. Subclass it and write `volatility`.

    >>> import numpy as np, volgear as vg
    >>> class LastMonth(vg.Gearing):
    ...     def volatility(self, market, weights):
    ...         returns = np.nan_to_num(market.history(21)) @ weights
    ...         return np.sqrt(market.periods_per_year * np.mean(returns**2))
    >>> rule = LastMonth(target=0.10)

    Attributes:
        target: The annual volatility to aim at, or a dated series of them. A dated target
            is decided at its date's close.
        risk: Only assets for which this model has an estimate are held.
        has_target: False for a rule that sizes each position, by `reshape`, and not the whole.
    """

    target: Rate
    risk: RiskModel = DEFAULT_RISK
    has_target: ClassVar[bool] = True

    def __init__(self, target: Rate) -> None:
        self.target = target

    @abstractmethod
    def volatility(self, market: Market, weights: Floats) -> float:
        """The annual volatility forecast for unscaled `weights`. 0 or NaN means no position.

        It may be called several times at one close, so it must remember nothing: use `observe`.
        """

    def reshape(self, market: Market, weights: Floats) -> Floats:
        """Without `has_target`: the unscaled weights to use in place of the strategy's."""
        return weights

    def multiplier(self, market: Market, target: float, volatility: float) -> float:
        """The gearing for a forecast above zero. It is called at most once at each close."""
        return target / volatility

    def observe(self, market: Market, outcome: Outcome) -> None:
        """Learn from a day. A day without an unscaled position is skipped."""

    def impersonal(self) -> bool:
        """Whether `volatility` is just what `risk` forecasts, so that portfolios can share it."""
        return False

    def __repr__(self) -> str:
        if is_dataclass(self) or not isinstance(getattr(self, "target", None), float):
            return super().__repr__()
        return f"{type(self).__name__}(target={self.target})"


class RebalanceRule(Component, ABC):
    """Which closes trade. Subclass it and write `due`.

    >>> import numpy as np, volgear as vg
    >>> class Drifted(vg.RebalanceRule):
    ...     def due(self, market, ideal):
    ...         return np.abs(ideal - market.weights).max() > 0.05

    Attributes:
        starts_at_once: True trades the first decision to hold anything, due or not.
    """

    starts_at_once: ClassVar[bool] = False

    @abstractmethod
    def due(self, market: Market, ideal: Floats) -> bool:
        """Whether to trade to this close's `ideal` weights, after any lag. Each close asks once."""

    def holding_period(self, market: Market) -> float:
        """The rows for which a trade at this close would be held, for gearing to forecast over."""
        return 1.0


class TradingRule(Component, ABC):
    """How far to trade. Subclass it and write `trade`.

    >>> import volgear as vg
    >>> class HalfWay(vg.TradingRule):
    ...     def trade(self, market, ideal):
    ...         return (market.weights + ideal) / 2
    """

    @abstractmethod
    def trade(self, market: Market, ideal: Floats) -> PerAsset:
        """The weights to hold, in order or by name, given `market.weights` and the `ideal` due.

        It is called at each close that trades, and again for a market that was then closed. The
        limits still apply, and what cannot be traded or held is not.
        """


class CostModel(Component, ABC):
    """What trading costs. Subclass it and write `trading_cost`, and `holding_cost` if there is one.

    >>> import numpy as np, volgear as vg
    >>> class Slippage(vg.CostModel):
    ...     def trading_cost(self, market, trades):
    ...         return 0.001 * np.sum(np.abs(trades) ** 1.5)
    """

    @abstractmethod
    def trading_cost(self, market: Market, trades: Floats) -> float:
        """The cost of these changes of weight, as a fraction of wealth. No trade costs nothing.

        It is asked about each leg of a roll too. `RiskAware` and accounts also ask about trades
        that are never made, so it should remember nothing.
        """

    def holding_cost(self, market: Market, weights: Floats) -> float | Mapping[str, float]:
        """A year's cost of holding `weights`, as a fraction of wealth. Each row pays its share.

        A mapping splits it into "borrow", "financing" and "holding".
        """
        return 0.0
