"""Where the return and the risk came from."""

import math

import numpy as np
import pandas as pd

from volgear.analyzers.samples import sample_of
from volgear.core.arguments import check_type
from volgear.engine.results.groups import Groups, asset_groups
from volgear.engine.results.result import Result, earned_by
from volgear.engine.results.wealth import annual_volatility


def attribution(
    result: Result, by: "str | Groups" = "asset", *, active: bool = False
) -> pd.DataFrame:
    """Each asset's or group's part of the annual return and volatility, as decimals.

    `annual_return` adds up to the portfolio's, and so does `volatility`: a part is its covariance
    with the portfolio over the portfolio's volatility. `risk_share` is that as a share.
    `net_weight` and `gross_weight` are means over the days. Interest, costs and the moves of
    positions that were set aside in a halt, or revalued by an update, get rows too. So do the
    nights that orders for the open missed.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.attribution(result, "sector")["risk_share"].round(2).to_dict())
    {'Equities': 0.52, 'Commodities': 0.11, 'Currencies': 0.37}

    Args:
        result: What `backtest` returned.
        by: "asset", a column of the data's metadata such as "sector", or a mapping by asset.
        active: Split the active return and the tracking error instead.
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    sample, labels = sample_of(result), asset_groups(result.data, by)
    sample.require(2, "an attribution")
    rows, periods = sample.returns.index, sample.periods_per_year
    weights = (result.active_weights if active else result.weights).loc[rows]
    total = (result.active_returns if active else result.returns).loc[rows]

    parts = _summed(weights * result.asset_returns.loc[rows], labels)
    costs = result.costs.loc[rows]
    halts = (result.daily["gross"] - earned_by(result.weights, result.data)).loc[rows]
    halts = 0 * halts if active else halts  # the benchmark's own are not known apart
    interest = total + costs - halts - parts.sum(axis=1)
    for name, part in (
        ("(nights and halts)" if "trade_at" in result.settings else "(halts and revisions)", halts),
        ("(interest)", interest),
        ("(costs)", -costs),
    ):
        if part.abs().max() > 1e-13:
            parts = pd.concat([parts, part.rename(name)], axis=1)
    volatility = annual_volatility(total.to_numpy(), periods)
    covariance = (parts - parts.mean()).mul(total, axis=0).sum() / (len(rows) - 1) * periods
    table = pd.DataFrame({"annual_return": parts.mean() * periods})
    table["volatility"] = covariance / volatility if volatility > 0 else 0.0
    table["risk_share"] = table["volatility"] / (volatility or math.nan)
    table["net_weight"] = _summed(weights, labels).mean()
    table["gross_weight"] = _summed(weights.abs(), labels).mean()
    return table.rename_axis(str(labels.name))


def exposures(
    result: Result, by: "str | Groups" = "sector", *, active: bool = False
) -> pd.DataFrame:
    """The net weight in each group on each day. It takes the arguments of `attribution`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.exposures(result).iloc[-1].round(2).to_dict())
    {'Equities': -0.05, 'Commodities': -0.04, 'Currencies': -1.24}
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    weights = result.active_weights if active else result.weights
    return _summed(weights, asset_groups(result.data, by))


def _summed(frame: pd.DataFrame, labels: "pd.Series[str]") -> pd.DataFrame:
    """The columns of each group added up. pandas is slow to group columns."""
    codes, groups = pd.factorize(labels)
    members = codes[:, None] == np.arange(len(groups))
    values = (
        frame.to_numpy() if members.shape[0] == members.shape[1] else frame.to_numpy() @ members
    )
    return pd.DataFrame(values, frame.index, groups.rename(labels.name))
