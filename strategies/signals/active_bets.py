"""Bets against a benchmark that net to zero within each group."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_count, check_number, check_seed
from volgear.core.arrays import Floats, Ints
from volgear.core.calendar import PERIODS
from volgear.core.errors import SettingError
from volgear.engine import Market, Strategy
from volgear.engine.results.groups import Groups, group_labels
from volgear.engine.weight_table import Weights, WeightTable

_ROUNDING = 1e-9


class ActiveBets(Strategy):
    """The portfolio's benchmark, plus bets that net to zero within each group.

    Gearing scales the bets alone, so its target is a tracking error. If a bet cannot be held,
    those on the other side of its group shrink to match.

    >>> import volgear as vg
    >>> tilt = vg.ActiveBets({"stocks": 0.05, "bonds": -0.05})
    >>> at_random = vg.ActiveBets(groups={"UK": "Europe", "DE": "Europe", "US": "US"}, seed=1)

    Args:
        bets: Active weights by asset, or a frame of them by date. None draws them at random: in
            each group, `per_group` benchmark weights are scaled by up to ± `size`, and rescaled
            so that their total is kept.
        groups: Each asset's group. None puts all in one.
        size: The most by which a random bet scales a weight, as a decimal.
        per_group: How many assets a random bet moves in each group.
        redraw: When random bets are drawn afresh: "daily", "weekly", "monthly", "quarterly",
            "yearly" or "never".
        seed: Seeds the draws.
    """

    needs_benchmark: ClassVar[bool] = True

    def __init__(
        self,
        bets: "Weights | None" = None,
        groups: "Groups | None" = None,
        *,
        size: float = 0.2,
        per_group: int = 2,
        redraw: str = "monthly",
        seed: int = 0,
    ) -> None:
        check_choice("redraw", redraw, PERIODS)
        self._table = None if bets is None else WeightTable("bets", bets)
        self._groups, self._redraw = groups, redraw
        self._size = check_number("size", size, high=1, positive=True)
        self._per_group = check_count("per_group", per_group, low=2)
        self._seed = check_seed(seed)
        self.arguments: dict[str, Any] = {"bets": bets, "groups": groups, "size": size}
        self.arguments |= {"per_group": per_group, "redraw": redraw, "seed": seed}  # for sweeps
        self._members: list[Ints] = []
        self._drawn: tuple[Any, Floats] = (None, np.zeros(0))
        if self._table is not None:
            self._check_nets(self._table.frame)

    def _labels(self, assets: Sequence[str]) -> "pd.Series[Any]":
        if self._groups is None:
            return pd.Series("all", list(assets))
        return group_labels(self._groups, assets)

    def _check_nets(self, bets: pd.DataFrame) -> None:
        nets = bets.T.groupby(self._labels(list(bets.columns))).sum().T
        for row, column in np.argwhere(np.abs(nets.to_numpy()) > _ROUNDING)[:1]:
            where = "" if self._groups is None else f" in the group {nets.columns[column]!r}"
            when = f" on {nets.index[row]:%Y-%m-%d}" if len(nets) > 1 else ""
            raise SettingError(
                f"the bets{where}{when} add up to {nets.to_numpy()[row, column]:.6g}, not 0. "
                "Bets are weights less the benchmark's"
            )

    def start(self, market: Market) -> Self:
        running = super().start(market)
        labels = self._labels(market.assets)
        # In order of name, so that the draws do not depend on the order of the columns.
        by_name = pd.Series(np.arange(len(labels)), labels.index).sort_index()
        running._members = [part.to_numpy() for _, part in by_name.groupby(labels)]
        return running

    def weights(self, market: Market) -> Floats:
        bets = self._random(market) if self._table is None else self._table.at(market)
        refused = (bets != 0) & ~market.holdable
        if refused.any():
            kept = np.where(refused, 0.0, bets)
            for members in self._members:
                kept[members] = _netted(kept[members])
            bets = np.where(refused, bets, kept)  # the engine drops these, and says why
        return bets

    def _random(self, market: Market) -> Floats:
        benchmark, period = market.benchmark * market.live, PERIODS[self._redraw](market.date)
        key = (period, benchmark.tobytes())
        if key != self._drawn[0]:
            rng = np.random.default_rng([self._seed, period])
            counts = [self._per_group] * len(self._members)
            self._drawn = key, random_bets(benchmark, self._members, counts, self._size, 1, rng)[0]
        return self._drawn[1].copy()

    def __repr__(self) -> str:
        if self._table is not None:
            return f"ActiveBets({self._table!r})"
        groups = len(set(dict(self._groups).values())) if isinstance(self._groups, Mapping) else 1
        return (
            f"ActiveBets(<random, in {groups} groups>, size={self._size}, "
            f"per_group={self._per_group}, redraw={self._redraw!r}, seed={self._seed})"
        )


def _netted(bets: Floats) -> Floats:
    longs, shorts = bets[bets > 0].sum(), -bets[bets < 0].sum()
    if longs == shorts:
        return bets
    heavier = bets > 0 if longs > shorts else bets < 0
    return np.where(heavier, bets * min(longs, shorts) / max(longs, shorts), bets)


def random_bets(
    exposures: Floats,
    groups: Sequence[Ints],
    counts: Sequence[int],
    size: float,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Active exposures, draws by exposures. `groups` hold positions in `exposures`.

    In each group, `count` of the exposures that are not 0 are scaled by U(1 − size, 1 + size).
    What that adds is taken back from the same ones in proportion to their size.
    """
    bets = np.zeros((draws, len(exposures)))
    for members, count in zip(groups, counts, strict=True):
        held = members[exposures[members] != 0]
        if len(held) < 2:
            continue
        order = np.argsort(rng.random((draws, len(held))), axis=1)
        chosen = held[order[:, :count]]
        scaled = exposures[chosen] * rng.uniform(1 - size, 1 + size, chosen.shape)
        added = (scaled - exposures[chosen]).sum(axis=1, keepdims=True)
        scaled -= added * np.abs(scaled) / np.abs(scaled).sum(axis=1, keepdims=True)
        np.put_along_axis(bets, chosen, scaled - exposures[chosen], axis=1)
    return bets
