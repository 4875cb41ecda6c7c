"""GARCH and DCC fits against other packages, and a long backtest under each risk model."""

import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import volgear as vg
from harness import Row, peak_megabytes, race, seconds
from reference import data_path, panel

WINDOWS, DAYS = 1000, 756
MODELS = {  # with the most that a backtest may take, counted in those under EWMA
    "EWMA": (vg.EWMA(), math.inf),
    "Rolling": (vg.Rolling(260), 4),
    "Shrunk(Rolling)": (vg.Shrunk(vg.Rolling(260)), 10),
    "GARCH": (vg.GARCH(), math.inf),
    "DCC": (vg.DCC(), 10),
    "OGARCH": (vg.OGARCH(), 10),
}


def run() -> Iterator[Row]:
    yield from garch_rows()
    yield from dcc_rows()
    yield from backtest_rows()


def real_windows() -> np.ndarray:
    """Percent returns, as arch prefers: days by windows, half of stocks and half of futures."""
    random, windows = np.random.default_rng(0), []
    for table in (panel("equities_prices").pct_change(), panel("futures_returns")):
        columns = [column.dropna().to_numpy() for _, column in table.items()]
        columns = [column for column in columns if len(column) >= DAYS]
        for pick in random.integers(len(columns), size=WINDOWS // 2):
            first = random.integers(len(columns[pick]) - DAYS + 1)
            windows.append(columns[pick][first : first + DAYS])
    return 100 * np.column_stack(windows)


def plain_loglik(returns: np.ndarray, params: np.ndarray) -> np.ndarray:
    """Each column's log-likelihood under volgear's start value."""
    mu, omega, alpha, beta = params.T
    squares = (returns - mu) ** 2
    variance, total = omega + (alpha + beta) * squares.mean(axis=0), 0.0
    for square in squares:
        total -= (np.log(2 * np.pi * variance) + square / variance) / 2
        variance = omega + alpha * square + beta * variance
    return total


def garch_rows() -> Iterator[Row]:
    from arch import arch_model

    returns, fitted = real_windows(), []

    def fit_with_arch(columns: np.ndarray) -> None:
        with warnings.catch_warnings(action="ignore"):
            models = (arch_model(column, rescale=False) for column in columns.T)
            fitted[:] = [model.fit(disp="off", show_warning=False).params for model in models]

    fit_with_arch(returns[:, :3])
    theirs = seconds(partial(fit_with_arch, returns), 1, warm=False)
    for label, threads in (("all cores", None), ("one thread", 1)):
        ours = seconds(partial(vg.fit_garch, returns, threads=threads))
        detail = f"{1e6 * ours / WINDOWS:.0f} µs a fit against {1e3 * theirs / WINDOWS:.1f} ms"
        yield Row(f"GARCH, {label}", theirs / ours, "times arch", detail, at_least=100)

    params = np.array(fitted)
    # arch can end a rounding error outside its own constraint, where the likelihood is higher.
    params[:, 2:] /= np.maximum(params[:, 2:].sum(axis=1, keepdims=True), 1)
    fit = vg.fit_garch(returns)
    gain = plain_loglik(returns, fit.params.to_numpy()) - plain_loglik(returns, params)
    _, omega, alpha, beta = fit.params.to_numpy().T
    edge = (alpha < 1e-3) | (omega < 1e-4 * returns.var(axis=0)) | (alpha + beta > 0.999)
    for label, gains in (("all windows", gain), ("windows near a bound", gain[edge])):
        detail = f"of {len(gains):,}; higher by over 0.01 on {np.sum(gains > 0.01)}"
        share = 100 * np.mean(gains > -1e-6)
        yield Row(f"likelihood no lower than arch's, {label}", share, "%", detail, at_least=99)


def fit_large_dcc() -> None:
    vg.DCC(window=None).fit(vg.simulate_market(500, 2000).data).covariance()


def dcc_rows() -> Iterator[Row]:
    import multigarch

    returns = 100 * pd.read_parquet(data_path("reference/dji30ret.parquet")).iloc[-2000:]
    rival = multigarch.DCC(method="full")
    theirs = seconds(partial(rival.fit, returns.to_numpy()), 3)
    fit_dcc = partial(vg.fit_dcc, returns, method="full", mean="zero")  # as multigarch's mean
    ours, fit = seconds(fit_dcc), fit_dcc()
    detail = (
        f"{ours:.3f} s against {theirs:.3f} s; a = {fit.a:.5f} against {rival.a:.5f}, "
        f"b = {fit.b:.4f} against {rival.b:.4f}"
    )
    yield Row("full DCC, 30 assets", theirs / ours, "times multigarch", detail, at_least=2)
    yield Row("DCC, 500 assets, 2,000 days", peak_megabytes(fit_large_dcc), "MB", at_most=2000)


def backtest_rows() -> Iterator[Row]:
    data = vg.load(panel("futures_returns"), kind="returns", excess=True)
    portfolios = (vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10, model)) for model, _ in MODELS.values())
    timings = race(*(partial(vg.backtest, data, one, progress=False) for one in portfolios))
    for (name, (_, most)), taken in zip(MODELS.items(), timings, strict=True):
        what = f"TSMOM on 51 futures, {name}"
        yield Row(what, taken / timings[0], "times EWMA", f"{taken:.2f} s", at_most=most)
