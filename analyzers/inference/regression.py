"""A regression of returns on factors."""

import numpy as np
import pandas as pd

from volgear.analyzers.performance.relative import paired
from volgear.analyzers.samples import Returns, sample_of
from volgear.core.arguments import check_count, check_type, some
from volgear.core.cash import CashRate
from volgear.core.errors import DataError
from volgear.core.tables import as_pandas
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result

_WILDEST = 2.0  # a year: no factor is more volatile, and one in percent is 100 times its own


def factor_regression(
    source: Returns,
    factors: pd.DataFrame | MarketData,
    *,
    cash_rate: "CashRate | None" = None,
    lags: int | None = None,
) -> pd.DataFrame:
    """Least squares of r − cash = α + Σ β f + ε, over the periods that all of them share.

    A row for the annual `alpha` and for each factor has the `estimate`, `standard_error`, `t` and
    `p_value`. The errors are Newey and West's (1987), which allow for changing volatility and for
    autocorrelation. `attrs` has `r_squared`, and the `periods`, `start` and `end` that were used.

    >>> import volgear as vg
    >>> market = vg.sample_data().select(["SP500"], start="2015").returns.dropna()
    >>> vg.factor_regression(0.5 * market["SP500"], market)["estimate"].round(6).abs().tolist()
    [0.0, 0.5]

    Args:
        source: A result, or a Series of returns.
        factors: Excess or long/short returns as decimals, on any calendar. A column named RF is no
            factor, but what cash earned, unless a result has a cash rate or holds only futures.
            Factors that were loaded from prices, unless as `excess`, have cash taken off.
        cash_rate: As for `summary`.
        lags: Those of the errors. By default, 4 × (periods / 100)^(2/9), rounded down.
    """
    from statsmodels.api import OLS

    table = factors.returns if isinstance(factors, MarketData) else as_pandas(factors)
    table = table.to_frame() if isinstance(table, pd.Series) else table
    check_type("factors", table, pd.DataFrame, "load('factors.csv', kind='percent_returns')")
    table, sample = table.rename(columns=str).dropna(), sample_of(source)
    if table.columns.has_duplicates or "alpha" in table or table.empty:
        raise DataError("the factors need dates in common, and different names other than alpha")
    if (wild := table.select_dtypes("number").abs().quantile(0.99) > 1).any():
        raise _in_percent(table.columns[wild])
    pairs = {
        name: paired(source, sample, column, cash_rate, whole=False, called=f"the factor {name!r}")
        for name, column in table.items()
    }
    first, moves = next(iter(pairs.values())), {k: one.index.values for k, one in pairs.items()}
    fund, cash = first.fund, first.fund_cash
    for name in [name for name in moves if str(name).upper() == "RF"]:
        bills = moves.pop(name)
        futures = isinstance(source, Result) and source.data.excess == source.data.assets
        cash = cash if cash.any() or futures else bills
    if isinstance(factors, MarketData) and factors.prices is not None:
        funded = factors.prices.columns[factors.prices.notna().any()].difference(
            list(factors.excess)
        )
        moves = {name: move - cash * (name in funded) for name, move in moves.items()}
    fund.require(len(moves) + 10, "a regression")
    design, periods = pd.DataFrame({"alpha": np.ones(len(cash)), **moves}), fund.periods_per_year
    if (wild := design.std() * periods**0.5 > _WILDEST).any():
        raise _in_percent(design.columns[wild])
    if np.linalg.matrix_rank(design.to_numpy()) < design.shape[1]:
        raise DataError("a factor is constant, or a sum of others: leave it out")
    usual = int(4 * (len(cash) / 100) ** (2 / 9))
    options = {"maxlags": usual if lags is None else check_count("lags", lags, low=0)}
    fit = OLS(fund.values - cash, design).fit(cov_type="HAC", cov_kwds=options)
    scale = np.where(design.columns == "alpha", periods, 1.0)
    found = pd.DataFrame({"estimate": fit.params * scale, "standard_error": fit.bse * scale})
    with np.errstate(divide="ignore", invalid="ignore"):
        found = found.assign(t=fit.tvalues, p_value=fit.pvalues).rename_axis("factor")
        found.attrs = {"r_squared": float(fit.rsquared), "periods": len(cash)}
    found.attrs |= {"start": fund.returns.index[0], "end": fund.returns.index[-1]}
    return found


def _in_percent(names: "pd.Index[str]") -> DataError:
    return DataError(
        f"the factors {some(names)} are too large to be returns as decimals: divide percentages by "
        "100, or read them with load(..., kind='percent_returns'). If they are prices, load them"
    )
