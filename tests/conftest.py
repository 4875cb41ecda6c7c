import pytest

import volgear as vg
from volgear.analyzers.risk import next_day
from volgear.reports.page import document
from volgear.reports.page.blocks import Section, Table
from volgear.scenarios.config import scenario


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing the figures is most of a report's time, and most tests never look at them."""
    monkeypatch.setattr(document, "_png", lambda figure: "")


@pytest.fixture
def unreported(monkeypatch):
    """A stored run's report has only the next weights, for tests that store very many."""

    def brief(results, title, seed):
        table = Table("Next weights", vg.next_trades(next(iter(results.values()))))
        return vg.Report(title, "", [], [Section("", [table])], results=dict(results), seed=seed)

    monkeypatch.setattr(scenario, "backtest_report", brief)
    monkeypatch.setattr(next_day, "warn", lambda doubt: None)
