"""What a report holds, whatever its form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from volgear.engine.results.result import Result
from volgear.reports.page.blocks import Block, Chart, Section, Table
from volgear.reports.page.periods import DAY, worded


class Tile(NamedTuple):
    """A main figure, as text: one value by the name "", or one for each of a few portfolios."""

    label: str
    values: Mapping[str, str]
    detail: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """`Report` describes the fields."""

    title: str
    subtitle: str
    answer: Sequence[str]
    sections: Sequence[Section]
    cautions: Sequence[str] = ()
    results: Mapping[str, Result] = field(default_factory=dict)
    seed: int = 0
    verdict: Sequence[str] = ()
    tiles: Sequence[Tile] = ()
    lead: Sequence[Chart] = ()
    series: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    period: str = DAY

    def __post_init__(self) -> None:
        sections = [part for part in self.sections if part.blocks]
        if len(self.results) == 1:
            sections = [replace(one, blocks=[*map(_unnamed, one.blocks)]) for one in sections]
        object.__setattr__(self, "sections", sections)
        for name in ("answer", "verdict"):
            object.__setattr__(self, name, [worded(s, self.period) for s in getattr(self, name)])

    def charts(self) -> list[Chart]:
        """Those of the first screen, and then those of the sections."""
        blocks = (block for section in self.sections for block in section.blocks)
        return [*self.lead, *(block for block in blocks if isinstance(block, Chart))]

    def named_tables(self) -> dict[str, Table]:
        """Each table with its title and formats, by the name of its CSV file."""
        named: dict[str, Table] = {}
        for block in (block for section in self.sections for block in section.blocks):
            if isinstance(block, Table):
                name = block.name if block.name not in named else f"{block.name}_{len(named)}"
                named[name] = block
        return named


def _unnamed(block: Block) -> Block:
    """A lone portfolio needs no column to name it."""
    if isinstance(block, Table) and "portfolio" in block.frame.index.names[:-1]:
        return replace(block, hidden=list(dict.fromkeys([*block.hidden, "portfolio"])))
    return block
