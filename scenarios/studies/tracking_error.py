"""The tracking-error study: which risk model best forecasts the risk of random bets."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear import analyzers
from volgear.analyzers.active.bets import BetSpace, score_bets, tracking_errors, whole
from volgear.core.arguments import (
    check_choice,
    check_count,
    check_number,
    check_seed,
    check_type,
    some,
)
from volgear.core.arrays import Floats, by_asset
from volgear.core.calendar import as_dates
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.core.spans import Span, rows_in
from volgear.datafeeds import FactorMarket, MarketData, simulate_bond_market
from volgear.datafeeds.factors.bond_markets import CURVE, by_security
from volgear.engine.results.groups import asset_groups
from volgear.engine.results.result import Series
from volgear.reports import Report
from volgear.reports.tracking_error import DateFindings, tracking_report
from volgear.riskmodels import (
    DCC,
    FitWarning,
    RiskFit,
    choose_decay,
    choose_window,
    fit_dcc,
    fit_garch,
)
from volgear.scenarios.jobs import Cluster, run_jobs

_LEAST_HISTORY, _RESIDUAL_ROWS, _DRAWN = 500, 250, 250
_FAR = 4  # times the benchmark's gross weight: a slip of units
Weights: TypeAlias = "Mapping[str, float] | pd.Series[Any] | pd.DataFrame"
_WINDOWS = (30, 50, 75, 110, 160, 250, 375, 500, 750)
_DECAYS = (0.9, 0.94, 0.96, 0.97, 0.98, 0.99, 0.995, 0.998)


@dataclass(frozen=True)
class _Plan:
    bets: int
    size: float
    moved: Mapping[str, int]
    horizons: list[int]
    windows: list[int]
    history: int
    seed: int


def tracking_error_study(
    data: MarketData | None = None,
    *,
    market: FactorMarket | None = None,
    portfolio: "Weights | None" = None,
    dates: Iterable[Any] | None = None,
    bets: int = 100_000,
    size: float = 0.2,
    moved: Mapping[str, int] | None = None,
    horizons: Iterable[Span] = (10, 20, 250),
    windows: Iterable[Span] = (30, 60, 120, 250),
    history: Span = 1300,
    workers: int | None = None,
    seed: int = 0,
    client: Cluster = None,
) -> Report:
    """Forecast random bets' tracking error with rolling, EWMA and DCC models, and then realise it.

    Source: Vázquez Hinojosa (2013).

    >>> import volgear as vg
    >>> market = vg.simulate_bond_market(days=800)
    >>> report = vg.tracking_error_study(market=market, dates=["2002-01-31"], bets=1000)
    >>> print(report.title)
    Which risk model forecasts tracking error best?

    Args:
        data: Plain assets, each its own factor, in an equally weighted benchmark. They are grouped
            by "sector", if the metadata has one.
        market: In place of `data`, such as `bond_market(...)`. With neither, it is simulated.
        portfolio: The weights by security on top of which the bets are made, or a table of them by
            date, in which a row stands until the next. By default, the benchmark's. A foreign bond
            that is named without "hedged" or "unhedged" is split as the benchmark's are.
        dates: The closes at which to bet. By default four, spread over the sample.
        bets: How many are drawn for each date.
        size: The most by which a bet scales an exposure, as a decimal.
        moved: How many factors a bet moves in each group: 4 curve points, and 2 in any other.
        horizons: Of the forecasts, in rows.
        windows: The rows, ending at the horizon, over which a bet's risk is realised. The horizon
            itself is always one of them.
        history: The most rows that the models are fitted to.
        workers: Processes on this machine. By default, one for each core.
        seed: Seeds the bets.
        client: A Dask client or scheduler address, on which to run the dates.
    """
    if data is not None and market is not None:
        raise SettingError("give data or market, not both")
    if market is None:
        market = simulate_bond_market(seed=seed) if data is None else _plain_market(data)
    check_type("market", market, FactorMarket, "bond_market(yields, benchmark, units='percent')")
    periods = market.data.periods_per_year
    plan = _Plan(
        check_count("bets", bets),
        check_number("size", size, high=1, positive=True),
        {k: check_count(f"moved[{k!r}]", n, low=2) for k, n in (moved or {CURVE: 4}).items()},
        _rows("horizons", horizons, periods),
        _rows("windows", windows, periods),
        rows_in("history", history, periods, low=_LEAST_HISTORY),
        check_seed(seed),
    )
    for group in moved or ():
        check_choice("each group of moved", group, dict.fromkeys(market.groups.values()))
    days = {market.data.dates[row]: row for row in _betting_rows(market, dates, plan)}
    jobs = {day: (row, plan, _held(portfolio, market, day)) for day, row in days.items()}
    ran = run_jobs(_study_date, market, jobs, client=client, workers=workers, label="Dates")
    return tracking_report(market, ran, vars(plan))


def _held(portfolio: "Weights | None", market: FactorMarket, date: pd.Timestamp) -> Floats | None:
    if portfolio is None:
        return None
    if isinstance(portfolio, pd.DataFrame):
        portfolio = portfolio.set_index("date") if "date" in portfolio else portfolio
        dated = portfolio.set_axis(as_dates(portfolio.index, "portfolio")).sort_index()
        if dated.loc[:date].empty:
            raise DataError(f"portfolio has no row by {date:%Y-%m-%d}: give later dates")
        portfolio = dated.loc[:date].iloc[-1]
        if portfolio.hasnans:
            raise DataError(
                f"portfolio has no weight for {some(portfolio.index[portfolio.isna()])} on "
                f"{dated.loc[:date].index[-1]:%Y-%m-%d}: give every weight in each row, with 0 for "
                "what is not held"
            )
    if not isinstance(portfolio, pd.Series):
        check_type("portfolio", portfolio, Mapping, "{'USD_10Y': 0.6, 'EUR_5Y': 0.4}")
    weights = by_asset("portfolio", by_security(market, portfolio), market.data.assets, 0.0)
    if not np.isfinite(weights).all() or not weights.any():
        raise SettingError("the portfolio's weights must be numbers, and not all 0")
    ratio = np.abs(weights).sum() / pd.Series(market.benchmark).abs().sum()
    if not 1 / _FAR < ratio < _FAR:
        raise SettingError(
            f"the portfolio's gross weight is {ratio:.3g} times the benchmark's: give "
            + (
                "its whole weights, not its active ones"
                if ratio < 1
                else "fractions of wealth, such as 0.3 for 30%"
            )
        )
    return weights


def _rows(name: str, values: Iterable[Span], periods: float) -> list[int]:
    check_type(name, values, Iterable, "[20, 250]")
    if rows := sorted({rows_in(f"each of {name}", value, periods, low=2) for value in values}):
        return rows
    raise SettingError(f"{name} must hold at least one number of rows")


def _plain_market(data: MarketData) -> FactorMarket:
    check_type("data", data, MarketData, "load('prices.csv')")
    begun = data.returns.notna().cummax().all(axis=1)
    data = data.select(start=begun.idxmax())
    data, assets = replace(data, returns=data.returns.fillna(0.0)), list(data.assets)
    by = "sector" if "sector" in data.metadata else dict.fromkeys(assets, "all")
    loadings = pd.DataFrame(np.eye(len(assets)), assets, assets)
    benchmark = dict.fromkeys(assets, 1 / len(assets))
    return FactorMarket(data, data.returns, loadings, benchmark, dict(asset_groups(data, by)))


def _betting_rows(market: FactorMarket, dates: Iterable[Any] | None, plan: _Plan) -> list[int]:
    days, ahead = market.data.dates, plan.horizons[-1]
    before = max(_LEAST_HISTORY, plan.windows[-1])
    if dates is None:
        if (last := len(days) - ahead - 1) < before:
            raise ShortSampleError(
                f"the study needs {before + ahead + 1:,} rows of every asset ({before:,} of "
                f"history and {ahead:,} after a bet), and there are {len(days):,}"
            )
        return sorted({int(row) for row in np.linspace(min(plan.history, last), last, 4)})
    rows = set()
    for date in [dates] if isinstance(dates, str) or not isinstance(dates, Iterable) else dates:
        try:
            day = pd.Timestamp(str(date))
        except ValueError:
            raise SettingError(f"dates must be dates, not {date!r}") from None
        past = int(days.searchsorted(day, side="right"))
        for rows_there, needed, side in (
            (past, before, "history"),
            (len(days) - past, ahead, "future"),
        ):
            if rows_there < needed:
                raise ShortSampleError(
                    f"{day:%Y-%m-%d} has too little {side}: {rows_there:,} rows, not {needed:,}"
                )
        rows.add(past - 1)
    if not rows:
        raise SettingError("dates must hold at least one date")
    return sorted(rows)


def _study_date(market: FactorMarket, row: int, plan: _Plan, held: Floats | None) -> DateFindings:
    date, periods, end = market.data.dates[row], market.data.periods_per_year, row + 1
    past = market.factors.iloc[max(end - plan.history, 0) : end]
    space, returns = BetSpace.at(market, date, held), market.data.returns
    used = returns.iloc[end - max(plan.windows[-1], _RESIDUAL_ROWS) : end + plan.horizons[-1]]
    if (gaps := used.isna().any()).any():
        raise DataError(f"{some(gaps.index[gaps])} has missing returns around {date:%Y-%m-%d}")
    fits, curves, chosen, garch, remarks = _models(past, periods)
    recent = past.iloc[-_RESIDUAL_ROWS:]
    unexplained = returns.loc[recent.index] - recent.to_numpy() @ space.loadings.T
    residual = space.realised_covariance(unexplained.dropna().to_numpy())
    cells = [(h, window) for h in plan.horizons for window in sorted({h, *plan.windows})]
    realised = np.array(
        [h * space.realised_covariance(returns.to_numpy()[end + h - n : end + h]) for h, n in cells]
    )
    made = [(h, model) for h in plan.horizons for model in fits]
    covariances = np.array([h * _covariance(fits[model], h, date) for h, model in made])
    rows = np.array([h for h, _ in made])[:, None, None]
    forecasts = space.to_exposures.T @ covariances @ space.to_exposures + rows * residual
    draws = (plan.size, plan.moved, [plan.seed, date.toordinal()])
    some_bets = whole(next(space.draw(min(plan.bets, _DRAWN), *draws)))
    # The paper regresses the portfolio's own active returns. Without one, a bet stands in.
    active = space.active if space.active.any() else space.to_weights @ some_bets[0]
    earned = returns.loc[past.index].loc[:, active != 0].mul(active[active != 0])
    regression = analyzers.active_sensitivities(earned.sum(axis=1, skipna=False), past)

    def scored(matrices: Floats) -> pd.DataFrame:
        scores = score_bets(map(whole, space.draw(plan.bets, *draws)), matrices, realised)
        table = {
            (h, window, model): {name: score[i, j] for name, score in scores.items()}
            for j, (h, window) in enumerate(cells)
            for i, (horizon, model) in enumerate(made)
            if horizon == h
        }
        return pd.DataFrame.from_dict(table, "index").rename_axis(["horizon", "window", "model"])

    try:
        relative = _relative_form(space, regression.coefficients, past.columns)
        published = scored(relative.T @ covariances @ relative)
    except DataError as error:
        published = scored(np.full(forecasts.shape, np.nan))
        remarks.append(f"the paper's model has no forecast, since {error}")
    expected, seen = (tracking_errors(some_bets, matrices) for matrices in (forecasts, realised))
    pairs = {
        (h, model): pd.DataFrame({"forecast": expected[i], "realised": seen[cells.index((h, h))]})
        for i, (h, model) in enumerate(made)
    }
    # In detail, the portfolio as it stands, or else that one bet.
    example = np.eye(1, len(residual), len(residual) - 1)[0] if space.active.any() else some_bets[0]
    split = analyzers.forecast_tracking_error(
        pd.Series(space.to_exposures @ example, past.columns),
        fits["EWMA"],
        plan.horizons[-1],
        groups=market.groups,
        residual_variance=max(float(example @ residual @ example), 0.0),
    )
    return DateFindings(
        scored(forecasts),
        pd.concat(pairs, names=["horizon", "model", "bet"]),
        curves,
        chosen,
        remarks,
        split,
        regression,
        published,
        garch,
        pd.Series(space.active, returns.columns) if space.active.any() else None,
    )


def _relative_form(space: BetSpace, sensitivities: Series, factors: pd.Index) -> Floats:
    """From a whole bet to the exposures of `relative_tracking_error`, which are linear in it.

    A factor that the regression pruned, or that the benchmark lacks, has none.
    """
    relative = analyzers.relative_sensitivities(sensitivities).reindex(factors, fill_value=0.0)
    base = space.exposures - space.active @ space.loadings
    known = np.abs(base) > 1e-12 * np.abs(base).max()
    scales = np.divide(relative.to_numpy(), base, out=np.zeros(len(base)), where=known)
    return np.asarray(scales[:, None] * space.to_exposures)


def _covariance(fit: RiskFit, horizon: int, date: pd.Timestamp) -> Floats:
    covariance = fit.covariance(horizon)
    if (unknown := np.isnan(np.diag(covariance))).any():
        raise ShortSampleError(f"{some(fit.assets[unknown])} has no estimate on {date:%Y-%m-%d}")
    return np.asarray(covariance / fit.periods_per_year)


def _models(
    past: pd.DataFrame, periods: float
) -> tuple[dict[str, RiskFit], dict[str, Series], dict[str, float], pd.DataFrame, list[str]]:
    """Each model's forecast and likelihood curve, the parameters, each GARCH's, and warnings."""
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as caught:
        window = choose_window(past, [n for n in _WINDOWS if n <= 0.6 * len(past)])
        decay = choose_decay(past, _DECAYS)
        curves = {"Rolling": window.curve, "EWMA": decay.curve}
        chosen, remarks = {"window": window.best, "decay": decay.best}, []
        garch = fit_garch(past).params[["omega", "alpha", "beta"]].rename_axis("factor")
        try:
            dcc = fit_dcc(past)
            chosen |= {"a": dcc.a, "b": dcc.b}
            grid = np.minimum(np.linspace(0, max(2.5 * dcc.a, 0.005), 11), dcc.a + dcc.b or 1)
            slices = {a: replace(dcc, a=a, b=max(dcc.a + dcc.b - a, 0)).loglik for a in grid}
            curves["DCC"] = pd.Series(slices)
        except DataError as error:
            remarks.append(f"DCC has no likelihood curve, since {error}")
    models = {"Rolling": window.model, "EWMA": decay.model, "DCC": DCC(window=None)}
    fits = {name: model.fit(past, periods) for name, model in models.items()}
    if failed := int((fits["DCC"].events["kind"] == "model_fallback").sum()):
        remarks.append(f"{failed} of DCC's fits fell back to a sample estimate")
    remarks += [str(warning.message).removesuffix(": widen the grid") for warning in caught]
    return fits, curves, chosen, garch, remarks
