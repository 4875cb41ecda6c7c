"""A government bond market, as securities and as four groups of factors."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_known, check_number, some
from volgear.core.errors import DataError
from volgear.datafeeds.factors.factor_markets import FactorMarket
from volgear.datafeeds.instruments.bonds import bond_returns, maturities, modified_duration
from volgear.datafeeds.instruments.currencies import convert_currency, ecb_rates, rates_in_base
from volgear.datafeeds.readers.dated_values import read_table
from volgear.datafeeds.readers.sources import Source, source_name
from volgear.datafeeds.synthetic.markets import NOTE, simulate_market

CURVE, DURATION, SPREAD, CURRENCY = "curve", "duration", "swap spread", "currency"
_ANCHOR = 10  # years
_HOLIDAYS = 10  # rows for which a yield stands
_HEDGES = "A hedged bond earns its local return: the cost of the hedge is left out."


@dataclass(frozen=True, eq=False)
class _BondLoadings:
    """Minus a bond's modified duration on its rate factors, and 1 on an unhedged currency."""

    durations: pd.DataFrame
    rates: pd.DataFrame
    currencies: pd.DataFrame

    def __call__(self, date: pd.Timestamp) -> pd.DataFrame:
        return self.currencies - self.rates.mul(self.durations.loc[:date].iloc[-1], axis=0)


def bond_market(
    yields: Source,
    benchmark: "Mapping[str, float] | pd.Series[Any]",
    *,
    units: Literal["percent", "decimal"],
    base: str = "USD",
    rates: Source | None = None,
    quote: Literal["direct", "indirect"] | None = None,
    swap_spreads: Source | None = None,
    hedged: float = 0.5,
) -> FactorMarket:
    """Par bonds built from yields, each both hedged and unhedged, with their factors.

    A currency's *duration* factor is the change in its yield nearest to 10 years. Each other point
    is a *curve* factor: its change less that one. A *swap spread* is the change in the spread, and
    a *currency* its return in `base`. Changes are differences, as decimals, so that zero and
    negative yields do no harm.

    >>> import pandas as pd, volgear as vg
    >>> days = pd.bdate_range("2024-01-02", periods=3)
    >>> yields = pd.DataFrame({"USD_2Y": [4.3, 4.4, 4.2], "USD_10Y": [3.9, 4.0, 4.1]}, days)
    >>> market = vg.bond_market(yields, {"USD_2Y": 0.6, "USD_10Y": 0.4}, units="percent")
    >>> print(market.groups)
    {'USD duration': 'duration', 'USD_2Y curve': 'curve'}

    Args:
        yields: Columns named by currency and maturity, such as "EUR_10Y".
        benchmark: Weights by those names, and by names such as "EUR_swap". Only these are built.
        units: "percent" or "decimal", for the yields and the swap spreads.
        base, rates, quote: The investor's currency and the exchange rates, as for
            `convert_currency`.
        swap_spreads: Columns named by currency: the swap rate less the duration factor's yield.
        hedged: The share of the benchmark's foreign bonds that is hedged.
    """
    weights = pd.Series(dict(benchmark), dtype=np.float64)
    levels, swaps = read_table(yields), [name for name in weights.index if name.endswith("_swap")]
    bonds = weights.index.drop(swaps)
    check_known("benchmark", bonds, list(levels.columns))
    levels, years = levels[bonds], pd.Series(maturities(None, list(bonds)), bonds)
    home = pd.Series({name: _currency(name) for name in weights.index})
    anchors = (years - _ANCHOR).abs().groupby(home).idxmin()
    spreads = pd.DataFrame() if swap_spreads is None else read_table(swap_spreads)
    for swap in swaps:
        if home[swap] not in spreads or home[swap] not in anchors:
            raise DataError(f"{swap!r} needs swap_spreads, and a bond, in {home[swap]}")
        levels[swap] = levels[anchors[home[swap]]] + spreads[home[swap]]
        years[swap] = years[anchors[home[swap]]]
    foreign = [code for code in home.unique() if code != base]
    fx = pd.DataFrame(index=levels.index)
    if foreign:
        fx = ecb_rates(base) if rates is None else rates_in_base(read_table(rates), base, quote)
        if absent := [code for code in foreign if code not in fx]:
            raise DataError(f"there is no rate between {some(absent)} and {base}")
        fx = fx[foreign].dropna()
    levels = levels.loc[fx.index.min() : fx.index.max()].dropna(how="all").ffill(limit=_HOLIDAYS)
    local = bond_returns(levels, dict(years), units=units)
    abroad = convert_currency(local, base, dict(home), rates=fx, quote="direct")
    changes = levels.diff() / (100 if units == "percent" else 1)
    moves = fx.reindex(levels.index, method="ffill").pct_change(fill_method=None)

    share = check_number("hedged", hedged, high=1)
    factors: dict[tuple[str, str], Any] = {}
    securities: dict[str, tuple[str, Any, float]] = {}
    on_rates: dict[str, dict[str, float]] = {}
    on_currencies: dict[str, dict[str, float]] = {}
    for bond, code in ((str(bond), str(code)) for bond, code in home.items()):
        anchor, names = anchors[code], [f"{code} {DURATION}"]
        factors[names[0], DURATION] = changes[anchor]
        if bond != anchor:
            group = SPREAD if bond in swaps else CURVE
            names.append(f"{code if bond in swaps else bond} {group}")
            factors[names[1], group] = changes[bond] - changes[anchor]
        kinds = {bond: (local, 1.0)}
        if code != base:
            factors[code, CURRENCY] = moves[code]
            kinds = {f"{bond} hedged": (local, share), f"{bond} unhedged": (abroad, 1 - share)}
        for name, (data, part) in kinds.items():
            securities[name] = (bond, data.returns[bond], part * weights[bond])
            on_rates[name] = dict.fromkeys(names, 1.0)
            on_currencies[name] = {code: 1.0} if name.endswith(" unhedged") else {}
    table = pd.DataFrame({name: change for (name, _), change in factors.items()})
    sources = [bond for bond, _, _ in securities.values()]
    durations = modified_duration(levels, dict(years), units=units)[sources]
    rate_loadings, currency_loadings = (
        pd.DataFrame(list(rows.values()), list(rows), table.columns, np.float64).fillna(0.0)
        for rows in (on_rates, on_currencies)
    )
    returns = pd.DataFrame({name: earned for name, (_, earned, _) in securities.items()})
    notes = (*local.notes, *[_HEDGES] * bool(foreign))
    return FactorMarket(
        replace(local, returns=returns, first_prices={}, source=source_name(yields), notes=notes),
        table,
        _BondLoadings(
            durations.set_axis(returns.columns, axis=1), rate_loadings, currency_loadings
        ),
        {name: weight for name, (_, _, weight) in securities.items()},
        dict(factors.keys()),
    )


def by_security(
    market: FactorMarket, weights: "Mapping[str, float] | pd.Series[Any]"
) -> dict[str, float]:
    """Weights in which each foreign bond is split into hedged and unhedged, as the benchmark is."""
    base = pd.Series(market.benchmark).abs()
    sizes = {kind: base[base.index.str.endswith(kind)].sum() for kind in (" hedged", " unhedged")}
    shares = {
        kind: size / sum(sizes.values()) if any(sizes.values()) else 0.5
        for kind, size in sizes.items()
    }
    found: dict[str, float] = defaultdict(float)
    for name, weight in weights.items():
        split = name not in base and f"{name} hedged" in base
        for kind, share in shares.items() if split else [("", 1.0)]:
            found[f"{name}{kind}"] += share * check_number(f"{name!r}", weight, low=-np.inf)
    return found


def _currency(name: str) -> str:
    if found := re.match(r"([A-Z]{3})[_ -]", name):
        return found[1]
    raise DataError(f"{name!r} does not start with its currency, as 'EUR_10Y' does")


def simulate_bond_market(days: int = 2000, *, garch: bool = True, seed: int = 0) -> FactorMarket:
    """A seeded `bond_market` of three currencies, with four points and a swap spread in each.

    Yields and exchange rates are random walks. Without `garch`, their changes are normal with a
    constant covariance.

    >>> import volgear as vg
    >>> print(vg.simulate_bond_market(days=300).data.assets[:3])
    ('USD_swap', 'USD_2Y', 'USD_5Y')
    """
    codes, tenors = ("USD", "EUR", "JPY"), (2, 5, 10, 30)
    clustering: dict[str, Any] = (
        {} if garch else {"alpha": 0, "beta": 0, "degrees_of_freedom": None}
    )
    market = simulate_market(
        6 * len(codes),
        check_count("days", days),
        seed=seed,
        volatility=0.1,
        factors=3,
        **clustering,
    )
    walks = iter((10 * market.complete_returns).cumsum().items())  # each moves by 1 a year
    yields, spreads, rates, weights = {}, {}, {}, {}
    for code, size in zip(codes, (0.4, 0.35, 0.25), strict=True):
        level, spread, exchange, *points = (next(walks)[1] for _ in range(6))
        spreads[code], rates[code] = 0.3 + 0.2 * spread, np.exp(0.1 * exchange)
        weights[f"{code}_swap"] = 0.1 * size
        for tenor, share in zip(tenors, (0.3, 0.25, 0.25, 0.1), strict=True):
            own = 0 if tenor == _ANCHOR else 0.3 * points.pop()
            yields[f"{code}_{tenor}Y"] = 3 + np.log(tenor) / 2 + 0.6 * level + own
            weights[f"{code}_{tenor}Y"] = share * size
    built = bond_market(
        pd.DataFrame(yields),
        weights,
        units="percent",
        rates=pd.DataFrame(rates).drop(columns="USD"),
        quote="direct",
        swap_spreads=pd.DataFrame(spreads),
    )
    source, notes = f"a simulated bond market (seed {seed})", (NOTE, *built.data.notes)
    return replace(built, data=replace(built.data, source=source, notes=notes, simulated=True))
