"""Test periods of the ranking study at the size of its source, against arch and pandas."""

import time
import warnings
from collections.abc import Iterator

import pandas as pd

import volgear as vg
from harness import Row, in_new_process, seconds
from plain import higham
from volgear.analyzers.ranking.forecasts import MONTHS, TOLERANCE, Panel, forecast_period
from volgear.analyzers.ranking.portfolios import Rules, build_portfolios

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
    ours, peer = time.perf_counter() - start, []
    for month in range(HISTORY, HISTORY + periods):  # in turns, so that a busy spell slows both
        start = time.perf_counter()
        table, counts = forecast_period(panel, month, HISTORY, Rules(), 0)
        ours += time.perf_counter() - start
        peer.append(plain_period(panel, month, table, counts["garch_fits"]))
    theirs, gaps = zip(*peer, strict=True)
    return ours / periods, len(table), sum(theirs) / periods, max(gaps)


def plain_period(panel: Panel, month: int, ours: pd.DataFrame, fits: int) -> tuple[float, float]:
    """Timed on a sample, and scaled up. It is spared the regressions and the factor schemes."""
    from arch import arch_model

    close = panel.dates[panel.edges[month] - 1]
    section = panel.loadings.cross_section(panel.loadings.span(close, 0), panel.assets)
    returns = pd.DataFrame(panel.returns[:, section.assets])
    trading = returns[panel.rows(month, -1)].notna().any().to_numpy()
    portfolios = build_portfolios(panel.loadings, section, trading, Rules(), [0, close.toordinal()])
    stocks = [one.dropna() for _, one in returns[panel.rows(month, -HISTORY)].iloc[:, :60].items()]
    stocks = [100 * one for one in stocks if len(one) >= 100]
    with warnings.catch_warnings(action="ignore"):
        total = seconds(lambda: [arch_model(one).fit(disp="off") for one in stocks], 1)
    total *= fits / len(stocks)

    spans = [*(panel.rows(month, -months) for months in MONTHS), panel.rows(month, 3)]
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
                correlation = window.corr(min_periods=3).fillna(0.0)
                variance = scaled @ higham(correlation, TOLERANCE) @ scaled
                gaps.append(abs(variance**0.5 / ours.loc[label, column] - 1))
        total += (time.perf_counter() - start) * len(labels) / len(sample)
    return total, max(gaps)
