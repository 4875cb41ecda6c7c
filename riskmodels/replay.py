"""The forecasts that a model would have made in the past."""

from collections.abc import Iterator

import pandas as pd

from volgear.riskmodels.estimate import RiskEstimate
from volgear.riskmodels.tables import rows_of


def replay(estimate: RiskEstimate, returns: pd.DataFrame, days: pd.Index) -> Iterator[int]:
    """Feed a fresh `estimate` the rows of `returns`, pausing just before each of `days`.

    It yields the day's position in `days`. The estimate is then the forecast for that day.
    """
    positions = days.get_indexer(returns.index)
    for position, (date, row) in zip(positions.tolist(), rows_of(returns), strict=True):
        if position >= 0:
            yield position
        if position == len(days) - 1:
            return
        estimate.observe(date, row)
