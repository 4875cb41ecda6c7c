"""What today's weights would lose in a past episode, or in a shock."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from volgear.analyzers.performance.episodes import Episodes, compounded, episode_dates
from volgear.analyzers.risk.contributions import risk_contributions
from volgear.core.arguments import check_known, check_number, check_type, some
from volgear.core.arrays import Bools, Floats, PerAsset
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.marketdata import MarketData, asset_names
from volgear.engine.interfaces import DEFAULT_RISK

_WILDEST = 5  # a shock of this size is in percent
_SHRINKAGE = 0.1  # so that an estimate from many assets does not lean on near-duplicates


def replay_episodes(
    weights: PerAsset,
    data: MarketData,
    episodes: Episodes | None = None,
    *,
    covariance: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """What the weights would have made, bought at each episode's `start` and held to its `end`.

    `return` is Σ wᵢ Rᵢ. An asset with no history then is named in `missing`, with its part of
    today's volatility in `missing_risk`. Its R is estimated from the others' as in `shock_test`,
    and `estimated` is the part of the return that rests on that: its own surprises are left out.
    An episode in which nothing in the data has a history has NaN.

    >>> import volgear as vg
    >>> late = {"Late 2018": ("2018-09-20", "2018-12-24")}
    >>> vg.replay_episodes({"SP500": 0.5}, vg.sample_data(), late)["return"].round(3).tolist()
    [-0.099]

    Args:
        weights: Fractions of wealth, by name.
        data: The assets' history.
        episodes: Two dates by name. By default, those of `crisis_returns`.
        covariance: Today's. By default, that of `EWMA()` at the end of the data.
    """
    check_type("data", data, MarketData, "load('prices.csv')")
    covariance = DEFAULT_RISK.fit(data).covariance() if covariance is None else covariance
    parts, dates = risk_contributions(weights, covariance), episode_dates(episodes)
    check_known("covariance", parts.index, data.assets)
    sizes, matrix, listed = parts["weight"].to_numpy(), covariance.to_numpy(), data.listings()
    moves = pd.DataFrame(
        {
            asset: compounded(returns, listed.get(asset, returns.first_valid_index()), dates)
            if returns.count()
            else pd.Series(np.nan, dates.index)
            for asset in parts.index
            for returns in [data.returns[asset]]
        }
    )
    rows = []
    for seen in moves.to_numpy():
        missing, known = np.isnan(seen) & (sizes != 0), ~np.isnan(seen) & (matrix.diagonal() > 0)
        whole = estimated = math.nan
        if known.any() or not missing.any():
            guessed = _expected(matrix, known, seen, _SHRINKAGE) if missing.any() else seen
            funded = ~parts.index.isin(data.excess)
            estimated = float(sizes[missing] @ np.where(funded, guessed.clip(-1), guessed)[missing])
            whole = float(np.nansum(sizes * seen)) + estimated
        names = ", ".join(parts.index[missing])
        rows.append((whole, estimated, names, parts["share"][missing].sum()))
    columns = ["return", "estimated", "missing", "missing_risk"]
    return pd.concat([dates, pd.DataFrame(rows, dates.index, columns)], axis=1)


def shock_test(
    weights: PerAsset, covariance: pd.DataFrame, shocks: Mapping[str, float]
) -> pd.DataFrame:
    """By asset, the `weight`, its `move` and the `profit` = weight × move, when some are shocked.

    The others move by Σₒₛ Σₛₛ⁻¹ × the shocks, their mean if returns are normal. Source: Kupiec
    (1998), "Stress testing in a value at risk framework". Correlations often rise in a real crisis.

    >>> import pandas as pd, volgear as vg
    >>> covariance = pd.DataFrame([[0.04, 0.01], [0.01, 0.01]], ["a", "b"], ["a", "b"])
    >>> vg.shock_test({"a": 0.5, "b": 0.5}, covariance, {"a": -0.2})["move"].round(4).tolist()
    [-0.2, -0.05]

    Args:
        weights: Fractions of wealth, by name.
        covariance: Σ, such as `EWMA().fit(data).covariance()`.
        shocks: Returns as decimals, by asset. It need not be held.
    """
    table, assets = risk_contributions(weights, covariance)[["weight"]], covariance.columns
    check_type("shocks", shocks, Mapping, "{'SP500': -0.2}")
    check_known("shocks", shocks, asset_names(assets))
    given = {str(k): check_number(f"the shock to {k!r}", x, low=-1e18) for k, x in shocks.items()}
    if not given or not all(-1 <= move < _WILDEST for move in given.values()):
        raise SettingError("shocks are returns as decimals, by asset: write -0.2 for a fall of 20%")
    moves = np.array([given.get(asset, np.nan) for asset in asset_names(assets)])
    matrix = covariance.to_numpy()
    shocked = ~np.isnan(moves)
    if (blind := shocked & ~(matrix.diagonal() > 0)).any():
        raise DataError(f"there is no risk estimate for {some(assets[blind])}, which is shocked")
    table["move"] = np.where(shocked, moves, _expected(matrix, shocked, moves, 0.0))
    table["profit"] = table["weight"] * table["move"]
    moved: pd.DataFrame = table[shocked | (table["weight"] != 0)]
    return moved.rename_axis("asset")


def _expected(covariance: Floats, known: Bools, moves: Floats, shrinkage: float) -> Floats:
    """Each asset's mean move, given those that are known."""
    scale = np.sqrt(covariance.diagonal()[known])
    correlation = covariance[np.ix_(known, known)] / np.outer(scale, scale)
    correlation += shrinkage * np.eye(len(scale))
    solved = np.linalg.lstsq(correlation, moves[known] / scale, rcond=1e-10)[0]
    expected: Floats = covariance[:, known] @ (solved / scale)
    return expected
