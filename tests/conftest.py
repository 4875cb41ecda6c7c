import pytest

from volgear.reports.page import document


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing the figures is most of a report's time, and most tests never look at them."""
    monkeypatch.setattr(document, "_png", lambda figure: "")
