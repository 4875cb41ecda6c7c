"""Which risk model forecasts a portfolio's volatility best."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from volgear.analyzers.inference.bootstrap import MIN_ROWS, block_length
from volgear.analyzers.risk.var_methods import day_shares
from volgear.analyzers.samples import Returns, require_rows, sample_of
from volgear.core.arguments import check_count, check_number, check_seed, check_type
from volgear.core.arrays import Floats
from volgear.core.calendar import as_dates, infer_periods_per_year
from volgear.core.errors import DataError, SettingError
from volgear.core.tables import as_series
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result, Series
from volgear.riskmodels import RiskEstimate, RiskModel
from volgear.riskmodels.replay import replay
from volgear.riskmodels.tables import names_of

Forecasters: TypeAlias = "Mapping[str, RiskModel | Series]"

_SAME = 1e-9  # relative differences below this are rounding error
_FARTHEST_BIAS = 8.0  # percentages are 100 times off, and daily figures about 16 times


def volatility_forecasts(
    source: Returns, models: Forecasters, *, periods_per_year: float | None = None
) -> pd.DataFrame:
    """Row t is each model's annual volatility for day t, forecast from the days before.

    It is NaN while a held asset has no estimate. The arguments are those of `evaluate_forecasts`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.volatility_forecasts(result, {'slow': vg.Rolling()})['slow'].iloc[-1]:.1%}")
    10.3%
    """
    return _Subject(source, periods_per_year).forecasts(models)[0]


def evaluate_forecasts(
    source: Returns,
    models: Forecasters,
    *,
    size: float = 0.10,
    draws: int = 1000,
    seed: int = 0,
    periods_per_year: float | None = None,
) -> pd.DataFrame:
    """Score one-day forecasts of a portfolio's variance, on the days that all models cover.

    Source: Patton (2011) for the losses; Hansen, Lunde and Nason (2011) for the confidence set.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> table = vg.evaluate_forecasts(result, {"fast": vg.EWMA(20, 60), "slow": vg.Rolling()})
    >>> print(table["bias"].round(2).to_dict())
    {'fast': 1.06, 'slow': 1.02}

    Args:
        source: A backtest, for the weights that it held each day and what they earned before
            interest and costs; or one Series of returns, as decimals.
        models: By name: risk models, or Series of annual volatilities as decimals, in which row t
            was forecast before day t.
        size: The chance that the model confidence set leaves out the best model.
        draws, seed: Of that set's stationary bootstrap.
        periods_per_year: Needed for a Series without dates.

    Returns:
        A row for each model. With h the forecast and y the squared return, both annual:
        `qlike`, the mean of log h + y / h, and `mse`, that of (y − h)², where lower is better;
        `bias`, the standard deviation of return / forecast, above 1 if risk was understated;
        `mz_intercept` and `mz_slope` of the Mincer-Zarnowitz regression of y on h, weighted by
        1 / h² (NaN if h is constant), with `mz_p` for "they are 0 and 1";
        `mcs_p` and `in_mcs`, for the model confidence set under QLIKE;
        the `days` scored; and the fits that failed or were too short, as `fallbacks`.
    """
    if not 0 < check_number("size", size) < 1:
        raise SettingError(f"size must be between 0 and 1, such as 0.10, not {size:g}")
    check_count("draws", draws, low=100)
    check_seed(seed)
    subject = _Subject(source, periods_per_year)
    forecasts, fallbacks = subject.forecasts(models)
    scored = (
        forecasts.notna().all(axis=1).to_numpy()
        & subject.weights.any(axis=1)
        & (subject.shares > 0)
    )
    require_rows(int(scored.sum()), MIN_ROWS, "a comparison on the days that every model covers")
    returns, forecasts = subject.earned[scored] / np.sqrt(subject.shares[scored]), forecasts[scored]
    if not returns.any():
        raise DataError("every return is 0, so there is no volatility to forecast")
    rows = {name: _scores(returns, forecasts[name]) for name in forecasts.columns}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    losses = _qlike(returns[:, None], forecasts.to_numpy())
    p_values = _confidence_set(losses, size, draws, seed)
    return table.assign(
        mcs_p=p_values, in_mcs=p_values > size, days=len(returns), fallbacks=fallbacks
    )


class _Subject:
    """The weights held on some days, what they earned, and the assets' whole history."""

    def __init__(self, source: Returns, periods_per_year: float | None) -> None:
        sample = sample_of(source, periods_per_year)
        self.days, self.periods = sample.returns.index, sample.periods_per_year
        if isinstance(source, Result):
            self.history = source.data.returns
            self.weights: Floats = source.weights.loc[self.days].to_numpy()
        else:
            self.history, self.weights = sample.returns.to_frame(), np.ones((len(self.days), 1))
        self.shares = np.full(len(self.days), 1 / self.periods)  # of a year's variance
        if (
            periods_per_year is None
            and isinstance(self.days, pd.DatetimeIndex)
            and (isinstance(source, Result) or not sample.even)
        ):
            data = (
                source.data
                if isinstance(source, Result)
                else MarketData(self.history, infer_periods_per_year(self.days))
            )
            self.periods, self.shares = (
                data.periods_per_year,
                day_shares(data, self.days, self.weights),
            )
        if self.days.has_duplicates:
            raise DataError("the index of the returns repeats a label")
        moves = np.nan_to_num(self.history.loc[self.days].to_numpy())
        self.earned: Floats = np.sum(self.weights * moves, axis=1)

    def forecasts(self, models: Forecasters) -> tuple[pd.DataFrame, list[int]]:
        """Each model's forecasts, and how many of its fits fell back."""
        check_type("models", models, Mapping, "{'EWMA': EWMA(), 'DCC': DCC()}")
        if not models:
            raise SettingError("models must hold at least one model")
        columns, fallbacks = {}, []
        for name, given in models.items():
            if isinstance(model := as_series(given), pd.Series):
                columns[name], failed = self._given(name, model), 0
            else:
                check_type(f"model {name!r}", model, RiskModel, "EWMA(), or a Series of forecasts")
                columns[name], failed = self._run(model)
            fallbacks.append(failed)
        return pd.DataFrame(columns, self.days), fallbacks

    def _run(self, model: RiskModel) -> tuple[Floats, int]:
        estimate = RiskEstimate(model, names_of(self.history), self.periods)
        weights = np.array(self.weights, order="C")
        days = replay(estimate, self.history, self.days)
        forecasts = np.array([estimate.portfolio_volatility(weights[day]) for day in days])
        return forecasts, sum(event.kind == "model_fallback" for event in estimate.events)

    def _given(self, name: str, forecasts: Series) -> Floats:
        if isinstance(self.days, pd.DatetimeIndex):
            forecasts = forecasts.set_axis(as_dates(forecasts.index, f"the forecasts {name!r}"))
        if forecasts.dtype.kind not in "fiu" or forecasts.index.has_duplicates:
            raise DataError(f"the forecasts {name!r} must be numbers, one for each day")
        return forecasts.reindex(self.days).to_numpy(dtype=np.float64, na_value=np.nan)


def _qlike(returns: Floats, volatility: Floats) -> Floats:
    losses: Floats = 2 * np.log(volatility) + (returns / volatility) ** 2
    return losses


def _scores(returns: Floats, forecasts: Series) -> dict[str, float]:
    volatility = forecasts.to_numpy()
    if (unusable := ~((volatility > 0) & np.isfinite(volatility))).any():
        raise DataError(
            f"{forecasts.name!r} forecasts a volatility of {volatility[unusable][0]:g} for a "
            f"position held on {forecasts.index[unusable][0]}: it must be finite and above 0"
        )
    # Medians, so that a bad model's worst days are scored and not taken for a slip of units.
    level = np.median(np.abs(returns / volatility)[returns != 0]) / 0.6745
    if not 1 / _FARTHEST_BIAS < level < _FARTHEST_BIAS:
        raise DataError(
            f"returns are typically {level:.3g} times what {forecasts.name!r} forecasts. "
            "Forecasts are annual volatilities, as decimals"
        )
    return {
        "qlike": float(_qlike(returns, volatility).mean()),
        "mse": float(np.mean((returns**2 - volatility**2) ** 2)),
        "bias": float(np.std(returns / volatility, ddof=1)),
        **_mincer_zarnowitz(returns**2, volatility**2),
    }


def _mincer_zarnowitz(realised: Floats, forecast: Floats) -> dict[str, float]:
    """Patton and Sheppard's weighted form: unweighted, a few wild days decide the test."""
    from scipy.stats import chi2
    from statsmodels.regression.linear_model import OLS

    # y / h − 1 = (slope − 1) + intercept / h. A portfolio geared by h itself has a constant h.
    varies, scale = np.ptp(forecast) > _SAME * forecast.max(), forecast.mean()
    regressors = np.column_stack([np.ones(len(forecast)), scale / forecast][: 1 + int(varies)])
    fit = OLS(realised / forecast - 1, regressors).fit(cov_type="HC1")
    wald = fit.params @ np.linalg.pinv(fit.cov_params()) @ fit.params
    return {
        "mz_intercept": fit.params[1] * scale if varies else math.nan,
        "mz_slope": fit.params[0] + 1 if varies else math.nan,
        "mz_p": float(chi2.sf(wald, len(fit.params))),
    }


def _confidence_set(losses: Floats, size: float, draws: int, seed: int) -> Floats:
    from arch.bootstrap import MCS

    # Models with the same forecasts stand or fall together: arch would divide by their difference.
    twins = [np.argmax(np.abs(losses.T - column).max(axis=1) < _SAME) for column in losses.T]
    distinct, places = np.unique(twins, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(twins))
    losses = losses[:, distinct]
    block = math.ceil(block_length(*(losses.T - losses.mean(axis=1))))
    test = MCS(losses, size, reps=draws, block_size=block, seed=np.random.default_rng(seed))
    test.compute()
    return np.asarray(test.pvalues["Pvalue"].sort_index(), dtype=np.float64)[places]
