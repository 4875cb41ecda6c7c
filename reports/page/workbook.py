"""A report as an Excel workbook: numbers and dates as such, and users' text never as a formula."""

import datetime as dt
import functools
import io
import math
import re
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from volgear.engine.results.result import Result
from volgear.reports.page import formats
from volgear.reports.page.blocks import Table, rows_of
from volgear.reports.page.contents import Contents
from volgear.reports.page.formats import COUNT, PERCENT, RATIO, Column, Fixed, printable
from volgear.reports.page.periods import worded

_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_383  # Excel's
_MOST_WEIGHTS = 1_000_000  # cells, which take some ten seconds to write
_SERIES = {
    "return": Column("Return", Fixed(3, 100)),
    "wealth": Column("Wealth (× start)", Fixed(4)),
    "drawdown": Column("Drawdown", PERCENT),
    "target": Column("Target (a year)", PERCENT),
    "forecast": Column("Forecast volatility (a year)", PERCENT),
    "gearing": Column("Gearing (×)", RATIO),
    "leverage": Column("Leverage (×)", RATIO),
    "turnover": Column("Turnover", PERCENT),
    "costs": Column("Costs", Fixed(4, 100)),
    "benchmark": Column("Benchmark's return", Fixed(3, 100)),
    "equity": Column("Equity", COUNT),
    "var": Column("Value at risk", Fixed(3, 100)),
}
_NUMBER_FORMATS: dict[object, str] = {formats.p_value: "0.000", formats.short_percent: "0.0#%"}


def workbook_of(report: Contents) -> bytes:
    """A summary with the contents, a sheet for each table, and the dated series."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        look = functools.cache(lambda **options: book.add_format(options))
        front, names = book.add_worksheet("Summary"), {"summary", "history"}  # Excel keeps the last
        front.set_column(0, 0, 34)
        front.set_column(1, 1, 110)
        front.hide_gridlines(2)
        _text(front, 0, 0, report.title, look(bold=True, font_size=16))
        _text(front, 1, 0, report.subtitle, look())
        lines = {"Verdict": report.verdict, "Finding": report.answer, "Caution": report.cautions}
        row, wrapped = 3, look(text_wrap=True, valign="top")
        for label, text in ((label, text) for label, texts in lines.items() for text in texts):
            _text(front, row, 0, label, look(bold=True, valign="top"))
            _text(front, row, 1, text, wrapped)
            row += 1
        for place, table in enumerate([*report.named_tables().values(), *_series(report)], row + 1):
            note = worded(f"{table.warning} {table.note}".strip(), report.period)
            if table.frame.shape[0] > _MOST_ROWS or table.frame.shape[1] > _MOST_COLUMNS:
                note += " It is cut to the size of a sheet."
            name = _sheet_name(table.title, names)
            if len(table.frame):
                _sheet(book.add_worksheet(name), table, report.period, look)
                front.write_url(place, 0, f"internal:'{name}'!A1")
            _text(front, place, 0, name, look(font_color="#0072b2", valign="top"))
            _text(front, place, 1, note, wrapped)
    return content.getvalue()


def _series(report: Contents) -> Iterator[Table]:
    each, room = worded("Daily", report.period), _MOST_WEIGHTS
    for name, frame in {
        **{k: _record(r) for k, r in report.results.items()},
        **report.series,
    }.items():
        yield Table(f"{each} {name}", frame.rename_axis("date"), f"“{name}”.", columns=_SERIES)
    for name, result in report.results.items():
        weights = result.weights.loc[:, result.weights.any()].rename_axis("date")
        note = f"What “{name}” held during each day."
        if (room := room - weights.size) < 0:
            weights, note = weights[:0], f"Too many to write for “{name}”: use result.weights."
        yield Table(f"Weights {name}", weights, note, every=PERCENT)


def _record(result: Result) -> pd.DataFrame:
    series = {"return": result.returns, "wealth": result.nav, "drawdown": result.drawdown}
    series |= {"target": result.target, "forecast": result.forecast_vol}
    series |= {name: getattr(result, name) for name in ("gearing", "leverage", "turnover", "costs")}
    if result.benchmark_weights is not None:
        series["benchmark"] = result.benchmark_returns
    if result.statement is not None:
        series["equity"] = result.equity
    return pd.DataFrame(series).dropna(axis=1, how="all")


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[][:*?/\\\"'!#]|[^ -\ufffd]", "", re.sub(r" \([^)]*\)$", "", printable(title)))
    name, number = stem[:31].strip(), 1
    while name.lower() in taken or not name:
        number += 1
        name = f"{stem[:26].strip()} {number}"
    taken.add(name.lower())
    return name


def _sheet(sheet: Any, table: Table, period: str, look: Callable[..., Any]) -> None:
    frame = table.frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    layout, rows = table.layout(frame, period), rows_of(frame)
    heading = look(bold=True, text_wrap=True, bottom=1, valign="bottom", bg_color="#f3f6f9")
    for place, column in enumerate(layout):
        _text(sheet, 0, place, column.heading, heading)
        scale, number_format = _number_format(column.show)
        numbers, dates, width = look(num_format=number_format), look(num_format="yyyy-mm-dd"), 12
        for row, values in enumerate(rows, 1):
            value = values[place]
            if type(value) is float and -1e7 < value < 1e7:  # nearly all cells, so asked first
                sheet.write_number(row, place, value * scale, numbers)
            elif value is None or value is pd.NaT or value is pd.NA or value != value:
                continue
            elif isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, place, bool(value))
            elif isinstance(value, Real) and math.isfinite(value):
                sheet.write_number(row, place, float(value) * scale, numbers)
                width = max(width, 18 * (abs(float(value)) > 1e7))
            elif isinstance(value, dt.date) and value.year > 1900:  # Excel has no earlier dates
                sheet.write_datetime(row, place, value, dates)
            else:
                _text(sheet, row, place, text := formats.cell(value, str), None)
                width = max(width, min(len(text) + 2, 60))
        sheet.set_column(place, place, width)
    sheet.freeze_panes(1, frame.index.nlevels)
    sheet.autofilter(0, 0, len(rows), len(layout) - 1)


def _number_format(show: Callable[[float], str]) -> tuple[float, str]:
    """What to multiply by, and the format. A percentage stays a decimal, as Excel has it."""
    if not isinstance(show, Fixed):
        return 1, _NUMBER_FORMATS.get(show, "General")
    digits = f"#,##0.{'0' * show.decimals}".rstrip(".")
    return (1, f"{digits}%") if show.scale == 100 else (show.scale, digits)


def _text(sheet: Any, row: int, column: int, text: str, look: Any) -> None:
    text = printable(text)
    if text.startswith("<r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, column, "<", "r", text[2:], *[look] * (look is not None))
    else:
        sheet.write_string(row, column, text, look)
