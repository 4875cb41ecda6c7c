"""Budgets of risk by sector."""

import copy
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from volgear.core.arguments import check_number, check_type, some
from volgear.core.arrays import Floats, Ints
from volgear.core.errors import SettingError
from volgear.core.spans import Span
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import started
from volgear.engine.market import weights_from
from volgear.engine.portfolio import describe
from volgear.engine.results.groups import by_group


class SectorBudgets(Strategy):
    """A strategy's weights × each sector's share of the budgets / its markets that are live.

    A market is live where the strategy has a view of it and it can be held. A sector with none
    leaves its share to the others. For volatility-scaled weights this divides the sum of the
    positions' own risks; correlations are not allowed for. It needs gearing.

    >>> import volgear as vg
    >>> budgets = {"Equities": 2, "Commodities": 1, "Currencies": 1}
    >>> fund = vg.Portfolio(vg.SectorBudgets(vg.TSMOM(), budgets), vg.Steady(0.10))

    Args:
        strategy: One with volatility-scaled weights, such as `TSMOM` or a `ForecastBlend`.
        budgets: One for each sector, equal by default. Only their proportions matter.
        by: A column of the data's metadata, or a mapping from assets to their sectors.
    """

    needs_gearing: ClassVar[bool] = True
    _sector: Ints
    _budgets: Floats

    def __init__(
        self,
        strategy: Strategy,
        budgets: Mapping[str, float] | None = None,
        *,
        by: str | Mapping[str, str] = "sector",
    ) -> None:
        check_type("strategy", strategy, Strategy, "TSMOM()")
        if budgets is not None:
            check_type("budgets", budgets, Mapping, "{'Equities': 0.3, 'Bonds': 0.7}")
            if not sum(check_number(f"the budget of {k!r}", v) for k, v in budgets.items()) > 0:
                raise SettingError("budgets must have one above 0")
        self.strategy, self.budgets, self.by = strategy, budgets, by

    def start(self, market: Market) -> Self:
        running = copy.copy(self)
        running.strategy = started(self.strategy, market)
        running._sector, names = pd.factorize(market.groups(self.by))
        running._budgets = by_group(
            "budgets", self.budgets or dict.fromkeys(names, 1.0), names, np.nan
        )
        if np.isnan(running._budgets).any():
            absent = some(names[np.isnan(running._budgets)])
            raise SettingError(f"budgets has none for {absent}: give 0 to leave a sector out")
        return running

    def weights(self, market: Market) -> Floats:
        wanted = weights_from(
            market, self.strategy, "weights", self.strategy.weights(market), np.nan
        )
        counts = np.bincount(self._sector, market.holdable & ~np.isnan(wanted))
        total = self._budgets[counts > 0].sum() or 1.0
        self._shares = (self._budgets / total / np.maximum(counts, 1))[self._sector]
        weights: Floats = wanted * self._shares
        return weights

    def unit_position(self, market: Market, weights: Floats) -> Floats:
        own = weights / np.where(self._shares > 0, self._shares, np.inf)
        units: Floats = self._shares * self.strategy.unit_position(market, own)
        return units

    def warm_up(self) -> Mapping[str, Span]:
        return self.strategy.warm_up()

    def __repr__(self) -> str:
        strategy, budgets, by = map(describe, (self.strategy, self.budgets, self.by))
        return f"SectorBudgets({strategy}, {budgets}, by={by})"
