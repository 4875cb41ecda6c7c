"""The day loop against bt, pandas and release 0.1.0, and how it grows with days and assets."""

import subprocess
import sys
import tracemalloc
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import pandas as pd

import plain
import volgear as vg
from harness import Row, peak_megabytes, race, seconds
from reference import filled_futures
from releases import environment, first_release

TREND = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10))
SERVER = """
import sys, pandas as pd, volgear as vg
data = vg.load(pd.read_pickle(sys.argv[1]), kind="returns", excess=True, periods_per_year=260)
for _ in sys.stdin:
    print(len(vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)), progress=False).dates))
"""


def run() -> Iterator[Row]:
    returns = filled_futures()
    data = vg.load(returns, kind="returns", excess=True, periods_per_year=260)
    backtest = partial(vg.backtest, data, TREND, progress=False)
    ours, theirs = race(backtest, partial(plain.backtest, returns, "tsmom", "ex-ante"), rounds=9)
    detail = f"{ours:.3f} s against {theirs:.3f} s; {1e6 * ours / len(returns):.0f} µs a day"
    yield Row("TSMOM on 51 futures", theirs / ours, "times plain pandas", detail, at_least=1)

    theirs = seconds(bt_backtest(returns).run, 1, warm=False)
    ours = (ours + seconds(backtest)) / 2  # from just before and just after
    detail = f"{ours:.3f} s against {theirs:.0f} s"
    yield Row("TSMOM on 51 futures", theirs / ours, "times bt", detail, at_least=300)
    yield against_first_release(returns)

    short, long = (
        partial(vg.backtest, vg.simulate_market(51, days).data, TREND, progress=False)
        for days in (3000, 30_000)
    )
    few, many = race(short, long, rounds=3)
    yield Row("ten times the days", many / few, "times the time", at_most=13)
    yield Row(
        "ten times the days", allocated(long) / allocated(short), "times the memory", at_most=13
    )
    yield Row("500 assets over 20 years", peak_megabytes(large_backtest), "MB", at_most=1000)


def against_first_release(returns: pd.DataFrame) -> Row:
    """Each release runs in a process of its own, and they take turns."""
    with first_release() as released, ExitStack() as stack:
        returns.to_pickle(table := released / "returns.pickle")
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": released.parent}
        servers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-uc", SERVER, table], env=environment(one), **options
                )
            )
            for one in (None, released)
        ]

        def ask(server: subprocess.Popen) -> None:
            server.stdin.write(b"\n")
            server.stdin.flush()
            if not server.stdout.readline():
                raise RuntimeError("a backtest failed")

        ours, theirs = race(*(partial(ask, server) for server in servers), rounds=31)
    detail = f"{ours:.3f} s against {theirs:.3f} s"
    return Row("TSMOM on 51 futures", theirs / ours, "times 0.1.0", detail, at_least=1.6)


def bt_backtest(returns: pd.DataFrame):
    """bt is given the unscaled weights ready-made, and gears them with its own TargetVol."""
    import bt

    def as_mapping(strategy) -> bool:  # TargetVol cannot take the Series that WeighTarget leaves
        strategy.temp["weights"] = dict(strategy.temp["weights"].loc[lambda row: row != 0])
        return True

    signals = plain.unscaled_weights(returns, "tsmom", 260)[0]
    signals = signals[signals.any(axis=1)]
    steps = [
        bt.algos.RunAfterDate(signals.index[0]),
        bt.algos.WeighTarget(signals),
        as_mapping,
        bt.algos.TargetVol(0.10, lookback=pd.DateOffset(months=3), annualization_factor=260),
        bt.algos.Rebalance(),
    ]
    prices = (1 + returns.fillna(0.0)).cumprod()
    # With its default million, rounding error trips the check in its sizing of orders.
    return bt.Backtest(
        bt.Strategy("trend", steps), prices, initial_capital=1.0, integer_positions=False
    )


def allocated(work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def large_backtest() -> None:
    vg.backtest(vg.simulate_market(500, 5200).data, TREND, progress=False)
