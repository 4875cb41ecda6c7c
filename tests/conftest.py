"""It imports no layer by itself, so that `make mutate` can plant its faults first."""

import sys

import pytest

import volgear as vg

# These plant faults with fork, signals and resource limits, which Windows lacks.
collect_ignore = ["faults"] if sys.platform == "win32" else []


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing the figures is most of a report's time, and most tests never look at them."""
    monkeypatch.setattr("volgear.reports.page.markup._png", lambda figure: "")


@pytest.fixture
def unreported(monkeypatch):
    """A stored run's report has only the next weights, for tests that store very many."""
    from volgear.reports.page.blocks import Section, Table

    def brief(results, title, seed, **outside):
        table = Table("Next weights", vg.next_trades(next(iter(results.values()))))
        return vg.Report(title, "", [], [Section("", [table])], results=dict(results), seed=seed)

    monkeypatch.setattr("volgear.scenarios.config.scenario.backtest_report", brief)
    monkeypatch.setattr("volgear.analyzers.risk.next_day.warn", lambda doubt: None)
