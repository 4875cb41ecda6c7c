"""A seeded market whose variances, factors and trends are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_number, check_rate, check_seed
from volgear.core.arrays import Bools, Floats
from volgear.core.calendar import unambiguous
from volgear.core.errors import SettingError
from volgear.datafeeds.marketdata import MarketData, excess_assets
from volgear.datafeeds.readers.size_limits import check_shape

PERIODS = 260  # every weekday
NOTE = "The data is simulated: it says nothing about real markets."


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedMarket:
    """Simulated data, and the truth behind it.

    Row t of each frame is about day t; means and variances are given the days before it. They are
    for one day, as decimals: multiply a variance by 260 to annualise it.

    >>> import volgear as vg
    >>> market = vg.simulate_market(assets=3, days=300)
    >>> print(market.covariance(market.data.dates[-1]).shape)
    (3, 3)

    Attributes:
        data: What an investor sees, labelled as simulated. A return after a holiday spans it.
        complete_returns: Every day's returns, as if no market were ever closed or unlisted:
            means + factor returns × loadings′ + specific returns.
        means: Expected returns, dates by assets.
        loadings: Assets by factors.
        factor_returns, factor_variances: Dates by factors, which are uncorrelated and have a
            long-run variance of 1.
        specific_variances: Dates by assets.
        parameters: The arguments of `simulate_market`, with each asset's long-run annual
            `volatility`, and the GARCH `omega` of its specific return.
    """

    data: MarketData
    complete_returns: pd.DataFrame
    means: pd.DataFrame
    loadings: pd.DataFrame
    factor_returns: pd.DataFrame
    factor_variances: pd.DataFrame
    specific_variances: pd.DataFrame
    parameters: dict[str, Any]

    @property
    def variances(self) -> pd.DataFrame:
        """Each asset's variance, dates by assets."""
        return self.specific_variances + self.factor_variances @ (self.loadings**2).T

    def covariance(self, date: Any) -> pd.DataFrame:
        """The covariance matrix of one day's returns."""
        day = pd.Timestamp(unambiguous("date", date))
        if day not in self.means.index:
            raise SettingError(f"{day:%Y-%m-%d} is not a simulated day")
        common = self.loadings * self.factor_variances.loc[day].to_numpy() @ self.loadings.T
        return pd.DataFrame(common + np.diag(self.specific_variances.loc[day]))

    def __repr__(self) -> str:
        return f"SimulatedMarket({self.data!r})"


def simulate_market(
    assets: int = 10,
    days: int = 2600,
    *,
    seed: int = 0,
    volatility: float | tuple[float, float] = (0.1, 0.3),
    alpha: float = 0.06,
    beta: float = 0.92,
    degrees_of_freedom: float | None = 8,
    factors: int = 1,
    factor_share: float = 0.3,
    sharpe: float = 0.0,
    trend: float = 0.0,
    trend_half_life: float = 130,
    holidays: float = 0.0,
    listings: float = 0.0,
    delistings: float = 0.0,
    start: Any = "2000-01-03",
    excess: bool = False,
) -> SimulatedMarket:
    """Simulate daily returns from a factor model in which every shock follows GARCH(1, 1).

    >>> import volgear as vg
    >>> market = vg.simulate_market(assets=3, days=300, holidays=0.02, seed=1)
    >>> print(market.data.assets)
    ('SIM1', 'SIM2', 'SIM3')

    Args:
        assets, days: The numbers of columns and of rows. Rows are weekdays.
        seed: The same seed gives the same market.
        volatility: Long-run annual volatility, or a range over which the assets are spread evenly.
        alpha, beta: The GARCH parameters. Zeros give constant variances.
        degrees_of_freedom: Of the Student t shocks, above 2. None gives normal shocks.
        factors: The number of common factors. Every asset loads positively on the first.
        factor_share: The share of each asset's long-run variance that the factors explain.
        sharpe: Each asset's long-run annual mean over its volatility.
        trend: The standard deviation of a slow swing in that ratio, which trend following earns.
        trend_half_life: Of that swing, in days.
        holidays: The chance that a market is closed on a day.
        listings, delistings: The shares of assets that list in the first half of the sample, and
            that delist in the second.
        start: The date of the first prices. Returns begin on the next weekday.
        excess: Whether the assets are futures.
    """
    parameters = dict(locals())
    _check(parameters)
    # One stream for each part, so that changing one setting leaves the other draws alone.
    common, own, loads, drift, closed, lives = np.random.default_rng(seed).spawn(6)
    names = pd.Index([f"SIM{i + 1:0{len(str(assets))}}" for i in range(assets)])
    labels = pd.Index([f"factor {i + 1}" for i in range(factors)], dtype="str")
    closes = pd.bdate_range(unambiguous("start", start), periods=days + 1, name="date").as_unit(
        "us"
    )
    annual = np.linspace(np.min(volatility), np.max(volatility), assets)
    daily = annual / np.sqrt(PERIODS)
    specific = daily**2 * (1 - (factor_share if factors else 0))
    loadings = _directions(loads, assets, factors) * (daily * np.sqrt(factor_share))[:, None]
    shocks = unit_shocks(common, (days, factors), degrees_of_freedom)
    factor_returns, factor_variances = garch_series(shocks, alpha, beta)
    noise, variances = garch_series(
        unit_shocks(own, (days, assets), degrees_of_freedom), alpha, beta
    )
    swing = _swing(drift.standard_normal((days, assets)), trend_half_life)
    means = (sharpe + trend * swing) * annual / PERIODS
    returns = means + factor_returns @ loadings.T + noise * np.sqrt(specific)
    priced = closed.random((days + 1, assets)) >= holidays
    priced[0] = True
    priced &= lifetimes(lives, days, assets, listings, delistings)

    def frame(values: Floats, columns: "pd.Index[str]" = names) -> pd.DataFrame:
        return pd.DataFrame(values, closes[1:], columns)

    first = zip(names, closes[priced.argmax(axis=0)], priced.max(axis=0), strict=True)
    data = MarketData(
        frame(observed(returns, priced)),
        PERIODS,
        excess_assets(excess, tuple(names)),
        {asset: date for asset, date, ever in first if ever},
        source=f"a simulated market (seed {seed})",
        notes=(NOTE,),
        simulated=True,
    )
    parameters["volatility"] = pd.Series(annual, names)
    parameters["omega"] = pd.Series(specific * (1 - alpha - beta), names)
    return SimulatedMarket(
        data,
        frame(returns),
        frame(means),
        pd.DataFrame(loadings, names, labels),
        frame(factor_returns, labels),
        frame(factor_variances, labels),
        frame(variances * specific),
        parameters,
    )


def _check(given: dict[str, Any]) -> None:
    check_seed(given["seed"])
    days = check_count("days", given["days"], low=2, high=2_000_000)
    for name, least in (("assets", 1), ("factors", 0)):
        check_shape("the market", days, check_count(name, given[name], low=least))
    for name in ("alpha", "beta", "factor_share", "holidays", "listings", "delistings"):
        check_number(name, given[name], high=1)
    for value in np.ravel(given["volatility"]).tolist():
        check_rate("volatility", value, positive=True)
    if np.size(given["volatility"]) not in (1, 2):
        raise SettingError("volatility must be one number, or the lowest and the highest")
    check_number("sharpe", given["sharpe"], low=-np.inf)
    check_number("trend", given["trend"])
    check_number("trend_half_life", given["trend_half_life"], positive=True)
    if given["alpha"] + given["beta"] >= 1:
        raise SettingError("alpha + beta must be below 1, or there is no long-run variance")
    tails = given["degrees_of_freedom"]
    if tails is not None and check_number("degrees_of_freedom", tails) <= 2:
        raise SettingError("degrees_of_freedom must be above 2, or there is no variance")
    try:
        if pd.bdate_range(given["start"], periods=1).tz is not None:
            raise ValueError
    except (TypeError, ValueError, AttributeError):
        raise SettingError(f"start must be a date, not {given['start']!r}") from None


def _directions(rng: np.random.Generator, assets: int, factors: int) -> Floats:
    """Rows of length 1, with a positive first entry."""
    rows = rng.standard_normal((assets, factors))
    rows[:, :1] = 1 + np.abs(rows[:, :1])
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def unit_shocks(rng: np.random.Generator, shape: tuple[int, int], tails: float | None) -> Floats:
    """Draws of variance 1."""
    if tails is None:
        return rng.standard_normal(shape)
    return np.asarray(rng.standard_t(tails, shape) * np.sqrt(1 - 2 / tails))


def garch_series(shocks: Floats, alpha: float, beta: float) -> tuple[Floats, Floats]:
    """Returns and variances of GARCH(1, 1) series that start at their long-run variance of 1."""
    variances = np.ones_like(shocks)
    persistence = alpha * shocks**2 + beta
    for t in range(1, len(shocks)):
        variances[t] = 1 - alpha - beta + persistence[t - 1] * variances[t - 1]
    return shocks * np.sqrt(variances), variances


def _swing(shocks: Floats, half_life: float) -> Floats:
    """Stationary AR(1) series of variance 1."""
    keep = 0.5 ** (1 / half_life)
    series = shocks.copy()
    for t in range(1, len(series)):
        series[t] = keep * series[t - 1] + np.sqrt(1 - keep**2) * shocks[t]
    return series


def lifetimes(rng: np.random.Generator, days: int, assets: int, late: float, gone: float) -> Bools:
    """The closes at which each asset is listed, if these shares list late and delist."""
    first = rng.integers(1, days // 2, assets, endpoint=True)
    last = rng.integers(days // 2, days - 1, assets, endpoint=True)
    first[rng.permutation(assets) >= round(late * assets)] = 0
    last[rng.permutation(assets) >= round(gone * assets)] = days
    close = np.arange(days + 1)[:, None]
    return np.asarray((close >= first) & (close <= last))


def observed(returns: Floats, priced: Bools) -> Floats:
    """Returns from each price to the next. `priced` has a first row for the opening close."""
    seen = np.full_like(returns, np.nan)
    pending = np.where(priced[0], 0.0, np.nan)
    for t, today in enumerate(returns):
        pending += today + pending * today
        seen[t] = np.where(priced[t + 1], pending, np.nan)
        pending[priced[t + 1]] = 0.0
    return seen
