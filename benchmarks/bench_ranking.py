"""Test periods of the ranking study at the size of its source, against arch and pandas."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import volgear as vg
from harness import Row, in_new_process, seconds
from volgear.analyzers.ranking_forecasts import MONTHS, TOLERANCE, Panel, forecast_period
from volgear.analyzers.ranking_portfolios import Rules, build_portfolios

COMPANIES, HISTORY, PERIODS = 28_629, 36, 3
# 1 + 11 + 53 + 12 = 77 factors. With these areas there are 295 original portfolios, and 885 in all.
SHAPE = {"styles": 11, "countries": 53, "industries": 12, "regions": 3, "subregions": 6}


def run() -> Iterator[Row]:
    _, (small, *_) = in_new_process(measure, COMPANIES // 10, 1)
    memory, (ours, portfolios, theirs, gap) = in_new_process(measure, COMPANIES, PERIODS)
    detail = f"{portfolios:,} portfolios; {ours:.0f} s a period against about {theirs:,.0f} s"
    yield Row(f"{COMPANIES:,} companies", theirs / ours, "times the plain version", detail, 30)
    yield Row("largest difference on the sample", 100 * gap, "% of a volatility", at_most=0.01)
    yield Row("peak memory", memory, "MB", at_most=6000)
    yield Row("ten times the companies", ours / small, "times the time", f"from {small:.0f} s")


def measure(companies: int, periods: int) -> tuple[float, int, float, float]:
    """Seconds a period, its portfolios, the plain version's seconds, and how far the two differ."""
    market = vg.simulate_equities(companies, HISTORY + periods + 2, **SHAPE)
    start = time.perf_counter()
    panel = Panel.of(market.data, market.loadings)
    runs = [forecast_period(panel, HISTORY + i, HISTORY, Rules(), 0) for i in range(periods)]
    ours = (time.perf_counter() - start) / periods
    table, counts = runs[0]
    theirs, gap = plain_period(panel, table, counts["garch_fits"]) if periods > 1 else (0.0, 0.0)
    return ours, len(table), theirs, gap


def plain_period(panel: Panel, ours: pd.DataFrame, fits: int) -> tuple[float, float]:
    """Timed on a sample, and scaled up. It is spared the regressions and the factor schemes."""
    from arch import arch_model

    close = panel.dates[panel.edges[HISTORY] - 1]
    section = panel.loadings.cross_section(panel.loadings.span(close, 0), panel.assets)
    returns = pd.DataFrame(panel.returns[:, section.assets])
    trading = returns[panel.rows(HISTORY, -1)].notna().any().to_numpy()
    portfolios = build_portfolios(panel.loadings, section, trading, Rules(), [0, close.toordinal()])
    stocks = [
        one.dropna() for _, one in returns[panel.rows(HISTORY, -HISTORY)].iloc[:, :60].items()
    ]
    stocks = [100 * one for one in stocks if len(one) >= 100]
    with warnings.catch_warnings(action="ignore"):
        total = seconds(lambda: [arch_model(one).fit(disp="off") for one in stocks], 1)
    total *= fits / len(stocks)

    spans = [*(panel.rows(HISTORY, -months) for months in MONTHS), panel.rows(HISTORY, 3)]
    columns, gaps = [*ours.columns[: len(MONTHS)], "realised"], []
    for original in (True, False):
        labels = [label for label in portfolios if (label.sample == 0) == original]
        sample = labels[:: len(labels) // 6]
        start = time.perf_counter()
        for label in sample:
            members, weights = portfolios[label]
            for span, column in zip(spans, columns, strict=True):
                window = returns.iloc[span, members]
                scaled = weights * window.std().fillna(0.0)
                variance = scaled @ higham(window.corr(min_periods=3).fillna(0.0)) @ scaled
                gaps.append(abs(variance**0.5 / ours.loc[label, column] - 1))
        total += (time.perf_counter() - start) * len(labels) / len(sample)
    return total, max(gaps)


def higham(correlation: pd.DataFrame) -> np.ndarray:
    """Alternating projections with Dykstra's correction, to the same tolerance."""
    matrix, correction = correlation.to_numpy(copy=True), 0.0
    while True:
        np.fill_diagonal(matrix, 1.0)
        shifted = matrix - correction
        values, vectors = np.linalg.eigh(shifted)
        matrix = vectors * np.maximum(values, 0) @ vectors.T
        correction = matrix - shifted
        if np.abs(matrix.diagonal() - 1).max() < TOLERANCE:
            return matrix
