"""Tables as plain text."""

import textwrap

from rich.cells import cell_len

from volgear.reports.page.blocks import Table
from volgear.reports.page.periods import DAY


def table_text(table: Table, period: str = DAY) -> str:
    """Aligned columns. Headings wrap, and no number is ever cut short."""
    headings, rows = table.text(period)
    columns = []
    for position, (heading, numeric) in enumerate(zip(headings, table.numeric(), strict=True)):
        cells = [row[position] for row in rows]
        width = max(map(cell_len, [*cells, *heading.split(), " "]))
        columns.append((textwrap.wrap(heading, max(width, 10)), cells, numeric))
    depth = max(len(heading) for heading, _, _ in columns)
    padded = []
    for lines, cells, numeric in columns:
        width = max(map(cell_len, [*lines, *cells, ""]))
        texts = [""] * (depth - len(lines)) + lines + ["-" * width] + cells
        gaps = [" " * (width - cell_len(text)) for text in texts]
        padded.append([g + t if numeric else t + g for t, g in zip(texts, gaps, strict=True)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))
