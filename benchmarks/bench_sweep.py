"""A sweep of 1,000 settings against a loop of single backtests."""

import itertools
import statistics
import time
from collections.abc import Iterator

import volgear as vg
from harness import Row, in_new_process, peak_megabytes, seconds
from reference import panel

GRID = {
    "lookback": range(35, 261, 25),
    "target": [percent / 100 for percent in range(6, 16)],
    "buffer": [step / 50 for step in range(10)],
}
CELLS = [dict(zip(GRID, cell, strict=True)) for cell in itertools.product(*GRID.values())]


def portfolio(lookback: int, target: float = 0.10, buffer: float = 0.1) -> vg.Portfolio:
    return vg.Portfolio(vg.TSMOM(lookback), vg.ExAnte(target), buffer=buffer)


def futures() -> vg.MarketData:
    return vg.load(panel("futures_returns"), kind="returns", excess=True)


def sweep(grid: dict, workers: int = 1) -> float:
    """Seconds a cell, the start of any workers included."""
    data = futures()
    vg.backtest(data.select(end="1982"), portfolio(260))  # loads the kernels
    start = time.perf_counter()
    table = vg.sweep(data, portfolio, grid, workers=workers, progress=False).table
    if table["error"].count():
        raise RuntimeError(table["error"].dropna().iloc[0])
    return (time.perf_counter() - start) / len(table)


def loop(data: vg.MarketData, cells: list[dict]) -> float:
    """Seconds a cell. The loop is timed on a sample, since each cell stands alone."""

    def work() -> None:
        for cell in cells:
            vg.summary(vg.backtest(data, portfolio(**cell), progress=False))

    return seconds(work, 1, warm=False) / len(cells)


def run() -> Iterator[Row]:
    data, sample = futures(), CELLS[::53]
    sweep({"lookback": [260]})
    before = loop(data, sample)
    most, one = in_new_process(sweep, GRID)
    looped = (before + loop(data, sample)) / 2
    detail = f"{1e3 * one:.0f} ms a cell against {1e3 * looped:.0f} ms"
    yield Row("10 lookbacks × 10 targets × 10 buffers", looped / one, "times a loop", detail, 2)
    two = sweep(GRID, workers=2)
    yield Row("the same on two cores", one / two, "times one core", at_least=1.6)
    least = peak_megabytes(sweep, {"lookback": GRID["lookback"]})
    detail = f"{most:.0f} MB against {least:.0f} MB"
    yield Row("memory of 1,000 settings", most / least, "times that of 10", detail, at_most=1.5)
    lookbacks = range(213, 261)
    ratios = [
        loop(data, [{"lookback": one} for one in lookbacks[::4]]) / sweep({"lookback": lookbacks})
        for _ in range(5)
    ]
    yield Row("cells that share no strategy", statistics.median(ratios), "times a loop", at_least=2)
