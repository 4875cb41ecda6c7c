"""Strategies whose weights the user gives."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats
from volgear.core.errors import SettingError
from volgear.core.tables import as_pandas
from volgear.engine import Market, Strategy
from volgear.engine.weight_table import WeightTable


class _Given(Strategy):
    _table: WeightTable
    arguments: Mapping[str, Any]  # as they were given, for a sweep to vary

    def weights(self, market: Market) -> Floats:
        return self._table.at(market)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._table!r})"


class FixedWeights(_Given):
    """The same weights at every rebalance, as fractions of wealth. The rest is cash.

    >>> import volgear as vg
    >>> sixty_forty = vg.FixedWeights({"stocks": 0.6, "bonds": 0.4})
    """

    def __init__(self, weights: "Mapping[str, float] | pd.Series[Any]") -> None:
        self._table = WeightTable("FixedWeights", weights)
        self.arguments = {"weights": self._table.frame.iloc[0].to_dict()}
        if self._table.dated:
            raise SettingError(
                "FixedWeights takes one weight an asset: TargetWeights takes a frame"
            )


class TargetWeights(_Given):
    """Weights from a frame of dates by assets, as fractions of wealth. NaN means no position.

    A row is decided at its date's close, so it earns from the next day, and it stands until the
    next row. A row dated on a day without a close waits for the next close, and trades there
    even on a schedule if it is dated after the last close of its period.

    >>> import pandas as pd, volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> mine = pd.DataFrame({"SP500": [1.0, 0.5]}, pd.to_datetime(["2016-06-30", "2018-06-29"]))
    >>> print(vg.backtest(data, vg.Portfolio(vg.TargetWeights(mine))).dates[0].date())
    2016-07-01
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        frame = as_pandas(frame)
        check_type("frame", frame, pd.DataFrame, "a table of dates by assets")
        self._table, self.arguments = WeightTable("TargetWeights", frame), {"frame": frame}
