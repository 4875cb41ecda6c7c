"""Costs in a broker's terms. Each is in the asset's own currency, and rolls pay them too."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self

import numpy as np

from volgear.core.arguments import check_count, check_number, some
from volgear.core.arrays import Floats, by_asset
from volgear.core.errors import DataError, SettingError, warn
from volgear.engine.execution.costs import Cost, ItemisedCost, check_costs
from volgear.engine.market import Market, marks_of


class _PerUnit(ItemisedCost):
    reads_quotes: ClassVar[bool] = True
    _terms: tuple[Floats, ...]

    def start(self, market: Market) -> Self:
        running = super().start(market)
        object.__setattr__(running, "_terms", self._read_terms(market))
        return running

    def _read_terms(self, market: Market) -> tuple[Floats, ...]:
        return ()

    def _term(self, market: Market, name: str) -> Floats:
        """A setting by asset. NaN where it is not given."""
        given = getattr(self, name)
        if given is not None and not isinstance(given, Mapping):
            return np.full(len(market.assets), float(given))
        return by_asset(name, given or {}, market.assets, np.nan)

    def _require(self, market: Market, terms: Floats, name: str, column: str) -> None:
        if np.isnan(terms).any():
            lacking = some(np.array(market.assets)[np.isnan(terms)])
            raise SettingError(
                f"{type(self).__name__} has no {name} for {lacking}: give it, as one number or by "
                f"asset with 0 for what is free, or put a column {column!r} in the specifications"
            )

    def _need_an_account(self, market: Market, what: str) -> None:
        if not market.capital > 0:
            raise SettingError(
                f"{what} depends on the size of an order: give Portfolio(account=Account(capital))"
            )

    def _each(self, market: Market, trades: Floats, per_unit: Floats) -> Floats:
        """The cost of each trade, from that of a unit in the base currency."""
        costs = np.where(trades != 0, np.abs(trades) * per_unit / market.unit_values, 0.0)
        if not costs.min() >= 0:
            marks_of(market).refuse(int(np.argmin(costs >= 0)), f"{type(self).__name__} needs")
        return costs


@dataclass(frozen=True)
class Commission(_PerUnit):
    """An order pays max(minimum, per_unit × its units + fraction × its value).

    Each is one number or a mapping by asset, in the asset's own currency. What is not given comes
    from the specifications' columns `commission` and `commission_fraction`, unless the other is.

    >>> import volgear as vg
    >>> shares, futures = vg.Commission(0.005, minimum=1.0), vg.Commission()

    Attributes:
        per_unit: Money for a share or a contract.
        fraction: A share of the value traded, as a decimal.
        minimum: Money for an order. It needs an account.
    """

    per_unit: Cost | None = None
    _: KW_ONLY
    fraction: Cost | None = None
    minimum: Cost | None = None

    def __post_init__(self) -> None:
        check_costs(self, ("per_unit", "minimum"), check_number)
        check_costs(self, ("fraction",), _check_fraction)

    def _read_terms(self, market: Market) -> tuple[Floats, ...]:
        own = np.array([self._term(market, name) for name in ("per_unit", "fraction")])
        listed = np.array([market.specified("commission"), market.specified("commission_fraction")])
        terms = np.where(np.isnan(own).all(axis=0), listed, own)
        least = self._term(market, "minimum")
        self._require(market, np.fmax.reduce([*terms, least]), "per_unit", "commission")
        _check_fraction("commission_fraction", float(np.nan_to_num(terms[1]).max()))
        if self.minimum:
            self._need_an_account(market, "a minimum commission")
        return *np.nan_to_num(terms), np.nan_to_num(least)

    def asset_costs(self, market: Market, trades: Floats) -> Floats:
        (per_unit, fraction, least), rates = self._terms, market.exchange_rates
        costs: Floats = np.abs(trades) * fraction
        if per_unit.any():
            costs += self._each(market, trades, per_unit * rates)
        if self.minimum:
            return np.where(trades != 0, np.fmax(costs, least * rates / market.capital), 0.0)
        return costs


@dataclass(frozen=True)
class Spread(_PerUnit):
    """An order pays half the bid-ask spread: units × half_points × the multiplier.

    >>> import volgear as vg
    >>> shares, futures = vg.Spread(0.005), vg.Spread()

    Attributes:
        half_points: Half the spread, in the units of the quoted price: one number, or a mapping by
            asset. What is not given comes from the specifications' column `half_spread_points`.
    """

    half_points: Cost | None = None

    def __post_init__(self) -> None:
        check_costs(self, ("half_points",), check_number)

    def _read_terms(self, market: Market) -> tuple[Floats, ...]:
        points = self._term(market, "half_points")
        points = np.where(np.isnan(points), market.specified("half_spread_points"), points)
        self._require(market, points, "half_points", "half_spread_points")
        return (points * np.nan_to_num(market.specified("multiplier"), nan=1.0),)

    def asset_costs(self, market: Market, trades: Floats) -> Floats:
        return self._each(market, trades, self._terms[0] * market.exchange_rates)


@dataclass(frozen=True)
class Impact(_PerUnit):
    """An order pays coefficient × σ × √(its value / the value traded in a day) of its value.

    σ is the root mean square of the asset's last returns, and the value traded is the mean of
    volume × price over the same rows. An asset without volume pays nothing, with a warning. It
    needs an account. Source: Tóth and others (2011), "Anomalous price impact and the critical
    nature of liquidity in financial markets", who put the coefficient of the peak impact near 1.

    >>> import volgear as vg
    >>> impact = vg.Impact(0.7, window=60)

    Attributes:
        coefficient: The cost of trading a whole day's volume, in daily standard deviations.
        window: The rows for σ and the volume.
    """

    coefficient: float = 1.0
    _: KW_ONLY
    window: int = 20

    def __post_init__(self) -> None:
        check_number("coefficient", self.coefficient)
        check_count("window", self.window)

    def _read_terms(self, market: Market) -> tuple[Floats, ...]:
        self._need_an_account(market, "market impact")
        warned = np.zeros(len(market.assets))
        return warned, np.nan_to_num(market.specified("multiplier"), nan=1.0)

    def asset_costs(self, market: Market, trades: Floats) -> Floats:
        volume = market.field("volume", self.window)
        if volume.ndim < 2:
            raise DataError("Impact needs the field 'volume' by asset, not as one series")
        sizes = self._terms[1] * market.exchange_rates
        traded = _mean(volume * market.prices(self.window)) * sizes
        if (blind := (trades != 0) & ~(traded > 0) & (self._terms[0] == 0)).any():
            self._terms[0][blind] = 1.0
            names = some(np.array(market.assets)[blind])
            warn(f"{names} had no volume on {market.date:%Y-%m-%d}: such trades pay no impact")
        deviation = np.sqrt(_mean(market.history(self.window) ** 2))
        shares = np.abs(trades) * market.capital / np.where(traded > 0, traded, np.inf)
        costs: Floats = np.abs(trades) * self.coefficient * deviation * np.sqrt(shares)
        return costs


def _mean(rows: Floats) -> Floats:
    """0 for a column that has no values."""
    means: Floats = np.nansum(rows, axis=0) / np.maximum((~np.isnan(rows)).sum(axis=0), 1)
    return means


def _check_fraction(name: str, value: object) -> float:
    if (fraction := check_number(name, value)) >= 0.05:
        raise SettingError(
            f"{name} is {fraction:.0%} of each order: write {fraction / 100:g} for {fraction:g}%"
        )
    return fraction
