"""How well each scheme ranked the portfolios."""

import numpy as np
import pandas as pd

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.ranking.forecasts import SCHEMES, TEST_MONTHS
from volgear.core.errors import ShortSampleError

EVERY = "all"
_FEWEST_PORTFOLIOS, _FEWEST_PERIODS = 4, 12


def rank_correlations(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Kendall's τ-b of each scheme with `realised`, by side, subset of portfolios and period."""
    from scipy.stats import kendalltau

    rows = {}
    for (side, period), table in forecasts.groupby(["side", "period"]):
        labels = table.index.to_frame()
        subsets = {EVERY: labels["sample"] >= 0, "original": labels["sample"] == 0}
        subsets["resampled"] = labels["sample"] > 0
        if labels["restriction"].nunique() > 1:
            subsets |= {name: labels["restriction"] == name for name in labels["restriction"]}
        for name, chosen in subsets.items():
            if len(part := table[chosen]) >= _FEWEST_PORTFOLIOS:
                predicted, realised = part[list(SCHEMES)].to_numpy(), part["realised"].to_numpy()
                rows[side, name, period] = [
                    kendalltau(one, realised, method="asymptotic").statistic for one in predicted.T
                ]
    if not rows:
        raise ShortSampleError(f"no period has {_FEWEST_PORTFOLIOS} portfolios to rank")
    index = pd.MultiIndex.from_tuples(list(rows), names=["side", "subset", "period"])
    return pd.DataFrame(list(rows.values()), index, pd.Index(SCHEMES, name="scheme"))


def mean_correlations(taus: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each scheme's mean `tau` with a 90% band, and the `p_value` of its gap to the best one's.

    Test periods overlap, so they are drawn in blocks at least as long as one of them. Under 12
    periods there is no band.
    """
    parts = {}
    for key, table in taus.dropna().groupby(["side", "subset"], sort=False):
        values = table.to_numpy()
        part = pd.DataFrame({"tau": table.mean(), "periods": len(table)})
        part[["lower", "upper", "p_value"]] = np.nan
        if len(values) >= _FEWEST_PERIODS:
            long_enough = len(values) >= bootstrap.MIN_ROWS
            block = bootstrap.block_length(values.mean(axis=1)) if long_enough else 1.0
            draws = bootstrap.means(values, max(block, TEST_MONTHS), draws=1000, seed=seed)
            part["lower"], part["upper"] = bootstrap.band(draws)
            best = int(part["tau"].argmax())
            gaps = enumerate(draws.T - draws[:, best])
            part["p_value"] = [
                np.nan if i == best else bootstrap.two_sided_p(g, 0) for i, g in gaps
            ]
        parts[key] = part[["tau", "lower", "upper", "p_value", "periods"]]
    return pd.concat(parts, names=["side", "subset"])
