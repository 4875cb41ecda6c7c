"""The section on regressions of active returns on factors, at several dates."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from volgear.analyzers import Sensitivities, relative_sensitivities
from volgear.core.errors import DataError
from volgear.engine.results.result import Series
from volgear.reports.figures.described import Curve, Curves, Lines, Panels
from volgear.reports.figures.palette import INK, PALE
from volgear.reports.page.blocks import Block, Chart, Table
from volgear.reports.page.formats import COLUMNS, Column, Fixed, significant

TESTS = {"r_squared": "R²", "f": "F", "durbin_watson": "Durbin-Watson", "harvey": "Harvey"}
TESTS |= {"breusch_pagan": "Breusch-Pagan", "glejser": "Glejser", "jarque_bera": "Jarque-Bera"}
TESTS_NOTE = (
    "R² near 1 means that the factors explain the active returns, and Durbin-Watson near 2 that "
    "the errors have no memory. A p-value below 0.05 rejects: no fit at all for F, normal errors "
    "for Jarque-Bera, and errors of constant variance for the others."
)
_EXACT = 1e-9  # of the active returns' size: residuals this small are rounding error


def regressions(by_date: Mapping[str, Sensitivities]) -> list[Block]:
    """Each date's diagnostics, residuals, fit and coefficients."""
    tests = pd.concat({date: one.diagnostics for date, one in by_date.items()}, names=["date"])
    wide = {}
    for test in TESTS:
        wide[test] = tests["statistic"].xs(test, level="test")
        if (chances := tests["p_value"].xs(test, level="test")).count():
            wide[f"{test}_p"] = chances
    columns = {test: Column(name, significant) for test, name in TESTS.items()}
    columns |= {
        f"{k}_p": Column(f"{name} (p)", COLUMNS["p_value"].show) for k, name in TESTS.items()
    }
    columns["r_squared"] = Column("R²", Fixed(4))
    parts = {
        date: (1e4 * one.fitted, 1e4 * one.residuals)
        for date, one in by_date.items()
        if one.fitted is not None and one.residuals is not None
    }
    inexact = {date: rest for date, (fit, rest) in parts.items() if rest.std() > _EXACT * fit.std()}
    exact = "Where R² is 1, the residuals are rounding error, and tests of them mean nothing."
    warning = exact * (len(inexact) < len(parts))
    blocks: list[Block] = [
        Table(
            "Diagnostics by date", pd.DataFrame(wide), TESTS_NOTE, columns=columns, warning=warning
        )
    ]
    if inexact:
        panels = {date: _histogram(rest) for date, rest in inexact.items()}
        note = "Tails beyond the normal curve are what Jarque-Bera rejects."
        blocks.append(Chart("Histograms of the residuals", Panels(panels, 2), note))
    if parts:
        fits = {date: _fit(*part) for date, part in parts.items()}
        note = "Each regression covers the history up to its date."
        blocks.append(Chart("Actual against fitted", Panels(fits), note))
    note = "The paper's model uses each coefficient over the size of their mean."
    table = pd.concat({date: _coefficients(one) for date, one in by_date.items()}, names=["date"])
    return [*blocks, Table("Sensitivities by date", table, note)]


def _histogram(residuals: Series) -> Curves:
    edges, spread = np.linspace(residuals.min(), residuals.max(), 61), residuals.std()
    density = np.exp(-((edges / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
    curves = [
        Curve.histogram("Residuals", residuals.to_numpy(), edges, PALE, "filled"),
        Curve("Normal", edges, 100 * density * (edges[1] - edges[0]), INK),
    ]
    return Curves(curves, "Residual (bp)", "Share (%)", (False, True))


def _fit(fitted: Series, residuals: Series) -> Lines:
    lines = {"Fitted": fitted, "Residual": residuals}
    return Lines(lines, "Active return (bp)", suffix=" bp", others={"Actual": fitted + residuals})


def _coefficients(found: Sensitivities) -> pd.DataFrame:
    table = found.table.assign(transformed=np.nan)
    with suppress(DataError):  # their mean is next to 0
        table["transformed"] = relative_sensitivities(found.coefficients)
    return table
