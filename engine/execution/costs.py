"""What trading and holding positions cost."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_number, check_rate
from volgear.core.arrays import Floats, by_asset

Cost: TypeAlias = float | Mapping[str, float]

KINDS = ("trading", "borrow", "financing", "holding")


@dataclass(frozen=True)
class Costs:
    """Each cost is one number, or a mapping by asset in which a missing asset costs nothing.

    Attributes:
        trading_bps: Basis points of the amount bought or sold.
        borrow: Annual rate on short positions in funded assets. Futures are not borrowed.
        financing_spread: Annual rate, on top of `cash_rate`, on cash borrowed to hold funded
            assets. By asset, it is weighted by the long positions that the loan pays for.
        holding: Annual rate on the size of any position, such as a fee or the cost of rolls.
    """

    trading_bps: Cost = 0.0
    borrow: Cost = 0.0
    financing_spread: Cost = 0.0
    holding: Cost = 0.0

    def __post_init__(self) -> None:
        self._check("trading_bps", lambda name, value: check_number(name, value, high=10_000))
        for name in ("borrow", "financing_spread", "holding"):
            self._check(name, check_rate)

    def _check(self, name: str, check: Callable[[str, object], float]) -> None:
        cost = getattr(self, name)
        if isinstance(cost, Mapping | pd.Series):
            checked = {str(key): check(f"{name} of {key!r}", value) for key, value in cost.items()}
            object.__setattr__(self, name, checked)
        else:
            check(name, cost)

    def per_period(self, assets: Sequence[str], periods_per_year: float) -> Floats:
        """The costs as decimals for one row, kinds by assets, in the order of `KINDS`."""

        def spread(name: str) -> Floats:
            cost = getattr(self, name)
            if isinstance(cost, Mapping):
                return by_asset(name, cost, assets, 0.0)
            return np.full(len(assets), float(cost))

        annual = [spread("borrow"), spread("financing_spread"), spread("holding")]
        return np.vstack([spread("trading_bps") / 10_000, np.array(annual) / periods_per_year])
