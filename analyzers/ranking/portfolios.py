"""The portfolios whose volatilities are ranked: one for each factor and area, and samples of it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_number
from volgear.core.arrays import Bools, Floats, Ints
from volgear.datafeeds.factors.loadings import AREAS, MARKET, STYLE, CrossSection, Loadings

LONG, LONG_SHORT, UNRESTRICTED, CAP = "long", "long/short", "unrestricted", "market cap"


@dataclass(frozen=True)
class Rules:
    """The limits on a portfolio, as in `volatility_ranking_study`."""

    min_names: int = 40
    max_names: int = 300
    min_cap: float = 2e8
    resamples: int = 2
    draws: int = 50

    def __post_init__(self) -> None:
        check_count(
            "max_names", self.max_names, low=check_count("min_names", self.min_names, low=2)
        )
        check_number("min_cap", self.min_cap)
        check_count("resamples", self.resamples, low=0)
        check_count("draws", self.draws, low=2)


class Label(NamedTuple):
    """Which portfolio it is. `sample` is 0 for an original."""

    side: str
    restriction: str
    area: str
    factor: str
    sample: int = 0


class Holding(NamedTuple):
    """Positions in a cross-section, in rising order, and weights whose sizes add up to 1."""

    members: Ints
    weights: Floats


def build_portfolios(
    loadings: Loadings, section: CrossSection, trading: Bools, rules: Rules, seed: list[int]
) -> dict[Label, Holding]:
    """Every portfolio that has enough names among the section's `trading` companies."""
    eligible = np.flatnonzero(trading & (section.caps >= rules.min_cap) & (section.caps > 0))
    by_size = eligible[np.argsort(-section.caps[eligible], kind="stable")]
    scores = {name: section.loadings[:, i] for i, name in enumerate(loadings.factors.index)}
    scores[CAP], kinds = section.caps, {**loadings.factors, CAP: CAP}
    portfolios = {}
    for restriction, area, members in _areas(loadings.table.iloc[section.rows], by_size):
        for factor, kind in kinds.items():
            if kind == MARKET or (restriction != UNRESTRICTED and kind not in (STYLE, CAP)):
                continue
            for side in (LONG, LONG_SHORT)[: 1 + (kind == STYLE)]:
                if original := _weighted(members, scores[factor], side, rules):
                    label = Label(side, restriction, area, str(factor))
                    portfolios[label] = original
                    rng = np.random.default_rng([*seed, zlib.crc32(repr(label).encode())])
                    for sample in range(1, rules.resamples + 1):
                        portfolios[label._replace(sample=sample)] = _sample(original, rules, rng)
    return portfolios


def _areas(rows: pd.DataFrame, by_size: Ints) -> Iterator[tuple[str, str, Ints]]:
    yield UNRESTRICTED, "all", by_size
    for kind in rows.columns.intersection(list(AREAS)):
        codes, names = pd.factorize(rows[kind].iloc[by_size], sort=True)
        for code, name in enumerate(names if len(names) > 1 else ()):
            yield kind, str(name), by_size[codes == code]


def _weighted(by_size: Ints, scores: Floats, side: str, rules: Rules) -> Holding | None:
    wanted = scores[by_size] > 0 if side == LONG else scores[by_size] != 0
    members = np.sort(by_size[wanted][: rules.max_names])
    weights, longs = scores[members], scores[members] > 0
    if len(members) < rules.min_names:
        return None
    if side == LONG:
        return Holding(members, weights / weights.sum())
    if min(longs.sum(), (~longs).sum()) < rules.min_names // 2:
        return None
    sides = np.where(longs, weights[longs].sum(), -weights[~longs].sum())
    return Holding(members, weights / sides / 2)


def _sample(original: Holding, rules: Rules, rng: np.random.Generator) -> Holding:
    counts = rng.multinomial(rules.draws, np.abs(original.weights))
    weights = np.sign(original.weights) * counts / rules.draws
    return Holding(original.members[counts > 0], weights[counts > 0])
