"""Whole runs: loops over `Simulation.step`."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from volgear.datafeeds.arguments import check_type
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.listeners import DayListener, EventListener
from volgear.engine.portfolio import Portfolio
from volgear.engine.progress import with_progress
from volgear.engine.result import Result
from volgear.engine.simulation import Simulation
from volgear.riskmodels.coverage import MAX_GAP


def backtest(
    data: MarketData,
    portfolio: Portfolio,
    *,
    on_day: DayListener | None = None,
    on_event: EventListener | None = None,
    progress: bool = True,
    max_gap: int = MAX_GAP,
) -> Result:
    """Run one portfolio through all of `data`.

    Args:
        data: What `load` returns.
        portfolio: The strategy, its gearing and its trading rules.
        on_day: Called with a `Day` after each day.
        on_event: Called with each `Event`.
        progress: Whether a long run shows a bar. It only ever does on a terminal.
        max_gap: After this many missing rows in a row, an asset counts as delisted.
    """
    check_type("portfolio", portfolio, Portfolio, "Portfolio(TSMOM(), ExAnte(0.10))")
    (result,) = simulate(data, portfolio, on_day, on_event, progress, max_gap).values()
    return result


def compare(
    data: MarketData,
    portfolios: Mapping[str, Portfolio],
    *,
    on_day: DayListener | None = None,
    on_event: EventListener | None = None,
    progress: bool = True,
    max_gap: int = MAX_GAP,
) -> dict[str, Result]:
    """Run several portfolios on one clock, with the options of `backtest`.

    The results are cut to their common dates, where wealth and drawdown start afresh.
    """
    check_type("portfolios", portfolios, Mapping, "{'name': portfolio}")
    results = simulate(data, portfolios, on_day, on_event, progress, max_gap)
    start = max(result.dates[0] for result in results.values())
    return {name: result.since(start) for name, result in results.items()}


def simulate(
    data: MarketData,
    portfolios: Portfolio | Mapping[str, Portfolio],
    on_day: DayListener | None,
    on_event: EventListener | None,
    progress: bool,
    max_gap: int,
) -> dict[str, Result]:
    """Each portfolio's whole record."""
    check_type("data", data, MarketData, "load(path_or_table, kind=...)")
    listings: dict[dt.date, list[str]] = defaultdict(list)
    for asset, listed in data.listings().items():
        listings[listed.date()].append(asset)
    simulation = Simulation(
        data.assets,
        portfolios,
        periods_per_year=data.periods_per_year,
        excess=data.excess,
        start=data.start,
        listed=listings[data.start.date()],
        max_gap=max_gap,
    )
    if on_day is not None:
        simulation.on_day(on_day)
    if on_event is not None:
        simulation.on_event(on_event)
    dates = data.dates.to_numpy().astype("datetime64[D]").tolist()
    rows = np.array(data.returns.to_numpy(), order="C")
    simulation.reserve(len(dates))
    step, listed_on = simulation.step, listings.get
    for date, row in zip(with_progress(dates, "Backtest", show=progress), rows, strict=True):
        step(date, row, listed_on(date))
    return simulation.results(data)
