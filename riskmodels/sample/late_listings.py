"""Correlations of an asset that lists late, in decaying sums of cross products.

The rows before a listing add to an older asset's squares and to none of the pair's products, which
pulls their correlation towards 0. So when the young asset warms up, and each time its history
doubles, its sums are replaced by ones with the correlations of the rows that each pair shares.
Such correlations need not fit together. They are matched from the strongest down for as long as
the matrix stays valid, and the older assets' own are never touched.
"""

import math

import numpy as np

from volgear.core.arrays import Bools, Floats, Ints
from volgear.core.kernels import kernel
from volgear.riskmodels.coverage import Coverage

_NEVER = np.iinfo(np.int64).max
_TOGETHER = 5  # assets that start within so many rows start together
_FADED = 0.02  # rows before a listing that weigh less than this no longer matter
_OWN_RISK = 0.25  # the young asset keeps this much of the variance that its closest peer leaves
_CLOSE_ENOUGH, _MOST_STEPS = 1e-3, 200


class LateListings:
    """Corrects `comoments`, a lower triangle that decays by `decay` a row.

    Attributes:
        due: For each asset, the rows at which `attend` is next wanted. Set it to 1 to start afresh.
    """

    def __init__(self, coverage: Coverage, comoments: Floats, decay: float, overlap: int) -> None:
        size = len(coverage.assets)
        self.due = np.ones(size, dtype=np.int64)
        self._coverage, self._comoments, self._decay = coverage, comoments, decay
        self._overlap, self._first = overlap, max(coverage.min_history, overlap + 2)
        self._began, self._corrected = np.zeros((2, size), dtype=np.int64)
        self._settled = np.zeros(size, dtype=bool)
        self._tables: Floats | None = None

    def attend(self, latest: Floats) -> None:
        """Deal with the assets that are due, after the products of `latest` were added."""
        rows, now = self._coverage.rows, self._coverage.length
        for asset in self._in_turn((rows >= self.due).nonzero()[0]):
            if rows[asset] < self._overlap:  # its first pooled return starts what it shares
                self.due[asset], self._settled[asset] = self._overlap, False
            elif self.due[asset] <= self._overlap:
                late = rows.max() > rows[asset] + _TOGETHER
                self._began[asset], self._settled[asset] = now, not late
                self.due[asset] = self._first if late else _NEVER
                if late or self._tables is not None:
                    _begin(self._comoments, *self._books(), now, asset, latest)
            else:
                peers = self._settled & (rows > 0)
                _correct(self._comoments, *self._books(), now, asset, self._began, peers)
                self._settled[asset] = True
                faded = self._decay ** (2 * (now - self._began[asset])) < _FADED
                self.due[asset] = _NEVER if faded else 2 * rows[asset]

    def _in_turn(self, assets: Ints) -> list[int]:
        """Oldest first, and then by the data, so that the order of the columns does not matter."""
        if len(assets) == 1 or self.due[assets].max() <= self._overlap:
            return list(assets.tolist())
        lower, squares = self._comoments, self._comoments.diagonal()
        products = (lower[assets] + lower[:, assets].T) ** 2
        scales = np.outer(squares[assets], squares)
        links = np.divide(products, scales, out=np.zeros_like(scales), where=scales > 0).sum(axis=1)
        return list(assets[np.lexsort((-links, self._began[assets]))].tolist())

    def _books(self) -> tuple[Floats, Floats, Ints, float]:
        if self._tables is None:  # they are large, and most tables never need them
            self._tables = np.zeros((2, len(self.due), len(self.due)))
        return self._tables[0], self._tables[1], self._corrected, self._decay


@kernel
def _raw(sums: Floats, added: Floats, when: Ints, decay: float, now: int, i: int, j: int) -> float:
    """A sum without its correction, which has decayed since it was last set."""
    total: float = sums[max(i, j), min(i, j)]
    return total - added[i, j] * decay ** (now - max(when[i], when[j])) if added[i, j] else total


@kernel
def _begin(
    sums: Floats,
    added: Floats,
    before: Floats,
    when: Ints,
    decay: float,
    now: int,
    young: int,
    latest: Floats,
) -> None:
    """Note each other asset's squares before this row, which the new one does not share."""
    added[young, :] = added[:, young] = before[:, young] = 0.0
    for i in range(len(sums)):
        before[young, i] = _raw(sums, added, when, decay, now, i, i) - latest[i] ** 2


@kernel
def _correct(
    sums: Floats,
    added: Floats,
    before: Floats,
    when: Ints,
    decay: float,
    now: int,
    young: int,
    began: Ints,
    settled: Bools,
) -> None:
    size = len(sums)
    raw, scale, lacking = np.zeros(size), np.zeros(size), np.zeros(size)
    faded = decay ** (now - began[young])
    for i in range(size):
        if sums[i, i] > 0:  # the sums of a stale asset were wiped, with their corrections
            raw[i] = _raw(sums, added, when, decay, now, young, i)
    for i in range(size):
        if settled[i] and i != young and sums[i, i] > 0:
            own = raw[young] - before[i, young] * decay ** (now - began[i])
            other = _raw(sums, added, when, decay, now, i, i) - before[young, i] * faded
            scale[i] = 1 / math.sqrt(sums[i, i])
            if own > 1e-9 * raw[young] and other > 1e-9 * sums[i, i]:
                lacking[i] = min(max(raw[i] / math.sqrt(own * other), -1.0), 1.0)

    # Matching pursuit. A mix of the others, plus noise of its own, is valid by construction.
    matched, explained = np.zeros(size), 0.0
    most = 1 - _OWN_RISK * (1 - np.abs(lacking).max() ** 2)
    for _ in range(_MOST_STEPS):
        peer = 0
        for i in range(size):
            peer = i if abs(lacking[i]) > abs(lacking[peer]) else peer
        step = lacking[peer]
        explained += step * (2 * matched[peer] + step)
        if abs(step) < _CLOSE_ENOUGH or explained > most + 1e-12:
            break
        for i in range(size):
            moved = step * sums[max(i, peer), min(i, peer)] * scale[i] * scale[peer]
            matched[i], lacking[i] = matched[i] + moved, lacking[i] - moved

    # With the squares of a full history, later rows weigh for it as they do for the others.
    oldest = np.where(settled, began, began[young]).min()
    squares = (
        raw[young] * (1 - decay ** (now - oldest + 1)) / (1 - decay ** (now - began[young] + 1))
    )
    for i in range(size):
        value = matched[i] * math.sqrt(squares) / scale[i] if scale[i] else raw[i]
        value = squares if i == young else value
        sums[max(i, young), min(i, young)] = value
        added[young, i] = added[i, young] = value - raw[i]
    when[young] = now
