"""The report of any backtest."""

import os
from pathlib import Path

from volgear.engine.result import named_results
from volgear.reports import context, risk_sections, sections, verdicts
from volgear.reports.document import Report
from volgear.reports.evidence import Evidence
from volgear.reports.figures import Results


def report(
    results: Results, path: str | os.PathLike[str], *, title: str = "Backtest", seed: int = 0
) -> Path:
    """Write one self-contained HTML page about a result, or several, and return its path."""
    return backtest_report(results, title=title, seed=seed).write_html(path)


def backtest_report(results: Results, *, title: str = "Backtest", seed: int = 0) -> Report:
    """What `report` writes, as an object whose tables can be read or written as CSV."""
    named = named_results(results)
    evidence = Evidence(named, seed)
    first = next(iter(named.values()))
    cautions = [note for data in context.datasets(named) for note in context.cautions(data)]
    if any(not result.dates.equals(first.dates) for result in named.values()):
        cautions.append(
            f"The portfolios cover different dates; those above are of “{next(iter(named))}”. "
            "volgear.compare runs portfolios over common dates."
        )
    return Report(
        title,
        context.subtitle(first.data, first.dates),
        verdicts.answer(evidence),
        [
            sections.performance(evidence),
            sections.active(evidence),
            sections.calendar(evidence, named),
            sections.drawdowns(evidence),
            risk_sections.volatility(evidence),
            sections.gearing(evidence),
            sections.trading(evidence),
            sections.exposure(evidence, named),
            risk_sections.value_at_risk(evidence, named),
            sections.next_day(evidence),
            context.events(named),
            context.settings(named, seed),
        ],
        list(dict.fromkeys(cautions)),
        named,
        seed,
    )
