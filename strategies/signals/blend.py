"""Several strategies as one, each with a share of the risk."""

from collections.abc import Iterable, Mapping
from typing import ClassVar, Self

import numpy as np

from volgear.core.arguments import check_number, check_type
from volgear.core.arrays import Floats, by_asset
from volgear.core.errors import SettingError, SimulationError
from volgear.core.spans import Span, length_in_rows
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import DEFAULT_RISK, started
from volgear.engine.portfolio import describe
from volgear.riskmodels import RiskModel


class Blend(Strategy):
    """Strategies, each scaled so that its own forecast volatility is its budget. It needs gearing.

    The positions are netted, and then geared and traded as one portfolio. A strategy with no
    position leaves its budget to the others.

    >>> import volgear as vg
    >>> blend = vg.Blend([vg.VolScaledLong(), vg.TSMOM()], budgets=[0.4, 0.6])

    Args:
        strategies: What to blend.
        budgets: One for each strategy, equal by default. Only their proportions matter.
        risk: The model of each strategy's volatility.
    """

    needs_gearing: ClassVar[bool] = True

    def __init__(
        self,
        strategies: Iterable[Strategy],
        budgets: Iterable[float] | None = None,
        *,
        risk: RiskModel = DEFAULT_RISK,
    ) -> None:
        check_type("strategies", strategies, Iterable, "[VolScaledLong(), TSMOM()]")
        check_type("risk", risk, RiskModel, "EWMA()")
        self.strategies, self.risk = tuple(strategies), risk
        for strategy in self.strategies:
            check_type("each of strategies", strategy, Strategy, "TSMOM()")
        self.budgets = shares_of("Blend", "budget", budgets, len(self.strategies))
        self._parts: list[tuple[Strategy, Floats, float]] = []

    def start(self, market: Market) -> Self:
        running = type(self).__new__(type(self))
        vars(running).update(vars(self), strategies=[started(s, market) for s in self.strategies])
        return running

    def weights(self, market: Market) -> Floats:
        estimate = market.risk(self.risk)
        holdable = market.holdable & ~np.isnan(estimate.volatility())
        self._parts = []
        for strategy, budget in zip(self.strategies, self.budgets, strict=True):
            name = f"on {market.date:%Y-%m-%d}, the answer of {type(strategy).__name__}"
            wanted = by_asset(name, strategy.weights(market), market.assets, np.nan)
            if np.isinf(wanted).any():
                raise SimulationError(f"{name} holds an infinite weight")
            held = np.where(holdable & ~np.isnan(wanted), wanted, 0.0)
            if (volatility := estimate.portfolio_volatility(held)) > 0:
                self._parts.append((strategy, held, budget / sum(self.budgets) / volatility))
        nothing = np.where(holdable, 0.0, np.nan)
        return sum((scale * held for _, held, scale in self._parts), nothing)

    def unit_position(self, market: Market, weights: Floats) -> Floats:
        units = (scale * part.unit_position(market, held) for part, held, scale in self._parts)
        return sum(map(np.nan_to_num, units), np.zeros(len(weights)))

    def warm_up(self) -> Mapping[str, Span]:
        return shortest_wait(self.strategies)

    def __repr__(self) -> str:
        return f"Blend({describe(self.strategies)}, {list(self.budgets)}, risk={self.risk!r})"


def shares_of(
    blend: str, noun: str, given: Iterable[float] | None, parts: int
) -> tuple[float, ...]:
    """A checked number for each part of a blend, equal by default."""
    given = [1.0] * parts if given is None else given
    check_type(f"{noun}s", given, Iterable, "[0.4, 0.6]")
    shares = tuple(check_number(f"a {noun}", share) for share in given)
    if len(shares) != parts or not sum(shares) > 0:
        raise SettingError(
            f"{blend} needs a {noun} for each strategy, not all 0: it has {parts} "
            f"strategies and the {noun}s {list(shares)}"
        )
    return shares


def shortest_wait(strategies: Iterable[Strategy]) -> Mapping[str, Span]:
    """The warm-up of whichever is ready first."""
    return min(
        (strategy.warm_up() for strategy in strategies),
        key=lambda need: max(
            (length_in_rows(name, span, 260) for name, span in need.items()), default=0
        ),
    )
