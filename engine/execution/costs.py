"""The built-in costs of trading and holding positions."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_number, check_rate
from volgear.core.arrays import Bools, Floats, by_asset
from volgear.core.kernels import day_kernel
from volgear.engine.interfaces import CostModel
from volgear.engine.market import Market

Cost: TypeAlias = float | Mapping[str, float]

KINDS = ("trading", "borrow", "financing", "holding")


class ItemisedCost(CostModel):
    """A model in which each asset's cost depends on its own trade alone."""

    @abstractmethod
    def asset_costs(self, market: Market, trades: Floats) -> Floats:
        """The cost of each of these changes of weight, as a fraction of wealth."""

    def trading_cost(self, market: Market, trades: Floats) -> float:
        return float(self.asset_costs(market, np.asarray(trades, float)).sum())


@dataclass(frozen=True)
class Costs(ItemisedCost):
    """Each cost is one number, or a mapping by asset in which a missing asset costs nothing.

    >>> import volgear as vg
    >>> costs = vg.Costs(trading_bps={"GOLD": 2, "WTI": 5}, holding=0.001)

    Attributes:
        trading_bps: Basis points of the amount bought or sold, and of each leg of a roll.
        borrow: Annual rate on short positions in funded assets. Futures are not borrowed.
        financing_spread: Annual rate, on top of `cash_rate`, on cash borrowed to hold funded
            assets. By asset, it is weighted by the long positions that the loan pays for.
        holding: Annual rate on the size of any position, such as custody. It is paid
            from cash, which is borrowed if there is none.
        fee: Annual rate on a long position that is taken out of the position itself, as a fund's
            is. It is shown with `holding`.
    """

    trading_bps: Cost = 0.0
    borrow: Cost = 0.0
    financing_spread: Cost = 0.0
    holding: Cost = 0.0
    fee: Cost = 0.0

    def __post_init__(self) -> None:
        check_costs(self, ["trading_bps"], partial(check_number, high=10_000))
        check_costs(self, ["borrow", "financing_spread", "holding", "fee"], check_rate)

    def per_period(self, assets: Sequence[str], periods_per_year: float) -> Floats:
        """The costs as decimals for one row, kinds by assets, in the order of `KINDS`."""
        annual = [
            rates_of(self, name, assets) for name in ("borrow", "financing_spread", "holding")
        ]
        return np.vstack(
            [rates_of(self, "trading_bps", assets) / 10_000, np.array(annual) / periods_per_year]
        )

    def start(self, market: Market) -> Self:
        running = super().start(market)
        running._rates(market)
        return running

    def asset_costs(self, market: Market, trades: Floats) -> Floats:
        costs: Floats = np.abs(trades) * self._rates(market)[0]
        return costs

    def trading_cost(self, market: Market, trades: Floats) -> float:
        return _trading(trades, self._rates(market))  # their sum, with no array made

    def holding_cost(self, market: Market, weights: Floats) -> float | Mapping[str, float]:
        own = market.equity / market.capital if market.capital > 0 else 1.0
        borrow, financing, holding = _holding(weights, market.funded, self._rates(market), own)
        return {"borrow": borrow, "financing": financing, "holding": holding}

    def _rates(self, market: Market) -> Floats:
        assets, rates = vars(self).get("_aligned", (None, None))
        if assets is not market.assets:
            rates = self.per_period(market.assets, 1.0)
            object.__setattr__(self, "_aligned", (market.assets, rates))
        return rates  # type: ignore[no-any-return]


def check_costs(
    model: CostModel, names: Sequence[str], check: Callable[[str, object], float]
) -> None:
    """Settings that are one number, or a mapping by asset. One whose default is None may be so."""
    for name in names:
        if isinstance(cost := getattr(model, name), Mapping | pd.Series):
            checked = {str(key): check(f"{name} of {key!r}", value) for key, value in cost.items()}
            object.__setattr__(model, name, checked)
        elif cost is not None or getattr(type(model), name) is not None:
            check(name, cost)


def itemised(model: CostModel) -> Callable[[Market, Floats], Floats] | None:
    """Its `asset_costs`, unless a subclass charges something else."""
    ours = type(model).trading_cost in (ItemisedCost.trading_cost, Costs.trading_cost)
    return model.asset_costs if ours and isinstance(model, ItemisedCost) else None


def free_to_hold(model: CostModel) -> bool:
    """Whether a model need not be asked for its cost of holding."""
    if type(model).holding_cost is CostModel.holding_cost:
        return True
    return type(model) is Costs and not (model.borrow or model.financing_spread or model.holding)


def flat_rates(model: CostModel, market: Market) -> Floats | None:
    """Each asset's cost for a unit of any trade, if the model is known to charge just that."""
    if isinstance(model, Costs) and type(model).trading_cost is Costs.trading_cost:
        rates: Floats = model._rates(market)[0]
        return rates
    return None


def rates_of(costs: Costs, name: str, assets: Sequence[str]) -> Floats:
    """One of the costs, for each asset."""
    cost = getattr(costs, name)
    if isinstance(cost, Mapping):
        return by_asset(name, cost, assets, 0.0)
    return np.full(len(assets), float(cost))


@day_kernel
def _trading(trades: Floats, rates: Floats) -> float:
    total = 0.0
    for i in range(len(trades)):
        total += abs(trades[i]) * rates[0, i]
    return total


@day_kernel
def _holding(
    weights: Floats, funded: Bools, rates: Floats, own: float
) -> tuple[float, float, float]:
    borrow = holding = invested = longs = spread = 0.0
    for i in range(len(weights)):
        paid = weights[i] * funded[i]
        invested += paid
        longs += max(paid, 0.0)
        borrow += max(-paid, 0.0) * rates[1, i]
        spread += max(paid, 0.0) * rates[2, i]
        holding += abs(weights[i]) * rates[3, i]
    return borrow, (invested - own) * spread / longs if invested > own else 0.0, holding
