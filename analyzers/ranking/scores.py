"""How well each scheme ranked the portfolios."""

import numpy as np
import pandas as pd

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.ranking.forecasts import SCHEMES, TEST_MONTHS
from volgear.analyzers.ranking.portfolios import UNRESTRICTED
from volgear.core.arrays import Bools, Floats
from volgear.core.errors import ShortSampleError

EVERY = "all"
_FEWEST_PORTFOLIOS, _FEWEST_PERIODS = 4, 12


def rank_correlations(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Kendall's τ-b of each scheme with `realised`, by side, subset of portfolios and period."""
    rows = {}
    for (side, period), table in forecasts.groupby(["side", "period"]):
        values = table[[*SCHEMES, "realised"]].to_numpy()
        for name, chosen in subsets_of(table.index.to_frame()).items():
            if chosen.sum() >= _FEWEST_PORTFOLIOS:
                rows[side, name, period] = _kendall(values[chosen])
    if not rows:
        raise ShortSampleError(f"no period has {_FEWEST_PORTFOLIOS} portfolios to rank")
    index = pd.MultiIndex.from_tuples(list(rows), names=["side", "subset", "period"])
    return pd.DataFrame(list(rows.values()), index, pd.Index(SCHEMES, name="scheme"))


def subsets_of(labels: pd.DataFrame) -> dict[str, Bools]:
    """Portfolios by kind, by restriction and by single area, and each place crossed with a kind.

    The last have names such as "region Europe, original" and "unrestricted, resampled".
    """
    kinds = {"original": labels["sample"] == 0, "resampled": labels["sample"] > 0}
    subsets = {EVERY: labels["sample"] >= 0, **kinds}
    restrictions = labels["restriction"]
    if restrictions.nunique() > 1:
        subsets |= {name: restrictions == name for name in restrictions.unique()}
        places = restrictions.where(
            restrictions == UNRESTRICTED, restrictions + " " + labels["area"]
        )
        for place in places.unique():
            subsets[place] = inside = places == place
            subsets |= {f"{place}, {kind}": inside & chosen for kind, chosen in kinds.items()}
    return {name: chosen.to_numpy() for name, chosen in subsets.items()}


def _kendall(values: Floats) -> Floats:
    """τ-b of each column with the last: the cosine between the signs of all their differences."""
    first, second = np.triu_indices(len(values), 1)
    truth = np.sign(values[first, -1] - values[second, -1])
    signs = (np.sign(column[first] - column[second]) for column in values.T[:-1])
    with np.errstate(invalid="ignore"):  # where all are tied, there is no order
        return np.array([one @ truth / np.sqrt((one @ one) * (truth @ truth)) for one in signs])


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
