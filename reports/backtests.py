"""The report of any backtest."""

import os
from pathlib import Path

from volgear.analyzers.performance.episodes import Episodes
from volgear.engine.results.result import named_results
from volgear.reports.figures.of_results import Results
from volgear.reports.page.document import Report, is_workbook
from volgear.reports.sections import (
    accounts,
    allocator,
    context,
    overview,
    performance,
    risk,
    verdicts,
)
from volgear.reports.sections.allocator import Benchmark, Factors
from volgear.reports.sections.evidence import Evidence


def report(
    results: Results,
    path: str | os.PathLike[str],
    *,
    title: str = "Backtest",
    seed: int = 0,
    benchmark: "Benchmark | None" = None,
    factors: Factors | None = None,
    episodes: Episodes | None = None,
) -> Path:
    """Write a self-contained page on one result or several, or for .xlsx a workbook.

    >>> import tempfile
    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> index = data.select("SP500")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     vg.report(result, f"{folder}/trend.html", benchmark=index).name
    'trend.html'

    Args:
        results: What `backtest` or `compare` returned.
        path: The file, whose path is returned.
        title, seed: The heading, and the seed of the bootstraps.
        benchmark: Any index or fund, as for `summary`. The dates that both cover are compared.
        factors: Returns for `factor_regression`.
        episodes: Two dates by name, in place of those of `crisis_returns`.
    """
    is_workbook(path)
    found = backtest_report(
        results, title=title, seed=seed, benchmark=benchmark, factors=factors, episodes=episodes
    )
    return found.write(path)


def backtest_report(
    results: Results,
    *,
    title: str = "Backtest",
    seed: int = 0,
    benchmark: "Benchmark | None" = None,
    factors: Factors | None = None,
    episodes: Episodes | None = None,
) -> Report:
    """What `report` writes, as an object whose tables can be read or shown in a notebook.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> vg.backtest_report(result).tables["performance"].shape[0]
    1
    """
    named = named_results(results)
    evidence = Evidence(named, seed)
    outside = None if benchmark is None else allocator.Outside(named, benchmark)
    screen = overview.first_screen(evidence, outside.wealth() if outside else None)
    screen["tiles"] += outside.tiles() if outside else []
    first = next(iter(named.values()))
    cautions = [note for data in context.datasets(named) for note in context.cautions(data)]
    cautions += context.free_loans(named)
    for result in named.values():
        warned = result.events["detail"][result.events["kind"] == "warning"]
        cautions += [f"Warning: {detail}." for detail in warned]
    if any(not result.dates.equals(first.dates) for result in named.values()):
        cautions.append(
            f"The portfolios cover different dates; those above are of “{next(iter(named))}”. "
            "volgear.compare runs portfolios over common dates."
        )
    return Report(
        title,
        context.subtitle(first.data, first.dates),
        [*verdicts.answer(evidence), *(outside.answer() if outside else ())],
        [
            performance.performance(evidence),
            risk.volatility(evidence),
            *([outside.section()] if outside else []),
            allocator.factor_section(named, factors),
            accounts.accounts(named),
            performance.active(evidence),
            performance.calendar(evidence, named),
            performance.drawdowns(evidence, allocator.crises(named, outside, episodes)),
            performance.gearing(evidence),
            performance.trading(evidence),
            performance.exposure(evidence, named),
            risk.value_at_risk(evidence, named),
            performance.next_day(evidence),
            context.events(named),
            context.settings(named, seed),
        ],
        list(dict.fromkeys(cautions)),
        named,
        seed,
        **screen,
    )
