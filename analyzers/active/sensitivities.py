"""Factor exposures estimated from the active returns alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from volgear.analyzers.samples import Returns, require_rows, sample_of
from volgear.core.arguments import some
from volgear.core.arrays import Floats
from volgear.core.calendar import as_dates
from volgear.core.errors import DataError
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import ROUNDING
from volgear.riskmodels.tables import Table, as_frame

_REPEATED = 1e-8  # what is left of a factor, as a share of it, beyond those before it


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities:
    """What `active_sensitivities` found.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> active = 0.1 * data.returns["SP500"] + 0.02 * data.returns["WTI"]
    >>> found = vg.active_sensitivities(active, data.select("SP500"))
    >>> print(f"{found.diagnostics.loc['r_squared', 'statistic']:.2f}")
    0.81

    Attributes:
        table: Each kept factor's `coefficient`, `standard_error` and `p_value`. The errors allow
            for heteroskedasticity.
        intercept: The mean active return of a row, beyond the factors.
        residual_variance: Of one row's active return.
        diagnostics: A `statistic` and a `p_value` for `r_squared`, `f`, `durbin_watson`,
            `breusch_pagan`, `harvey`, `glejser` and `jarque_bera`. The three tests of constant
            variance are F tests.
        dropped: The factors that were pruned.
        fitted, residuals: The two parts of each row's active return.
    """

    table: pd.DataFrame
    intercept: float
    residual_variance: float
    diagnostics: pd.DataFrame
    dropped: tuple[str, ...]
    fitted: "Series | None" = None
    residuals: "Series | None" = None

    @property
    def coefficients(self) -> Series:
        """The active return for a change of 1 in each factor."""
        return self.table["coefficient"]

    def __repr__(self) -> str:
        return f"{self.table}\n\n{self.diagnostics}"


def active_sensitivities(active: Returns, factors: Table, *, prune: bool = True) -> Sensitivities:
    """Regress active returns on the factors' changes, over the rows that are complete.

    Source: Vázquez Hinojosa (2013), section 4.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> active = 0.1 * data.returns["SP500"] + 0.02 * data.returns["WTI"]
    >>> print(vg.active_sensitivities(active, data.select("SP500")).coefficients.round(2).to_dict())
    {'SP500': 0.11}

    Args:
        active: A result with a benchmark, or a Series of active returns.
        factors: Dates by factors.
        prune: Drop, one at a time, the factors that do not lower the residual variance: those
            that repeat others, and then those with a t statistic within ±1.
    """
    from statsmodels.stats import stattools

    given = active.active_returns if isinstance(active, Result) else active
    returns, frame = sample_of(given, 1).returns, as_frame(factors)
    if isinstance(returns.index, pd.DatetimeIndex):
        frame = frame.set_axis(as_dates(frame.index, "the factors"))
    frame = frame.reindex(returns.index).dropna()
    require_rows(len(frame), 2 * len(frame.columns) + 10, "a regression on so many factors")
    earned, x = returns[frame.index].to_numpy(), frame.to_numpy()
    if earned.std() < ROUNDING:
        raise DataError("the active returns never vary, so there is nothing to explain")
    centred = x - x.mean(axis=0)
    kept: list[int] = []
    for i, column in enumerate(centred.T):
        beyond = column - centred[:, kept] @ np.linalg.lstsq(centred[:, kept], column)[0]
        kept += [i] * bool(np.linalg.norm(beyond) > _REPEATED * np.linalg.norm(x[:, i]))
    if not prune and len(kept) < x.shape[1]:
        raise DataError(f"{some(frame.columns.delete(kept))} is constant, or repeats other factors")
    while prune and kept and (sizes := np.abs(_ols(earned, x[:, kept]).tvalues[1:])).min() <= 1:
        del kept[int(sizes.argmin())]
    fit = _ols(earned, x[:, kept])
    errors, robust = fit.resid, fit.get_robustcov_results("HC1")
    tests = {"r_squared": (fit.rsquared, np.nan), "f": _f_test(earned, x[:, kept])}
    tests["durbin_watson"] = (stattools.durbin_watson(errors), np.nan)
    squares = np.maximum(errors**2, 1e-300)
    sizes = {"breusch_pagan": squares, "harvey": np.log(squares), "glejser": np.abs(errors)}
    tests |= {name: _f_test(size, x[:, kept]) for name, size in sizes.items()}
    tests["jarque_bera"] = stattools.jarque_bera(errors)[:2]
    table = {"coefficient": fit.params, "standard_error": robust.bse, "p_value": robust.pvalues}
    return Sensitivities(
        pd.DataFrame(table).iloc[1:].set_axis(frame.columns[kept].rename("factor")),
        float(fit.params[0]),
        float(fit.mse_resid),
        pd.DataFrame(tests, ["statistic", "p_value"]).T.rename_axis("test"),
        tuple(frame.columns.delete(kept)),
        pd.Series(earned - errors, frame.index, name="fitted"),
        pd.Series(errors, frame.index, name="residuals"),
    )


def _ols(y: Floats, x: Floats) -> Any:
    from statsmodels.regression.linear_model import OLS

    return OLS(y, np.column_stack([np.ones(len(y)), x])).fit()


def _f_test(y: Floats, x: Floats) -> tuple[float, float]:
    fit = _ols(y, x)
    return (fit.fvalue, fit.f_pvalue) if x.size else (np.nan, np.nan)
