"""How tightly the calibrated rule holds its target on real futures, against the plain rules."""

from collections.abc import Iterator

import numpy as np

import volgear as vg
from harness import Row
from reference import futures

STRATEGIES = {"long": vg.VolScaledLong(), "TSMOM": vg.TSMOM()}
RULES = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10), "calibrated": vg.Calibrated(0.10)}
TRADING = {
    "daily": {},
    "lag=1": {"lag": 1},
    "weekly": {"rebalance": "weekly"},
    "monthly": {"rebalance": "monthly"},
}
LEAST_TURNOVER = {"long": 8, "TSMOM": 30}


def run() -> Iterator[Row]:
    for name, most in (("futures_returns", 0.60), ("futures_other_returns", 0.75)):
        data = vg.load(futures(name), kind="returns", excess=True)
        for label, strategy in STRATEGIES.items():
            for case, trading in TRADING.items():
                bound = {"daily": most, "monthly": np.inf}.get(case, 1)
                yield error_row(f"{name}, {label}, {case}", data, strategy, trading, bound)
    yield from frontier_rows(vg.load(futures("futures_returns"), kind="returns", excess=True))


def error_row(what: str, data: vg.MarketData, strategy, trading: dict, bound: float) -> Row:
    results = vg.compare(data, {k: vg.Portfolio(strategy, r, **trading) for k, r in RULES.items()})
    errors, table = [vg.target_error(one) for one in results.values()], vg.summary(results)
    detail = "; ".join(
        f"{rule} {error:.3f} at turnover {table['turnover'][rule]:.1f}"
        for rule, error in zip(RULES, errors, strict=True)
    )
    detail += f"; volatility {table['volatility']['calibrated']:.2%}"
    if not trading:
        tests = vg.var_backtest(results["calibrated"], "filtered")
        for test in ("kupiec_p", "independence_p"):
            detail += f"; filtered {test} {tests[test].round(3).tolist()}"
    return Row(what, errors[2] / min(errors[:2]), "times the better rule's", detail, at_most=bound)


def frontier_rows(data: vg.MarketData) -> Iterator[Row]:
    options = {"coms": (10, 15, 30, 60, 120), "overlaps": (1, 3)}
    frontier = vg.gearing_frontier(data, STRATEGIES, buffers=(0, 0.03, 0.1, 0.2), **options)
    for label, least in LEAST_TURNOVER.items():
        points = frontier.sort_index().loc[label]
        ours, rivals = points.loc["calibrated"].sort_values("turnover"), points.drop("calibrated")
        # A rival with less turnover than `least` must not beat the curve at `least` either.
        turnover = rivals["turnover"].clip(lower=least)
        ratios = rivals["target_error"] / np.interp(
            turnover, ours["turnover"], ours["target_error"]
        )
        curve = ours[["turnover", "target_error"]].round(3).to_numpy().tolist()
        detail = f"{ratios.idxmin()}; the curve is {curve}"
        yield Row(f"frontier, {label}, closest rival", ratios.min(), "times the error", detail, 1)
