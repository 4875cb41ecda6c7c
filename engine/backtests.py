"""Whole runs: loops over `Simulation.step`."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats
from volgear.core.progress import with_progress
from volgear.core.settings import settings_within
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.interfaces import Component, CostModel
from volgear.engine.listeners import DayListener, EventListener
from volgear.engine.portfolio import Portfolio
from volgear.engine.results.result import Result, Results
from volgear.engine.simulation import Simulation
from volgear.riskmodels.coverage import MAX_GAP

_Run = TypeVar("_Run", bound=Simulation)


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

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.summary(result)['volatility']:.1%}")
    10.2%

    Args:
        data: What `load` returns.
        portfolio: The strategy, its gearing and its trading rules.
        on_day: Called with a `Day` after each day.
        on_event: Called with each `Event`.
        progress: Whether a long run shows a bar. It only ever does on a terminal.
        max_gap: After this many missing rows in a row, a position is set aside as if delisted.
    """
    check_type("portfolio", portfolio, Portfolio, "Portfolio(TSMOM(), ExAnte(0.10))")
    ((_, result),) = simulate(data, portfolio, on_day, on_event, progress=progress, max_gap=max_gap)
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

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> print(vg.summary(results)["volatility"].round(3).to_dict())
    {'ex-ante': 0.105, 'ex-post': 0.099}
    """
    check_type("portfolios", portfolios, Mapping, "{'name': portfolio}")
    results = dict(simulate(data, portfolios, on_day, on_event, progress=progress, max_gap=max_gap))
    start = max(result.dates[0] for result in results.values())
    return Results({name: result.since(start) for name, result in results.items()})


def simulate(
    data: MarketData,
    portfolios: Portfolio | Mapping[str, Portfolio],
    on_day: DayListener | None = None,
    on_event: EventListener | None = None,
    *,
    progress: bool,
    max_gap: int,
) -> Iterator[tuple[str, Result]]:
    """Each portfolio's whole record, one at a time, so that a sweep need not hold them all."""
    simulation, days = prepared(Simulation, data, portfolios, max_gap)
    if on_day is not None:
        simulation.on_day(on_day)
    if on_event is not None:
        simulation.on_event(on_event)
    simulation.reserve(len(data.returns))
    simulation._run(with_progress(days, len(data.returns), "Backtest", show=progress))
    simulation._final = True
    return simulation.each_result(data)


def first_positions(
    data: MarketData, portfolios: Mapping[str, Portfolio], max_gap: int
) -> dict[str, pd.Timestamp | None]:
    """The first row of each portfolio's record, found without running further."""
    simulation, days = prepared(Simulation, data, portfolios, max_gap)
    seen = 0
    for seen, day in enumerate(days, 1):  # noqa: B007
        simulation.step(*day)
        if all(simulation.rows().values()):
            break
    return {name: data.dates[seen - n] if n else None for name, n in simulation.rows().items()}


def prepared(
    kind: type[_Run],
    data: MarketData,
    portfolios: Portfolio | Mapping[str, Portfolio],
    max_gap: int,
) -> tuple[_Run, Iterator[tuple[dt.date, Floats, list[str] | None]]]:
    """A simulation for `data`, and the arguments of each of its steps."""
    check_type("data", data, MarketData, "load(path_or_table, kind=...)")
    listings: dict[dt.date, list[str]] = defaultdict(list)
    for asset, listed in data.listings().items():
        listings[listed.date()].append(asset)
    simulation = kind(
        data.assets,
        portfolios,
        periods_per_year=data.periods_per_year,
        excess=data.excess,
        start=data.start,
        listed=listings[data.start.date()],
        max_gap=max_gap,
        calendar=data.calendars,
        metadata=data.metadata,
    )
    if _may_read_quotes(portfolios, rolls="roll" in data.fields):
        simulation._feed_from(data)
    dates = data.dates.to_numpy().astype("datetime64[D]").tolist()
    rows = np.array(data.returns.to_numpy(), order="C")
    return simulation, zip(dates, rows, map(listings.get, dates), strict=True)


def _may_read_quotes(portfolios: Portfolio | Mapping[str, Portfolio], *, rolls: bool) -> bool:
    """A run of built-in parts that use no prices or fields is spared the memory for them."""
    every = list(portfolios.values()) if isinstance(portfolios, Mapping) else [portfolios]
    parts = (part for _, part in settings_within(every) if isinstance(part, Component | Portfolio))
    return any(
        getattr(part, "reads_quotes", False)
        or (rolls and isinstance(part, CostModel))
        or not type(part).__module__.startswith("volgear.")
        for part in parts
    )
