"""Style loadings that need only prices."""

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type, some
from volgear.core.calendar import as_dates, month_ends
from volgear.core.errors import DataError, ShortSampleError
from volgear.datafeeds.factors.loadings import AREAS, COUNTRY, INDUSTRY, Loadings
from volgear.datafeeds.marketdata import MarketData, asset_names

_MOST_DEVIATIONS = 3
_EQUAL = "No market caps were given, so all companies count alike and there is no size factor."
_SNAPSHOT = (
    "Market caps come from one snapshot, carried along with the returns. That ignores new shares "
    "and buybacks, and it looks ahead."
)


def price_loadings(data: MarketData, caps: pd.DataFrame | None = None) -> Loadings:
    """Loadings at each month's last close, from the year of returns up to it.

    The styles are `momentum` (the log return of that year but for its last month), `reversal`
    (minus that of the last month), `volatility`, `beta` (to the cap-weighted market) and `size`
    (the log of the cap). Each is in standard deviations across the companies, cut off at 3. A
    company needs returns in half of the year, and in the last month.

    >>> import volgear as vg
    >>> stocks = vg.simulate_equities(companies=40, months=14, countries=1, industries=1)
    >>> print(vg.price_loadings(stocks.data).factors.index[1:5].tolist())
    ['style: momentum', 'style: reversal', 'style: volatility', 'style: beta']

    Args:
        data: Its metadata gives `country`, `industry` (or `sector`), `region` and `subregion`.
        caps: Market caps, dates by assets. By default the metadata's `market_cap`, as of its
            `market_cap_date` or else the last date; such a snapshot looks ahead.
    """
    check_type("data", data, MarketData, "load('prices.csv')")
    logs, year = log_returns(data), round(data.periods_per_year)
    month = max(round(year / 12), 1)
    notes: tuple[str, ...] = ()
    if caps is None:
        caps, notes = _from_metadata(data, logs)
    check_type("caps", caps, pd.DataFrame, "a table of dates by assets")
    caps = caps.set_axis(as_dates(caps.index, "caps")).set_axis(asset_names(caps), axis=1)
    caps = caps.sort_index().ffill().reindex(columns=logs.columns)
    parts = {}
    for end in (end for end in month_ends(data.dates) + 1 if end >= year):
        date, window = data.dates[end - 1], logs.iloc[end - year : end]
        enough = (window.count() >= year / 2) & (window.iloc[-month:].count() > 0)
        window = window.loc[:, enough]
        cap = caps.reindex([date], method="ffill").iloc[0][enough]
        if (cap > 0).any():
            parts[date] = _styles(window, cap.where(cap > 0), month, sized=notes != (_EQUAL,))
    if not parts:
        raise ShortSampleError(f"styles need {year} rows, and a market cap by then")
    table = pd.concat(parts, names=["date", "asset"]).reset_index()
    labels = data.metadata.rename(columns={} if INDUSTRY in data.metadata else {"sector": INDUSTRY})
    for name in labels.columns.intersection([COUNTRY, INDUSTRY, *AREAS]):
        table[name] = table["asset"].map(labels[name])
    return Loadings(table, notes=notes)


def log_returns(data: MarketData) -> pd.DataFrame:
    """log(1 + return), which a total loss does not have."""
    if (ruined := (data.returns <= -1).any()).any():
        raise DataError(f"{some(ruined.index[ruined])} lost everything, which has no log return")
    return pd.DataFrame(np.log1p(data.returns))


def _styles(window: pd.DataFrame, cap: "pd.Series[float]", month: int, sized: bool) -> pd.DataFrame:
    values, present = window.fillna(0.0).to_numpy(), window.notna().to_numpy()
    weights = cap.fillna(0.0).to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):  # on a day that no market was open
        market = np.nan_to_num(values @ weights / (present @ weights))
        shared = present * (market[:, None] - market @ present / present.sum(axis=0))
        beta = (shared * values).sum(axis=0) / (shared**2).sum(axis=0)
    raw = pd.DataFrame(
        {
            "momentum": window.iloc[:-month].sum(),
            "reversal": -window.iloc[-month:].sum(),
            "volatility": window.std(),
            "beta": beta,
        }
    )
    if sized:
        raw["size"] = np.log(cap)
    scores = ((raw - raw.mean()) / raw.std()).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    return scores.assign(market_cap=cap)


def _from_metadata(data: MarketData, logs: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    facts = data.metadata.reindex(data.assets)
    if "market_cap" not in facts:
        return pd.DataFrame(1.0, data.dates[:1], logs.columns), (_EQUAL,)
    try:
        known = pd.to_numeric(facts["market_cap"]).to_numpy(np.float64)
        when = pd.to_datetime(
            facts.reindex(columns=["market_cap_date"]).iloc[:, 0], format="ISO8601"
        )
    except (TypeError, ValueError) as error:
        raise DataError(
            f"market_cap must hold numbers, and market_cap_date dates as 2024-01-31: {error}"
        ) from None
    growth = np.exp(logs.fillna(0.0).cumsum().to_numpy())
    rows = data.dates.searchsorted(pd.DatetimeIndex(when).fillna(data.dates[-1]), side="right")
    then = growth[np.maximum(rows - 1, 0), np.arange(len(facts))]
    return pd.DataFrame(growth * known / then, data.dates, logs.columns), (_SNAPSHOT,)
