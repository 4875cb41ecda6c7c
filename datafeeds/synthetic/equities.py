"""A seeded stock market of several countries, whose factor returns are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_number, check_seed
from volgear.core.calendar import month_ends
from volgear.datafeeds.factors.loadings import COUNTRY, INDUSTRY, Loadings
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.readers.size_limits import check_shape
from volgear.datafeeds.synthetic.markets import (
    NOTE,
    PERIODS,
    garch_series,
    lifetimes,
    observed,
    unit_shocks,
)

_VOLATILITY = {"market": 0.15, "style": 0.03, COUNTRY: 0.10, INDUSTRY: 0.08}
_MEMORY = 0.95  # of a style loading, from one month to the next


@dataclass(frozen=True, eq=False)
class SimulatedEquities:
    """Simulated stocks, and the truth behind them.

    >>> import volgear as vg
    >>> stocks = vg.simulate_equities(companies=50, months=3)
    >>> print(stocks.data.returns.shape, stocks.factor_returns.shape)
    (64, 50) (64, 12)

    Attributes:
        data: What an investor sees, labelled as simulated.
        loadings: The true loadings and caps, at the start and at each month's last close.
        factor_returns: The true daily log returns of the factors.
    """

    data: MarketData
    loadings: Loadings
    factor_returns: pd.DataFrame


def simulate_equities(
    companies: int = 240,
    months: int = 62,
    *,
    countries: int = 4,
    industries: int = 4,
    styles: int = 3,
    regions: int = 2,
    subregions: int = 4,
    specific_volatility: float = 0.25,
    missing: float = 0.01,
    seed: int = 0,
) -> SimulatedEquities:
    """Simulate log returns as loadings × factor returns + specific returns, all with GARCH.

    >>> import volgear as vg
    >>> print(vg.simulate_equities(companies=50, months=3).loadings)
    Loadings(50 assets, 12 factors, 2009-12-31 to 2010-03-31)

    Args:
        companies, months: The size of the market. Rows are weekdays from 2010.
        countries, industries, styles: The numbers of factors.
        regions, subregions: The numbers of areas that the countries are dealt into.
        specific_volatility: The typical company's own annual volatility.
        missing: The chance that a country has a holiday, and that a company has no price, on a
            day. Ten times that share list late, and as many delist.
        seed: The same seed gives the same market.
    """
    counts = {"companies": companies, "months": months, "countries": countries}
    counts |= {"industries": industries, "regions": regions, "subregions": subregions}
    for name, count in counts.items():
        check_count(name, count, high=50_000)
    check_shape("the market", 22 * months, companies + check_count("styles", styles, low=0))
    check_number("specific_volatility", specific_volatility, high=1)
    check_number("missing", missing, high=0.1)
    rng = np.random.default_rng(check_seed(seed))
    first = pd.Timestamp("2009-12-31")
    closes = pd.bdate_range(first, first + pd.offsets.MonthEnd(months), name="date").as_unit("us")
    days, ends = len(closes) - 1, month_ends(closes)
    names = pd.Index([f"SIM{i + 1:0{len(str(companies))}}" for i in range(companies)])
    home, trade = rng.integers(countries, size=companies), rng.integers(industries, size=companies)
    priced = (rng.random((days + 1, countries)) >= missing)[:, home]
    priced &= rng.random((days + 1, companies)) >= missing
    priced[0] = True
    listed = lifetimes(rng, days, companies, 10 * missing, 10 * missing)

    fixed = pd.DataFrame({"asset": names})
    labels = {COUNTRY: home, INDUSTRY: trade, "subregion": home % subregions}
    for kind, codes in (labels | {"region": home % subregions % regions}).items():
        fixed[kind] = [f"{kind[0].upper()}{code + 1:02}" for code in codes]
    sizes = rng.normal(21.5, 1.5, companies)
    scores, tables = rng.standard_normal((companies, styles)), []
    for end in ends:
        own = {f"style_{i + 1}": column for i, column in enumerate(scores.T)}
        tables.append(fixed.assign(date=closes[end], market_cap=np.exp(sizes), **own)[listed[end]])
        scores = _MEMORY * scores + np.sqrt(1 - _MEMORY**2) * rng.standard_normal(scores.shape)
        sizes = sizes + rng.normal(0, 0.08, companies)
    loadings = Loadings(pd.concat(tables, ignore_index=True))

    kinds = loadings.factors
    scale = kinds.map(_VOLATILITY).to_numpy(float) * rng.uniform(0.6, 1.4, len(kinds))
    factors = garch_series(unit_shocks(rng, (days, len(kinds)), 8), 0.07, 0.91)[0] * scale
    returns = garch_series(unit_shocks(rng, (days, companies), 8), 0.05, 0.92)[0]
    returns *= specific_volatility * rng.lognormal(0, 0.3, companies)
    for begin, end in zip(ends[:-1], ends[1:], strict=True):  # noqa: RUF007
        section = loadings.cross_section(loadings.span(closes[begin], 0), names)
        month = factors[begin:end]
        for members in (np.flatnonzero(kinds == kind) for kind in (COUNTRY, INDUSTRY)):
            shares = section.caps @ section.loadings[:, members] / section.caps.sum()
            month[:, members] -= (month[:, members] @ shares)[:, None]
        returns[begin:end, section.assets] += month @ section.loadings.T
    seen = observed(np.expm1(returns / np.sqrt(PERIODS)), priced & listed)
    data = MarketData(
        pd.DataFrame(seen, closes[1:], names),
        PERIODS,
        metadata=fixed.set_index("asset").rename_axis(None),
        source=f"a simulated stock market (seed {seed})",
        notes=(NOTE,),
        simulated=True,
    )
    truth = pd.DataFrame(factors / np.sqrt(PERIODS), closes[1:], kinds.index)
    return SimulatedEquities(data, loadings, truth)
