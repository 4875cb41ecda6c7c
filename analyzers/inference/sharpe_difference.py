"""Ledoit and Wolf's (2008) tests that two Sharpe ratios are equal."""

import math

import numpy as np
import pandas as pd

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.performance.cash import cash_returns
from volgear.analyzers.samples import Returns, common_periods, require_rows, sample_of
from volgear.core.arguments import check_choice, check_count
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.engine.results.result import Series
from volgear.engine.results.wealth import ROUNDING

_METHODS = ("bootstrap", "hac", "hac_prewhitened", "jobson_korkie")


def sharpe_test(
    first: Returns,
    second: Returns,
    *,
    method: str = "bootstrap",
    block: int | None = None,
    draws: int = 2000,
    seed: int = 0,
    periods_per_year: float | None = None,
) -> Series:
    """Test that two Sharpe ratios are equal, on the dates that both records have.

    Gives the annual ratios `first` and `second` (the mean of the returns in excess of cash over
    their standard deviation), their `difference`, its `standard_error` and a two-sided `p_value`.

    Source: Ledoit and Wolf (2008); Jobson and Korkie (1981), with Memmel (2003).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> print(f"{vg.sharpe_test(*results.values())['difference']:.2f}")
    -0.36

    Args:
        first, second: Results, or Series of excess returns.
        method: "bootstrap" is the studentised circular block bootstrap. "hac" and
            "hac_prewhitened" use a normal limit. "jobson_korkie", with Memmel's correction,
            assumes independent normal returns, and so rejects too often.
        block: The bootstrap's block length in rows. By default it is estimated. 1 is i.i.d.
        draws, seed: The number of bootstrap samples, and their seed.
        periods_per_year: For Series whose dates do not show it.
    """
    check_choice("method", method, _METHODS)
    samples = [sample_of(source, periods_per_year) for source in (first, second)]
    excess = common_periods(
        *(
            s.of(s.returns - cash_returns(r, s))
            for r, s in zip((first, second), samples, strict=True)
        )
    )
    # The bandwidth rule depends on the units, and the published one is for percent.
    pair = 100 * np.column_stack([sample.values for sample in excess])
    require_rows(len(pair), bootstrap.MIN_ROWS, "a test of Sharpe ratios")
    if (pair.std(axis=0) <= 100 * ROUNDING).any():
        raise DataError("returns that never vary have no Sharpe ratio")
    ratios = pair.mean(axis=0) / pair.std(axis=0, ddof=1)
    gap, moments = float(ratios[0] - ratios[1]), np.hstack([pair, pair**2])
    if np.ptp(pair[:, 0] / pair[:, 0].std() - pair[:, 1] / pair[:, 1].std()) < 1e-9:
        error, p_value = 0.0, float(abs(gap) < 1e-9)  # one record is a multiple of the other
    elif method == "bootstrap":
        length = round(bootstrap.block_length(*moments.T)) if block is None else block
        length = min(check_count("block", length), len(pair) // 5)
        error = _standard_error(moments, "iid" if length == 1 else "hac_prewhitened")
        p_value = _bootstrap_p(moments, gap, error, length, draws, seed)
    else:
        error = (
            _memmel(pair, ratios) if method == "jobson_korkie" else _standard_error(moments, method)
        )
        p_value = math.erfc(abs(gap) / error / math.sqrt(2))
    annual = math.sqrt(excess[0].periods_per_year)
    figures = {"first": ratios[0], "second": ratios[1], "difference": gap, "standard_error": error}
    return pd.Series({name: annual * x for name, x in figures.items()} | {"p_value": p_value})


def _memmel(pair: Floats, ratios: Floats) -> float:
    rho = np.asarray(np.corrcoef(pair.T))[0, 1]
    variance = 2 - 2 * rho + (ratios @ ratios - 2 * ratios.prod() * rho**2) / 2
    return math.sqrt(variance / len(pair))


def _gradient(means: Floats) -> Floats:
    """Of the difference of the ratios, in the two means and the two mean squares."""
    mean, square = means[..., :2], means[..., 2:]
    scale = np.array([1, -1]) / (square - mean**2) ** 1.5
    return np.concatenate([square * scale, -mean * scale / 2], axis=-1)


def _standard_error(moments: Floats, method: str) -> float:
    rows, centred = len(moments), moments - moments.mean(axis=0)
    if method == "iid":
        covariance = centred.T @ centred / (rows - 1)
    elif method == "hac":
        covariance = _long_run(centred)
    else:
        scale = np.linalg.lstsq(centred[:-1], centred[1:])[0].T
        left, singular, right = np.linalg.svd(scale)
        scale = left * np.minimum(singular, 0.97) @ right
        colour = np.linalg.inv(np.eye(4) - scale)
        covariance = colour @ _long_run(centred[1:] - centred[:-1] @ scale.T) @ colour.T
    gradient = _gradient(moments.mean(axis=0))
    return math.sqrt(gradient @ covariance @ gradient / rows)


def _long_run(series: Floats) -> Floats:
    """The quadratic spectral estimate, with Andrews' (1991) bandwidth from AR(1) fits."""
    from scipy.linalg import matmul_toeplitz

    rows = len(series)
    before, after = (part - part.mean(axis=0) for part in (series[:-1], series[1:]))
    rho = (before * after).sum(axis=0) / (before**2).sum(axis=0)
    weight = ((after - rho * before) ** 2).mean(axis=0) ** 2 / (1 - rho) ** 4
    alpha = (4 * rho**2 * weight / (1 - rho) ** 4).sum() / weight.sum()
    x = 6 * np.pi / 5 * np.arange(1, rows) / max(1.3221 * (alpha * rows) ** 0.2, 1e-6)
    kernel = np.concatenate([[1.0], 3 * (np.sin(x) / x - np.cos(x)) / x**2])
    return np.asarray(series.T @ matmul_toeplitz(kernel, series) / (rows - 4))


def _bootstrap_p(
    moments: Floats, gap: float, error: float, block: int, draws: int, seed: int
) -> float:
    rows, count = len(moments), len(moments) // block
    # Only a block's mean matters, so each is worked out once, with its products about the mean.
    wrapped = np.vstack([np.zeros(4), moments, moments[: block - 1]]).cumsum(axis=0)
    centred = (wrapped[block:] - wrapped[:-block]) / block - moments.mean(axis=0)
    i, j = np.tril_indices(4)
    table = np.hstack([centred, centred[:, i] * centred[:, j]])
    drawn = bootstrap.means(table, 1, draws=draws, seed=seed, size=count)
    means, covariances = (
        drawn[:, :4] + moments.mean(axis=0),
        drawn[:, 4:] - drawn[:, i] * drawn[:, j],
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # a draw may never vary
        ratios = means[:, :2] / bootstrap.deviations(means[:, :2], means[:, 2:], rows)
        slopes = _gradient(means)
        errors = np.sqrt((slopes[:, i] * slopes[:, j] * covariances) @ (1 + (i != j)) / count)
        statistics = np.abs(ratios[:, 0] - ratios[:, 1] - gap) / errors
    return (int(np.count_nonzero(~(statistics < abs(gap) / error))) + 1) / (draws + 1)
