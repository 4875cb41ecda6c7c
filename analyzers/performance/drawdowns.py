"""The deepest falls of wealth, and how long they lasted."""

import numpy as np
import pandas as pd

from volgear.analyzers.samples import Returns, sample_of
from volgear.core.arguments import check_count
from volgear.engine.results.result import Result
from volgear.engine.results.wealth import drawdown


def worst_drawdowns(result: Returns, count: int = 5) -> pd.DataFrame:
    """The deepest drawdowns that do not overlap, ranked from 1.

    `depth` is a negative decimal. `peak`, `trough` and `recovery` are dates, and `rows_down` and
    `rows_up` count the rows between them. A drawdown that still lasts has no recovery. One that
    starts with the first return of a plain Series has no peak date.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(len(vg.worst_drawdowns(result, 3)))
    3
    """
    returns = sample_of(result, 1).returns
    falls, dates = drawdown(returns.to_numpy()), returns.index
    opening = None
    if isinstance(result, Result):
        earlier = result.data.dates[result.data.dates < dates[0]]
        opening = earlier[-1] if len(earlier) else result.data.start
    edges = np.flatnonzero(np.diff(np.concatenate([[0], falls < -1e-14, [0]])))
    episodes = []
    for first, end in edges.reshape(-1, 2):
        trough, over = first + falls[first:end].argmin(), end < len(falls)
        peak, recovery = dates[first - 1] if first else opening, dates[end] if over else None
        up = end - trough if over else np.nan
        episodes.append((falls[trough], peak, dates[trough], recovery, trough - first + 1, up))
    columns = ["depth", "peak", "trough", "recovery", "rows_down", "rows_up"]
    table = pd.DataFrame(episodes, columns=columns).sort_values("depth", kind="stable")
    table = table.astype(dict.fromkeys(columns[1:4], dates.dtype))
    worst = table.head(check_count("count", count))
    return worst.set_axis(pd.RangeIndex(1, len(worst) + 1, name="rank"))
