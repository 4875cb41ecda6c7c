"""Forecast against realised tracking error, for very many bets at once.

A bet's security weights are linear in its exposures. So every forecast and every realised figure
is a quadratic form in those exposures, and a chunk of bets takes a few matrix products.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volgear.core.arguments import some
from volgear.core.arrays import Floats, Ints
from volgear.core.errors import DataError
from volgear.datafeeds.factors.factor_markets import FactorMarket
from volgear.strategies.signals.active_bets import random_bets

_CHUNK = 4096  # bets at a time: small enough for the processor's cache


@dataclass(frozen=True, eq=False)
class BetSpace:
    """The bets that can be made at one close.

    Attributes:
        loadings: Securities by factors.
        exposures: Those that a bet scales, by factor: the portfolio's, or else the benchmark's.
        delivery: Securities by factors: the active weights that add 1 to one exposure, and
            nothing to the others. Cash makes up their sum.
        groups: The positions of each group's factors.
        active: The portfolio's weights less the benchmark's, before any bet.
    """

    loadings: Floats
    exposures: Floats
    delivery: Floats
    groups: Mapping[str, Ints]
    active: Floats

    @classmethod
    def at(cls, market: FactorMarket, date: pd.Timestamp, held: Floats | None = None) -> "BetSpace":
        """Bets on top of the weights `held`: by default, the benchmark's.

        Of the weights that deliver a bet, it takes those closest to the shape of what is held.
        """
        loadings, base = market.loadings_on(date).to_numpy(), np.asarray(market.benchmark, float)
        weights = base if held is None else held
        exposures = weights @ loadings
        # A security that is not held is used only where no other will do.
        room = np.sqrt(np.abs(weights) + 1e-6 * np.abs(weights).max())[:, None]
        delivery = room * np.linalg.pinv((room * loadings).T)
        labels = market.factors.columns.map(lambda factor: market.groups.get(factor))
        groups = {name: np.flatnonzero(labels == name) for name in labels.dropna().unique()}
        exposed = [members[exposures[members] != 0] for members in groups.values()]
        movable = np.concatenate([[], *(one for one in exposed if len(one) > 1)]).astype(int)
        if not len(movable):
            raise DataError("no group has two factors that what is held is exposed to")
        missed = np.abs(loadings.T @ delivery - np.eye(len(exposures)))[:, movable].max(axis=0)
        if (missed > 1e-6).any():
            stuck = some(market.factors.columns[movable[missed > 1e-6]])
            raise DataError(f"no mix of the securities can change the exposure to {stuck} alone")
        return cls(loadings, exposures, delivery, groups, weights - base)

    @property
    def to_weights(self) -> Floats:
        """From a bet with a last entry of 1, as `whole` gives it, to all the active weights."""
        return np.column_stack([self.delivery, self.active])

    @property
    def to_exposures(self) -> Floats:
        """Likewise, to all the active exposures."""
        return np.column_stack([np.eye(len(self.exposures)), self.active @ self.loadings])

    def draw(
        self, count: int, size: float, moved: Mapping[str, int], seed: list[int]
    ) -> Iterator[Floats]:
        """Random active exposures, in chunks. A bet moves `moved` factors of a group, or else 2."""
        rng, groups = np.random.default_rng(seed), list(self.groups.values())
        counts = [moved.get(name, 2) for name in self.groups]
        for done in range(0, count, _CHUNK):
            yield random_bets(self.exposures, groups, counts, size, min(_CHUNK, count - done), rng)

    def realised_covariance(self, returns: Floats) -> Floats:
        """The sample covariance of what each entry of a `whole` bet earned, from its securities."""
        return np.asarray(np.cov(returns @ self.to_weights, rowvar=False))


def whole(bets: Floats) -> Floats:
    """Bets with a last entry of 1, which stands for the active weights that they are added to."""
    return np.column_stack([bets, np.ones(len(bets))])


def tracking_errors(bets: Floats, covariances: Floats) -> Floats:
    """√(a′Ca), matrices by bets."""
    variances = np.einsum("mkb,kb->mb", covariances @ bets.T, np.ascontiguousarray(bets.T))
    return np.asarray(np.sqrt(np.maximum(variances, 0.0)))


def score_bets(chunks: Iterable[Floats], forecasts: Floats, realised: Floats) -> dict[str, Floats]:
    """Means over the bets, for each pair of a forecast and a realised covariance.

    `mse` and `bias` are those of forecast − realised, and `ratio` is forecast / realised.
    """
    sums, count = np.zeros((3, len(forecasts), len(realised))), 0
    matrices = np.concatenate([forecasts, realised])
    for bets in chunks:
        expected, seen = np.split(tracking_errors(bets, matrices), [len(forecasts)])
        if not seen.all():
            raise DataError("a bet's securities did not move at all in one of the windows")
        sums[0] += (
            (expected**2).sum(axis=1)[:, None] + (seen**2).sum(axis=1) - 2 * expected @ seen.T
        )
        sums[1] += expected.sum(axis=1)[:, None] - seen.sum(axis=1)
        sums[2] += expected @ (1 / seen).T
        count += len(bets)
    return dict(zip(("mse", "bias", "ratio"), sums / count, strict=True))
