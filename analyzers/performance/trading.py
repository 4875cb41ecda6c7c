"""What trading cost, and how often limits bound."""

import pandas as pd

from volgear.analyzers.performance.cash import cash_returns
from volgear.analyzers.samples import ratio, sample_of
from volgear.core.arguments import check_type
from volgear.engine.results.result import Result, Series


def trading_summary(result: Result) -> Series:
    """From gross to net return, in annual decimals.

    Gives `gross_return`, the costs (`trading`, `borrow`, `financing`, `holding`), `net_return`,
    `turnover`, and the share of days on which each limit binds. `break_even_bps` is the trading
    cost, in basis points of the amount traded or rolled, at which the mean return would only equal
    that of cash, or of the benchmark if there is one. It is negative if it falls short for free.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.trading_summary(result)['turnover']:.0f} times wealth a year")
    48 times wealth a year
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    sample = sample_of(result)
    rows, periods = len(sample.returns), sample.periods_per_year
    amounts = result.costs_by_kind.assign(net_return=result.returns, turnover=result.turnover)
    amounts.insert(0, "gross_return", result.gross_returns)
    annual = amounts.iloc[:rows].mean() * periods
    hurdle = cash_returns(result, sample)
    if result.benchmark_weights is not None:
        hurdle = result.benchmark_returns.to_numpy()[:rows]
    margin = annual["net_return"] + annual["trading"] - hurdle.mean() * periods
    rolled = _rolled(result).iloc[:rows].mean() * periods
    annual["break_even_bps"] = 10_000 * ratio(margin, annual["turnover"] + 2 * rolled)
    binding = result.binding_limits.iloc[:rows].mean()
    return pd.Series({**annual, **binding}, name=result.name)


def _rolled(result: Result) -> Series:
    """About what was held on through a roll, at the close before each row."""
    if not isinstance(rolls := result.data.fields.get("roll"), pd.DataFrame):
        return 0 * result.turnover
    due = rolls.reindex(result.data.dates).shift().loc[result.dates, list(result.data.excess)] == 1
    before = result.weights.shift(fill_value=0.0)
    kept = result.weights.clip(before.clip(upper=0), before.clip(lower=0))
    return kept[due].abs().sum(axis=1)
