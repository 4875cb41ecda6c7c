"""Stage 5: what a trade costs, and the day's holding of what it leaves."""

import math
from collections.abc import Mapping, Sequence

from volgear.core.arguments import brief
from volgear.core.arrays import NUMBERS
from volgear.engine.execution.costs import KINDS
from volgear.engine.execution.orders import HOLDING, TRADED, Trade
from volgear.engine.interfaces import CostModel
from volgear.engine.market import Market, View, fault

FREE = (0.0,) * len(KINDS)


class Charger:
    """Asks one run's cost models, and checks their answers."""

    def __init__(self, models: Sequence[CostModel], view: View) -> None:
        self._market, self._dates = Market(*view), view[0].dates
        self._models = [model.start(self._market) for model in models]
        self._asked: object = None
        self._costs: Sequence[float] = FREE
        self.estimates = self._market.estimates

    def charge(self, trade: Trade) -> Sequence[float]:
        """The sum for each of `KINDS`, as a fraction of wealth. All but the first are annual."""
        if self._models and (asked := (len(self._dates), trade.held.tobytes())) != self._asked:
            costs = list(FREE)
            for model in self._models:
                _add(costs, model, self._market, trade)
            self._asked, self._costs = asked, costs
        return self._costs


def _add(costs: list[float], model: CostModel, market: Market, trade: Trade) -> None:
    if trade.flags & TRADED:
        costs[0] += _checked(market, model, model.trading_cost(market, trade.changes.copy()))
    annual = model.holding_cost(market, trade.held.copy()) if trade.flags & HOLDING else 0.0
    if type(annual) is not float or annual:
        for kind, cost in annual.items() if isinstance(annual, Mapping) else [("holding", annual)]:
            if kind not in KINDS[1:]:
                raise fault(market, model, f"the kind {kind!r}, not one of {KINDS[1:]}")
            costs[KINDS.index(kind)] += _checked(market, model, cost)


def _checked(market: Market, model: CostModel, cost: object) -> float:
    if not (isinstance(cost, NUMBERS) and 0 <= cost < math.inf):
        raise fault(market, model, f"a cost of {brief(cost)}, not one number of 0 or more")
    return float(cost)
