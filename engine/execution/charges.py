"""Stage 5: what a trade and its rolls cost, and the day's holding of what it leaves."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from volgear.core.arguments import brief
from volgear.core.arrays import NUMBERS, Floats
from volgear.core.kernels import Four
from volgear.engine.accounting.marks import ROLLED
from volgear.engine.execution.costs import KINDS, flat_rates, free_to_hold, itemised
from volgear.engine.execution.orders import HOLDING, TRADED, Trade
from volgear.engine.interfaces import CostModel, started
from volgear.engine.market import Market, View, fault

FREE: Four = (0.0, 0.0, 0.0, 0.0)
_TRADE, _ROLL, _HOLD = range(3)
_Answer = tuple[list[tuple[int, float]], Floats | None]  # the costs by kind, and by asset


class Charger:
    """Asks one run's cost models, and checks their answers.

    Attributes:
        charges: Whether there is any model.
        by_asset: In an account, the last charge's costs of the trade, and of the rolls.
    """

    def __init__(self, models: Sequence[CostModel], view: View) -> None:
        self._market, self._history = Market(*view), view[0]
        self._models = [started(model, self._market) for model in models]
        self._itemised = [itemised(model) for model in self._models]
        self._questions = [
            (topic, number)
            for number, model in enumerate(self._models)
            for topic in ((_TRADE, _ROLL) if free_to_hold(model) else (_TRADE, _ROLL, _HOLD))
        ]
        self.charges = bool(models)
        self._asked: object = None
        self._answers: list[_Answer] = []
        self._account, self.by_asset = view[5] is not None, np.zeros((2, len(view[1])))
        self.estimates = self._market.estimates

    def charge(self, trade: Trade) -> Four:
        """The sum for each of `KINDS`, as a fraction of wealth. All but the first are annual."""
        if (asked := (len(self._history.dates), trade.held.tobytes())) != self._asked:
            self._asked, self._answers = asked, []
        rolled = self._rolled(trade) if "roll" in self._history.quotes.layout.places else None
        for topic, number in self._questions[len(self._answers) :]:  # none is asked twice
            answer: _Answer = [], None
            if topic == _TRADE and trade.flags & TRADED:
                answer = self._trading(number, trade.changes)
            elif topic == _ROLL and rolled is not None:
                answer = self._trading(number, -rolled, rolled)
            elif topic == _HOLD:
                answer = _holding(self._models[number], self._market, trade), None
            self._answers.append(answer)
        costs = list(FREE)
        if self._account:
            self.by_asset[:] = 0.0
        for (topic, _), (kinds, assets) in zip(self._questions, self._answers, strict=True):
            for kind, cost in kinds:
                costs[kind] += cost
            if assets is not None:
                self.by_asset[topic] += assets
        return costs[0], costs[1], costs[2], costs[3]

    def _rolled(self, trade: Trade) -> Floats | None:
        """The positions that are held on through a roll. What is closed or new is a trade."""
        if not (marks := self._history.marks()).any_roll:
            return None
        before = trade.held - trade.changes
        kept = np.clip(trade.held, np.minimum(before, 0.0), np.maximum(before, 0.0))
        rolled: Floats = kept * marks.table[ROLLED]
        return rolled if rolled.any() else None

    def _trading(self, number: int, *legs: Floats) -> _Answer:
        model, market, total = self._models[number], self._market, 0.0
        each = self._itemised[number] if self._account else None
        parts = np.zeros(len(legs[0])) if self._account else None
        for leg in legs:
            if each is not None and parts is not None:
                parts += (own := each(market, leg))
                total += _checked(market, model, own.sum(), leg)
                continue
            total += (cost := _checked(market, model, model.trading_cost(market, leg.copy()), leg))
            if parts is not None:  # its total is shared out by size
                parts += cost * np.abs(leg) / np.abs(leg).sum()
        return [(0, total)], parts

    def cost(self, trades: Floats) -> float:
        """What these changes of weight would cost."""
        models = range(len(self._models)) if trades.any() else ()
        return sum(self._trading(number, trades)[0][0][1] for number in models)

    def rates(self, trades: Floats) -> Floats:
        """What each of these changes of weight would cost alone, for a unit of its size."""
        market, total = self._market, np.zeros(len(trades))
        for model, each in zip(self._models, self._itemised, strict=True):
            if (flat := flat_rates(model, market)) is not None:
                total += flat
            elif each is not None:
                total += each(market, trades) / np.where(trades == 0, 1.0, np.abs(trades))
            else:
                for asset in np.flatnonzero(trades):
                    alone = np.zeros(len(trades))
                    alone[asset] = trades[asset]
                    cost = _checked(market, model, model.trading_cost(market, alone), trades)
                    total[asset] += cost / abs(trades[asset])
        return total


def _holding(model: CostModel, market: Market, trade: Trade) -> list[tuple[int, float]]:
    annual = model.holding_cost(market, trade.held.copy()) if trade.flags & HOLDING else 0.0
    if type(annual) is float and not annual:
        return []
    parts = annual if isinstance(annual, Mapping) else {"holding": annual}
    if unknown := [kind for kind in parts if kind not in KINDS[1:]]:
        raise fault(market, model, f"the kind {unknown[0]!r}, not one of {KINDS[1:]}")
    return [(KINDS.index(k), _checked(market, model, parts[k], trade.held)) for k in parts]


def _checked(market: Market, model: CostModel, cost: object, weights: Floats) -> float:
    if not (isinstance(cost, NUMBERS) and 0 <= cost < math.inf):
        shown = float(cost) if isinstance(cost, NUMBERS) else cost
        raise fault(market, model, f"a cost of {brief(shown)}, not one number of 0 or more")
    if cost > 1 and cost > np.abs(weights).sum():
        what = (
            f"a cost of {cost:g} times wealth. Give a fraction of wealth, not money or basis points"
        )
        raise fault(market, model, what)
    return float(cost)
