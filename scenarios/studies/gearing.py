"""The gearing study: a long and a momentum strategy, under each gearing rule."""

import itertools
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from volgear import analyzers
from volgear.core.arguments import check_number, check_type
from volgear.core.errors import SettingError, ShortSampleError
from volgear.core.spans import Daily, Span
from volgear.core.threads import plain_algebra
from volgear.datafeeds import MarketData, sample_data, simulate_market
from volgear.engine import Costs, Gearing, Portfolio, Result, Strategy, compare
from volgear.engine.backtests import first_positions
from volgear.reports import Report
from volgear.reports.gearing import (
    CALIBRATED,
    CONTROLLER,
    EX_ANTE,
    EX_POST,
    STEADY,
    ByRule,
    GearingFindings,
    gearing_report,
)
from volgear.riskmodels import EWMA
from volgear.riskmodels.coverage import MAX_GAP
from volgear.scenarios.jobs import Cluster, Errands
from volgear.strategies import TSMOM, Calibrated, Controller, ExAnte, ExPost, Steady, VolScaledLong

BUFFERS, COMS = (0.0, 0.05, 0.1, 0.2, 0.4), (15, 30)
_WINDOW = 63  # of the target error
_Jobs: TypeAlias = dict[Any, dict[Any, Portfolio]]
_Running: TypeAlias = Errands[Any, pd.DataFrame]


def gearing_study(
    data: MarketData | None = None,
    *,
    target: float = 0.10,
    lookback: Span = Daily(260),
    trading_bps: float = 2.0,
    frontier: bool = True,
    seed: int = 0,
    client: Cluster = None,
) -> Report:
    """Run `VolScaledLong` and `TSMOM` under each gearing rule, and on a simulated market too.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.gearing_study(data, frontier=False).title)
    Which gearing rule holds the target?

    Args:
        data: By default, `sample_data()`.
        target: Annual volatility, as a decimal.
        lookback: Rows or time in the momentum signal, and that an asset needs to be held long.
        trading_bps: The cost in the table of costs and lag. The main results have none.
        frontier: Whether to trace both aims against turnover, which takes 90 more backtests.
        seed: Seeds the bootstraps and simulations.
        client: A Dask client or scheduler address, on which to run the frontier, costs and lag.
    """
    data = sample_data() if data is None else data
    costs = Costs(check_number("trading_bps", trading_bps))
    strategies = {"Long": VolScaledLong(lookback), "TSMOM": TSMOM(lookback)}
    rules = _default_rules(target)
    portfolios = _portfolios(strategies, rules)
    start = _start(data, portfolios)
    rows = len(data.returns.loc[start:])
    changes: dict[str, dict[str, Any]] = {f"{trading_bps:g} bp a trade": {"costs": costs}}
    changes |= {"one row's lag": {"lag": 1}} if rows > 1 else {}
    cases: _Jobs = {
        case: {name: replace(one, **change) for name, one in portfolios.items()}
        for case, change in changes.items()
    }
    curves = _curves(strategies, target) if frontier and rows >= _WINDOW else {}
    with _started(data, cases | curves, start, client) as jobs, plain_algebra():
        results = compare(data, portfolios)
        market = simulate_market(10, 5200, seed=seed)
        usual = {"Long": VolScaledLong(), "TSMOM": TSMOM()}
        known = _by_rule(compare(market.data, _portfolios(usual, rules)), usual, rules)

        def frictions() -> pd.DataFrame:
            tables = {"no costs, no lag": _figures(results)} | _tables(jobs, cases)
            return pd.concat(tables, names=["case", "portfolio"]).swaplevel().loc[list(portfolios)]

        table = partial(_frontier, jobs, curves) if curves else pd.DataFrame()
        by_rule = _by_rule(results, strategies, rules)
        return gearing_report(GearingFindings(by_rule, table, frictions, (market, known)), seed)


def gearing_frontier(
    data: MarketData,
    strategies: Mapping[str, Strategy],
    *,
    target: float = 0.10,
    coms: Iterable[float] = COMS,
    overlaps: Iterable[int] = (1,),
    buffers: Iterable[float] = BUFFERS,
    client: Cluster = None,
) -> pd.DataFrame:
    """Target loss, target error and turnover for each strategy, gearing rule, setting and buffer.

    The settings are each rule's default, and for the two plain rules each centre of mass in
    `coms` with each of `overlaps`. An ex-ante setting's correlations are 2.5 times as slow as its
    volatilities, as by default. All are scored on the dates that `ExPost` allows.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> table = vg.gearing_frontier(data, {"Trend": vg.TSMOM()}, coms=[], buffers=[0, 0.2])
    >>> print(table["turnover"].loc["Trend"].loc["steady"].round().tolist())
    [52.0, 12.0]
    """
    check_type("strategies", strategies, Mapping, "{'Trend': TSMOM()}")
    if not strategies:
        raise SettingError("strategies must hold one or more strategies, by name")
    curves = _curves(strategies, target, coms, overlaps, buffers)
    start = _start(data, {name: Portfolio(one, ExPost(target)) for name, one in strategies.items()})
    with _started(data, curves, start, client) as jobs, plain_algebra():
        return _frontier(jobs, curves)


def _curves(
    strategies: Mapping[str, Strategy],
    target: float,
    coms: Iterable[float] = COMS,
    overlaps: Iterable[int] = (1,),
    buffers: Iterable[float] = BUFFERS,
) -> _Jobs:
    rules = {(name, "default"): rule for name, rule in _default_rules(target).items()}
    for com, overlap in itertools.product(coms, overlaps):
        setting = f"com={com:g}, overlap={overlap}"
        rules[EX_ANTE, setting] = ExAnte(target, EWMA(com, 2.5 * com, overlap))
        rules[EX_POST, setting] = ExPost(target, com, overlap)
    order = sorted(rules, key=lambda key: list(_default_rules(target)).index(key[0]))
    sizes = tuple(buffers)
    return {
        (name, *key): {size: Portfolio(one, rules[key], buffer=size) for size in sizes}
        for name, one in strategies.items()
        for key in order
    }


def _start(data: MarketData, portfolios: Mapping[str, Portfolio]) -> pd.Timestamp:
    """The first day on which all hold a position."""
    days = [day for day in first_positions(data, portfolios, MAX_GAP).values() if day]
    if len(days) < len(portfolios):
        compare(data, portfolios)  # it says why one never does
    return max(days)


def _started(data: MarketData, jobs: _Jobs, start: pd.Timestamp, client: Cluster) -> _Running:
    workers = None if len(data.dates) > 3000 else 1  # else starting them takes longer
    return Errands(_rerun, data, {key: (one, start) for key, one in jobs.items()}, client, workers)


def _tables(running: _Running, wanted: _Jobs) -> dict[Any, pd.DataFrame]:
    answers = running.answers("Frontier")
    return {key: answers[key] for key in wanted}


def _frontier(running: _Running, curves: _Jobs) -> pd.DataFrame:
    levels = ["strategy", "rule", "setting", "buffer"]
    return pd.DataFrame(pd.concat(_tables(running, curves), names=levels))


def _default_rules(target: float) -> dict[str, Gearing]:
    return {
        EX_ANTE: ExAnte(target),
        EX_POST: ExPost(target),
        CALIBRATED: Calibrated(target),
        STEADY: Steady(target),
        CONTROLLER: Controller(target),
    }


def _portfolios(
    strategies: Mapping[str, Strategy], rules: Mapping[str, Gearing]
) -> dict[str, Portfolio]:
    return {f"{s}, {r}": Portfolio(strategies[s], rules[r]) for s in strategies for r in rules}


def _by_rule(
    results: Mapping[str, Result], strategies: Iterable[str], rules: Iterable[str]
) -> ByRule:
    return {name: {rule: results[f"{name}, {rule}"] for rule in rules} for name in strategies}


def _rerun(
    data: MarketData, portfolios: Mapping[Any, Portfolio], start: pd.Timestamp
) -> pd.DataFrame:
    results = compare(data, portfolios, progress=False)
    figures = _figures({name: result.since(start) for name, result in results.items()})
    return figures.set_axis(list(portfolios))


def _figures(results: Mapping[str, Result]) -> pd.DataFrame:
    table = analyzers.summary(results)[["annual_return", "volatility", "sharpe", "turnover"]]
    table = table.assign(target_loss=float("nan"), target_error=float("nan"))
    with suppress(ShortSampleError):  # the report's own table of target errors says so
        table["target_loss"] = [analyzers.target_loss(one) for one in results.values()]
        table["target_error"] = [analyzers.target_error(one, _WINDOW) for one in results.values()]
    return table
