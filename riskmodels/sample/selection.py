"""Choosing a window or a decay by the likelihood of each day under the day before's forecast."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from volgear.core.arrays import Bools, Floats
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.core.events import FitWarning
from volgear.core.spans import Span, rows_in
from volgear.riskmodels.conditioning.definite import SINGULAR
from volgear.riskmodels.coverage import UNDATED
from volgear.riskmodels.estimate import RiskEstimate
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.sample.ewma import EWMA
from volgear.riskmodels.sample.rolling import Rolling
from volgear.riskmodels.state import MIN_HISTORY
from volgear.riskmodels.tables import Table, as_frame, names_of, periods_of, rows_of

_WINDOWS = (20, 30, 45, 60, 90, 130, 190, 260, 380, 520)
_DECAYS = (0.85, 0.9, 0.92, 0.94, 0.96, 0.97, 0.98, 0.99, 0.995, 0.998)


@dataclass(frozen=True, eq=False)
class Choice:
    """The setting whose forecasts were the most likely.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> choice = vg.choose_decay(data)
    >>> print(choice.best == choice.curve.idxmax())
    True

    Attributes:
        best: That window or decay.
        model: The risk model with that setting.
        curve: The Gaussian log-likelihood at each setting, in the units given, ready to plot.
            It is −inf where a forecast was singular.
        rows: The rows scored. They are the same at every setting, and so are the assets.
    """

    best: float
    model: RiskModel
    curve: "pd.Series[float]"
    rows: int


def choose_window(
    returns: Table, windows: Iterable[Span] = _WINDOWS, *, joint: bool = True
) -> Choice:
    """The `Rolling` window, in rows, with the highest one-step-ahead quasi-likelihood.

    Scoring starts once the longest window is full. With `joint=False` the correlations are
    ignored. A best setting at the edge of the grid gives a `FitWarning`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.choose_window(data).best)
    45
    """
    rows = [
        rows_in("window", w, periods_of(returns, None)) if isinstance(w, str) else w
        for w in windows
    ]
    models = {window: Rolling(window) for window in rows}
    return _choose(returns, models, "window", max(models, default=0), joint)


def choose_decay(
    returns: Table, decays: Iterable[float] = _DECAYS, *, joint: bool = True
) -> Choice:
    """The λ of `EWMA.riskmetrics` with the highest one-step-ahead quasi-likelihood.

    Scoring starts after 60 rows, or twice as many rows as there are assets if that is later. With
    `joint=False` the correlations are ignored. A best setting at the edge of the grid gives a
    `FitWarning`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.choose_decay(data).best)
    0.97
    """
    models = {decay: EWMA.riskmetrics(decay) for decay in decays}
    frame = as_frame(returns)
    return _choose(frame, models, "decay", 2 * len(frame.columns) if joint else 0, joint)


def _choose(
    returns: Table, models: Mapping[Any, RiskModel], name: str, warm_up: int, joint: bool
) -> Choice:
    if len(models) < 2:
        raise SettingError(f"a choice needs at least 2 {name}s, not {len(models)}")
    frame, grid = as_frame(returns), sorted(models)
    estimates = [RiskEstimate(models[setting], names_of(frame), 1) for setting in grid]
    totals, scored = np.zeros(len(grid)), 0
    for position, (_, row) in enumerate(rows_of(frame)):
        volatilities = (estimate.coverage.volatility for estimate in estimates)
        known = np.asarray(np.isfinite([row, *volatilities]).all(axis=0))
        if position >= warm_up and known.any():
            scored += 1
            for i in np.flatnonzero(totals > -np.inf):
                totals[i] += _loglik(estimates[i], row, known, joint)
        for estimate in estimates:
            estimate.observe(UNDATED, row)
    if not scored:
        raise ShortSampleError(
            f"no row can be scored: the table has {len(frame):,}, and the first "
            f"{max(warm_up, MIN_HISTORY):,} only warm up the {name}s"
        )
    if totals.max() == -np.inf:
        raise DataError(
            f"every {name} gave a singular covariance: try longer memories, or joint=False"
        )
    best = grid[int(totals.argmax())]
    if best in (grid[0], grid[-1]):
        message = f"the best {name}, {best:g}, is at the edge of the grid: widen the grid"
        warnings.warn(message, FitWarning, stacklevel=3)
    curve = pd.Series(totals, pd.Index(grid, name=name), name="loglik")
    return Choice(best, models[best], curve, scored)


def _loglik(estimate: RiskEstimate, row: Floats, known: Bools, joint: bool) -> float:
    from scipy.linalg.lapack import dpotrf, dtrtrs

    scale = estimate.coverage.volatility[known]
    z = row[known] / scale
    if joint:
        *_, correlation = estimate.among(known)
        root, failed = dpotrf(correlation, lower=1)
        if failed or root.diagonal().min() ** 2 < SINGULAR:
            return -np.inf
        z, scale = dtrtrs(root, z, lower=1)[0], scale * root.diagonal()
    return float(-np.log(scale).sum() - (z @ z + len(z) * np.log(2 * np.pi)) / 2)
