"""The risk of a real fund, from its holdings, with no strategy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from volgear.analyzers.performance.episodes import Episodes
from volgear.analyzers.risk.contributions import risk_contributions, warn_of_fallbacks
from volgear.analyzers.risk.fund_weights import Nav, fund_weights
from volgear.analyzers.risk.stress import replay_episodes, shock_test
from volgear.analyzers.risk.var_methods import Empirical, day_shares, unit_losses, unit_tail
from volgear.analyzers.risk.var_tests import checked_levels
from volgear.core.arguments import check_rate, check_type, some
from volgear.core.arrays import Floats
from volgear.core.calendar import infer_periods_per_year
from volgear.core.errors import DataError
from volgear.core.spans import Span, rows_in
from volgear.datafeeds.holdings import Holdings
from volgear.datafeeds.marketdata import MarketData, timeline_of
from volgear.datafeeds.parsing.options import settle
from volgear.engine import Portfolio, Strategy, backtest
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.engine.market import Market
from volgear.engine.results.groups import Groups, asset_groups, group_labels
from volgear.engine.results.result import Series
from volgear.riskmodels import RiskEstimate, RiskModel
from volgear.riskmodels.tables import rows_of

_WINDOW = 1000  # rows of scenarios
_RECENT = 56  # rows that show which days of the week an asset trades on
_SHOCKED, _DEVIATIONS = 3, 3  # without shocks: so many assets, by so many monthly deviations


@dataclass(frozen=True, eq=False, repr=False)
class FundRisk:
    """What `fund_risk` found. Losses are positive fractions of the fund's value.

    >>> import numpy as np, volgear as vg
    >>> found = vg.fund_risk({"SP500": 0.6, "WTI": 0.1}, vg.sample_data(), target=0.10)
    >>> bool(np.isclose(found.assets["contribution"].sum(), found.volatility))
    True

    Attributes:
        date, volatility, target, equity: The close; the annual forecast; NaN where not known.
        horizon: The rows that `losses` are for.
        losses: The `var` and `shortfall` by method and level, and the historical one's `scenarios`.
        assets, groups: As `risk_contributions` gives them. There may be no groups.
        since, change: The last date before, and the volatility `before`, the part of its change
            from the `holdings` and from the `market`, and the volatility `now`.
        changes: Each asset's `weight` and `contribution` then and now.
        episodes, shocks: As `replay_episodes` gives them, and `shock_test` for each scenario.
        forecasts: For each past day, the volatility that was forecast at the close before.
        record: With a NAV: each of its `return`s, and the normal `var` at the first level.
        data, notes: The data up to `date`; what was assumed.
    """

    date: pd.Timestamp
    volatility: float
    target: float
    equity: float
    horizon: int
    losses: pd.DataFrame
    assets: pd.DataFrame
    groups: pd.DataFrame | None
    since: pd.Timestamp
    change: Series
    changes: pd.DataFrame
    episodes: pd.DataFrame
    shocks: pd.DataFrame
    forecasts: Series
    record: pd.DataFrame | None
    data: MarketData
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"FundRisk({self.date:%Y-%m-%d}, volatility {self.volatility:.2%})"


def fund_risk(
    holdings: Holdings,
    data: MarketData,
    *,
    nav: Nav = None,
    target: float | None = None,
    kind: str | None = None,
    equity: float | None = None,
    horizon: Span = 1,
    levels: Any = (0.01, 0.05),
    risk: RiskModel = DEFAULT_RISK,
    groups: "str | Groups | None" = None,
    shocks: Mapping[str, Any] | None = None,
    episodes: Episodes | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
) -> FundRisk:
    """The figures of `risk_report`, at the last date of the holdings, from data up to it.

    The volatility is √(w′Σw). Over h rows, the normal VaR is z × that × √(h / periods a year). The
    historical one holds today's weights through each run of h rows in the last 1,000.

    >>> import volgear as vg
    >>> found = vg.fund_risk({"SP500": 0.6, "WTI": 0.1}, vg.sample_data(), horizon=10)
    >>> list(found.losses.columns)
    ['var', 'shortfall', 'scenarios']

    Args:
        holdings: A mapping, or a table or file with `asset` and one of `weight`, `value` and
            `quantity`. It may have a `date`, a `group`, and a row for "cash". A frame of dates by
            assets will do too.
        data: The assets' history, in the fund's currency.
        nav: The fund's values by date, or a file of them. Deposits in them would count as gains.
        target: The annual volatility that it aims at.
        kind: "weights", "percent", "money" or "units". By default as the heading says, or weights.
        equity: The fund's value, for money or units.
        horizon: Rows, or a time such as "10D" (calendar days).
        levels: The chances of a breach.
        risk: The model of Σ.
        groups: A column of the metadata, or a mapping. By default the holdings', or the sectors.
        shocks: Returns by asset, or several such mappings by name. By default, each of the three
            largest risks moves against the fund by three monthly standard deviations.
        episodes: Two dates by name. By default, those of `crisis_returns`.
        decimal, dayfirst: As for `load`, for the files of holdings and of the NAV.
    """
    check_type("data", data, MarketData, "load('prices.csv')")
    options = settle(None, {"decimal": decimal, "dayfirst": dayfirst})
    book, chances = fund_weights(holdings, data, kind, nav, equity, options), checked_levels(levels)
    history, date, notes = book.weights, book.weights.index[-1], list(book.notes)
    if date < data.dates[-1]:
        notes.append(f"The holdings are of {date:%Y-%m-%d}, so later data is left out.")
    data, now = data.select(end=date), history.iloc[-1]
    if _rests_at_weekends(data, now):
        notes.append("Not every holding trades at weekends, so they count as part of Monday.")
        data = _on_weekdays(data)
        history = history.loc[data.dates[0] :]
        history = history.groupby(
            data.dates[data.dates.searchsorted(history.index, "right") - 1]
        ).last()
        date = data.dates[-1]
    rows = rows_in("horizon", horizon, timeline_of(data).clock.periods_per_year)
    since = history.index[-2] if len(history) > 1 else data.dates[-min(2, len(data.dates))]
    held = _held_by_day(history, data)
    estimate, forecasts, earlier = _replayed(data, risk, held, since)
    covariance = pd.DataFrame(estimate.covariance(), now.index, now.index)
    notes += _check_estimates(data, estimate, now)
    parts = risk_contributions(now, covariance)
    labels = _labels(data, groups, book.groups)
    change, changes = _changes(history.iloc[-min(2, len(history))], parts, earlier, covariance)
    ahead = estimate.portfolio_volatility(now, rows) * math.sqrt(rows / _periods(estimate))
    if book.nav is not None and len(history) == 1:
        notes.append("The holdings have one date, so past forecasts are for today's weights.")
    elif book.nav is not None and book.nav.index[0] < (first := history.index[0]):
        notes.append(f"The NAV before the first holdings, of {first:%Y-%m-%d}, is not tested.")
    return FundRisk(
        date=date,
        volatility=float(parts["contribution"].sum()),
        target=math.nan if target is None else check_rate("target", target, positive=True),
        equity=book.equity,
        horizon=rows,
        losses=_losses(data, now, ahead, rows, chances),
        assets=_largest_first(parts).rename_axis("asset"),
        groups=None
        if labels is None
        else _largest_first(risk_contributions(now, covariance, labels)).rename_axis("group"),
        since=since,
        change=change,
        changes=changes,
        episodes=replay_episodes(now, data, episodes, covariance=covariance),
        shocks=_shocks(parts, covariance, shocks),
        forecasts=forecasts.dropna(),
        record=None if book.nav is None else _record(book.nav, forecasts, data, held, chances[0]),
        data=data,
        notes=tuple(notes),
    )


def _rests_at_weekends(data: MarketData, weights: Series) -> bool:
    """Whether the data has a row for every day, and some holding has not."""
    recent = data.returns.loc[:, weights != 0].iloc[-_RECENT:]
    traded = recent.notna().groupby(data.dates.day_of_week[-_RECENT:]).any()
    return len(traded) == 7 and not traded.loc[[5, 6]].any().all()


def _on_weekdays(data: MarketData) -> MarketData:
    """A model spreads a week's risk over its rows, which would understate a stock's next day."""
    days = data.dates[data.dates.day_of_week < 5]
    growth = 1 + data.returns.loc[: days[-1]]
    returns = growth.groupby(days[days.searchsorted(growth.index)]).prod(min_count=1) - 1
    return replace(
        data, returns=returns, periods_per_year=infer_periods_per_year(days), prices=None, fields={}
    )


def _check_estimates(data: MarketData, estimate: RiskEstimate, weights: Series) -> list[str]:
    """Refuse a holding that has no forecast, and tell of one whose price is old."""
    held, date = data.returns.loc[:, weights != 0], data.dates[-1]
    priced: dict[Any, Any] = {k: one.last_valid_index() or data.start for k, one in held.items()}
    late = {name: f"{name} ({last:%Y-%m-%d})" for name, last in priced.items() if last != date}
    if len(blind := weights.index[(weights != 0) & np.isnan(estimate.volatility())]):
        recent = held[blind].iloc[-estimate.coverage.max_stale :].fillna(0.0)
        cause = f"fewer than {estimate.coverage.min_history} returns. Give a longer series that "
        cause += "stands in for it, or a model such as risk=EWMA(min_history=20)"
        if (still := ~recent.any()).any():
            blind = blind[still]
            cause = f"a price that has not moved for {len(recent)} rows. Refresh the data, or give "
            cause += "a series that stands in for it"
        raise DataError(
            f"{some(blind)} cannot be taken as riskless, and has no risk estimate on "
            f"{date:%Y-%m-%d}: it has {cause}"
        )
    return [f"The last prices of {some(late.values())} stand for {date:%Y-%m-%d}."] * bool(late)


def _periods(estimate: RiskEstimate) -> float:
    return estimate.coverage.clock.periods_per_year


class _Reported(Strategy):
    def __init__(self, history: pd.DataFrame) -> None:
        self._history = history

    def weights(self, market: Market) -> Floats:
        known = self._history.loc[: market.date].to_numpy()
        return np.asarray(known[-1] if len(known) else np.zeros(len(market.assets)))


def _held_by_day(history: pd.DataFrame, data: MarketData) -> pd.DataFrame:
    """Reported weights drift until the next report. A lone one stands for all of the past."""
    if len(history) == 1 or not history.iloc[:-1].any(axis=None):
        return history.iloc[[-1] * len(data.dates)].set_axis(data.dates)
    fund = Portfolio(_Reported(history), rebalance=list(history.index))
    return backtest(data, fund, progress=False).weights


def _replayed(
    data: MarketData, risk: RiskModel, held: pd.DataFrame, since: pd.Timestamp
) -> tuple[RiskEstimate, Series, pd.DataFrame]:
    """The model at the last close, its forecast for each day held, and its matrix at `since`."""
    estimate = RiskEstimate(risk, data.assets, data.periods_per_year)
    weights, forecasts = held.to_numpy(), np.full(len(held), np.nan)
    days = held.index.get_indexer(data.dates)
    for day, (date, returns) in zip(days.tolist(), rows_of(data.returns), strict=True):
        if day >= 0:
            forecasts[day] = estimate.portfolio_volatility(weights[day])
        estimate.observe(date, returns)
        if date == since.date():
            earlier = pd.DataFrame(estimate.covariance(), held.columns, held.columns)
    warn_of_fallbacks(estimate, held.index[0])
    return estimate, pd.Series(forecasts, held.index, name="forecast"), earlier


def _labels(data: MarketData, groups: "str | Groups | None", own: Mapping[str, str]) -> Any:
    if groups is None and own:
        return group_labels(own, data.assets)
    if groups is None and not data.metadata.get("sector", pd.Series()).count():
        return None
    return asset_groups(data, "sector" if groups is None else groups)


def _largest_first(parts: pd.DataFrame) -> pd.DataFrame:
    held = parts[(parts["weight"] != 0) | (parts["contribution"] != 0)]
    return held.sort_values("contribution", ascending=False, kind="stable")


def _changes(
    before: Series, now: pd.DataFrame, earlier: pd.DataFrame, covariance: pd.DataFrame
) -> tuple[Series, pd.DataFrame]:
    """The market's part is that of the old weights under the new covariance."""

    def parts(matrix: pd.DataFrame) -> Series:
        known = np.isfinite(matrix.to_numpy().diagonal()[before != 0]).all()
        return risk_contributions(before, matrix)["contribution"] if known else np.nan * before

    old = parts(earlier)
    start, middle, end = (
        one.sum(skipna=False) for one in (old, parts(covariance), now["contribution"])
    )
    change = {"before": start, "market": middle - start, "holdings": end - middle, "now": end}
    table = pd.DataFrame({"weight_before": before, "weight": now["weight"]})
    table = table.assign(contribution_before=old, contribution=now["contribution"])
    table = table.assign(change=table["contribution"] - old)[(before != 0) | (now["weight"] != 0)]
    order = table.sort_values("change", key=np.abs, ascending=False, kind="stable")
    return pd.Series(change), order.rename_axis("asset")


def _losses(
    data: MarketData, weights: Series, deviation: float, rows: int, levels: Floats
) -> pd.DataFrame:
    # Only the days since the youngest holding's first return: none is taken as riskless.
    past = data.returns.loc[:, weights != 0]
    past = past[past.notna().cummax().all(axis=1)].iloc[-_WINDOW:].fillna(0.0)
    growth = np.vstack([np.ones(past.shape[1]), (1 + past).cumprod()])
    outcomes = (growth[rows:] / growth[:-rows] - 1) @ weights[weights != 0].to_numpy()
    forecast = Empirical(np.zeros(1, np.int64), len(outcomes), lambda _: outcomes[None])
    found = {}
    for level, loss in zip(levels.tolist(), unit_losses(None, levels), strict=True):
        tail = loss, unit_tail(None, level)[0]
        found["normal", level] = (*(deviation * one for one in tail), math.nan)
    for level in levels.tolist():
        pair = math.nan, math.nan
        if level * (len(outcomes) + 1) >= 1:
            pair = forecast.value_at_risk(np.array([level]))[0, 0], forecast.shortfall(level)[0][0]
        found["historical", level] = (*pair, len(outcomes))
    index = pd.MultiIndex.from_tuples(list(found), names=["method", "level"])
    return pd.DataFrame(list(found.values()), index, ["var", "shortfall", "scenarios"])


def _shocks(
    parts: pd.DataFrame, covariance: pd.DataFrame, shocks: Mapping[str, Any] | None
) -> pd.DataFrame:
    if shocks is None:
        largest = parts[parts["contribution"] > 0].nlargest(_SHOCKED, "contribution")["weight"]
        sizes = _DEVIATIONS * np.sqrt(pd.Series(np.diag(covariance), parts.index) / 12)
        moves = (-np.sign(largest) * sizes[largest.index]).clip(lower=-1)
        named = [{str(asset): float(f"{move:.2g}")} for asset, move in moves.items()]
        shocks = {_shock_name(one): one for one in named}
    check_type("shocks", shocks, Mapping, "{'SP500': -0.2}")
    if not all(isinstance(one, Mapping) for one in shocks.values()) or not shocks:
        lone = shock_test(parts["weight"], covariance, shocks)
        return pd.concat({_shock_name(shocks): lone}, names=["scenario"])
    tables = {name: shock_test(parts["weight"], covariance, one) for name, one in shocks.items()}
    return pd.concat(tables, names=["scenario"])


def _shock_name(shocks: Mapping[str, float]) -> str:
    return ", ".join(f"{asset} {100 * move:+.3g}%" for asset, move in shocks.items())


def _record(
    nav: Series, forecasts: Series, data: MarketData, held: pd.DataFrame, level: float
) -> pd.DataFrame:
    """A return that spans several rows is set against the forecast made before the first."""
    days = pd.DatetimeIndex(held.index)
    nav = nav.loc[: days[-1]]
    elapsed = np.append(0.0, np.cumsum(day_shares(data, days, held.to_numpy())))
    ends = days.searchsorted(nav.index, "right")
    before = data.dates.insert(0, data.start)[-len(days) - 1]
    deviations = np.append(forecasts, np.nan)[ends[:-1]] * np.sqrt(np.diff(elapsed[ends]))
    table: pd.DataFrame = nav.pct_change(fill_method=None).iloc[1:].to_frame("return")
    table["var"] = unit_losses(None, np.array([level])) * deviations
    if (table := table[(deviations > 0) & (nav.index[:-1] >= before)]).empty:
        raise DataError(
            f"nav has no two dates from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d} for which the "
            "holdings have a forecast: give a longer one, or for the fund's value alone, equity="
        )
    return pd.DataFrame(table)
