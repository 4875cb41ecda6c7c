"""The two-step quasi-likelihood fit of Engle's dynamic conditional correlation."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, some
from volgear.core.arrays import Floats, Ints
from volgear.core.errors import DataError
from volgear.core.events import FitWarning
from volgear.core.threads import thread_count, thread_map
from volgear.riskmodels.conditioning.definite import eigenvalues_exceed
from volgear.riskmodels.conditioning.repair import Report, mend
from volgear.riskmodels.garch.batch import FITTED
from volgear.riskmodels.garch.fit import GARCHFit, fit_garch
from volgear.riskmodels.garch.newton import Region, minimise
from volgear.riskmodels.multivariate.dcc_likelihood import composite_cost, full_cost, run_dcc
from volgear.riskmodels.sample.comoments import covariance_from
from volgear.riskmodels.sample.pairwise import pairwise_correlation
from volgear.riskmodels.tables import Table, as_frame, names_of

METHODS = ("auto", "full", "composite")

_MOST_FOR_FULL = 40
_DEPENDENT = 1e-8  # an eigenvalue below this leaves no likelihood to speak of
_REGION = Region(np.zeros(2), np.ones(2), 0.9999)
_STARTS = ((0.003, 0.98), (0.01, 0.97), (0.025, 0.95), (0.03, 0.85), (0.05, 0.5))
_STEP = 4e-6
_STENCIL = _STEP * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1]])


def choose_method(method: str, size: int) -> str:
    """What "auto" means for a universe of this size."""
    if method != "auto":
        return method
    return "full" if size <= _MOST_FOR_FULL else "composite"


def correlation_target(
    residuals: Floats, assets: Ints, names: Sequence[str], report: Report
) -> Floats:
    """Q̄: the sample covariance of the standardised residuals, pairwise, and mended if need be."""
    correlation = mend(pairwise_correlation(residuals), assets, names, report)
    scale = np.nanstd(residuals, axis=0, ddof=1)
    target: Floats = correlation * np.outer(scale, scale)
    return target


def distinct_assets(target: Floats) -> Ints:
    """The assets that are not a multiple of an earlier one. A copy tells nothing about a and b."""
    copies = np.tril(target**2 > (1 - _DEPENDENT) * np.outer(*[target.diagonal()] * 2), -1)
    return np.flatnonzero(~copies.any(axis=1))


def estimate_dcc(
    residuals: Floats,
    target: Floats,
    method: str,
    threads: int,
    previous: tuple[float, float] | None = None,
) -> tuple[float, float]:
    """The a and b with the highest "full" or "composite" likelihood. A failure is a `DataError`."""
    kept = distinct_assets(target)
    if len(kept) < 2:
        raise DataError("DCC needs at least 2 assets that are not copies of each other")
    arguments = _arguments(residuals[:, kept], target[np.ix_(kept, kept)])
    if method == "full" and not eigenvalues_exceed(arguments[2], _DEPENDENT):
        raise DataError(
            "the residuals are linearly dependent, so the full DCC likelihood does not exist: "
            'use method="composite"'
        )
    # Each asset is in N − 1 pairs. The mean keeps the optimiser's tolerance above the rounding.
    cost, pairs = (full_cost, 1) if method == "full" else (composite_cost, len(kept) - 1)
    with thread_map(threads if residuals.size > 10_000 else 1) as run:

        def costs(points: Floats) -> Floats:
            return np.array(list(run(lambda point: cost(*arguments, *point) / pairs, points)))

        starts = np.array(_STARTS if previous is None else (previous, *_STARTS))
        start = starts[np.argsort(costs(starts))[:1]]
        ends, _, converged = minimise(
            lambda _, points: _differences(costs(points + _STENCIL)), start, _REGION
        )
    if not converged[0]:
        raise DataError("the DCC fit did not converge")
    a, b = ends[0]
    return (float(a), float(b)) if a > 0 else (0.0, 0.0)  # without a, b has no effect


def _arguments(residuals: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
    rows = np.ascontiguousarray(residuals)
    return np.nan_to_num(rows), 1.0 * ~np.isnan(rows), np.ascontiguousarray(target)


def _differences(costs: Floats) -> tuple[Floats, Floats, Floats]:
    """Derivatives from the stencil. They cost about what exact ones would, and run in parallel."""
    up, down, both = costs[1:5:2] - costs[0], costs[2:5:2] - costs[0], costs[5] - costs[0]
    cross = both - up.sum()
    hessian = np.array([[up[0] + down[0], cross], [cross, up[1] + down[1]]]) / _STEP**2
    value = costs[:1] if np.isfinite(costs).all() else np.array([np.inf])
    return value, (up - down)[None] / (2 * _STEP), hessian[None]


@dataclass(frozen=True, eq=False, repr=False)
class DCCFit:
    """What `fit_dcc` found. For forecasts of covariance, use `DCC(window=None).fit(returns)`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.fit_dcc(data).correlation.shape)
    (3, 3)

    Attributes:
        a: The weight of yesterday's residuals in Q.
        b: The weight of yesterday's Q.
        method: The likelihood that was maximised: "full" or "composite".
        garch: The first step: each column's own fit.
        target: Q̄, the sample covariance of the standardised residuals.
    """

    a: float
    b: float
    method: str
    garch: GARCHFit
    target: pd.DataFrame

    @cached_property
    def loglik(self) -> float:
        """The joint Gaussian log-likelihood, in the units given, whichever method was used."""
        z, present, target = _arguments(self.garch.residuals.to_numpy(), self.target.to_numpy())
        if not eigenvalues_exceed(target, _DEPENDENT):
            raise DataError("the residuals are linearly dependent, so there is no joint likelihood")
        return float(self.garch.loglik.sum() - full_cost(z, present, target, self.a, self.b))

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations forecast for the period after the last row."""
        target = np.array(self.target, order="C")
        comoments = target.copy()
        residuals = np.array(self.garch.residuals, order="C")
        run_dcc(comoments, target, residuals, np.zeros(len(target)), self.a, self.b)
        correlation = covariance_from(comoments, np.ones(len(target)))
        return pd.DataFrame(correlation, self.target.index, self.target.columns)

    def __repr__(self) -> str:
        size = len(self.target)
        return f"DCCFit(a={self.a:.6g}, b={self.b:.6g}, {self.method} likelihood, {size:,} assets)"


def fit_dcc(
    returns: Table,
    *,
    method: str = "auto",
    process: str = "garch",
    mean: str = "constant",
    threads: int | None = None,
) -> DCCFit:
    """Fit GARCH to each column, then Q = (1 − a − b) Q̄ + a zz′ + b Q to the residuals z.

    Q starts at Q̄. Gaps are allowed; if Q̄ then needs repair, there is a `FitWarning`.

    Source: Engle (2002).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> fit = vg.fit_dcc(data)
    >>> print(f"a + b = {fit.a + fit.b:.2f}")
    a + b = 0.64

    Args:
        returns: Rows by assets, in any units.
        method: "full" takes the joint likelihood. "composite" adds those of all pairs, which is
            faster for many assets and avoids the joint one's bias towards a = 0. "auto" is "full"
            for up to 40 assets.
        process: "garch" or "gjr".
        mean: "constant" or "zero".
        threads: By default, one for each core.
    """
    check_choice("method", method, METHODS)
    frame = as_frame(returns)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # it is an error here
        garch = fit_garch(frame, process=process, mean=mean, threads=threads)
    if len(failed := garch.status[garch.status != FITTED]):
        raise DataError(
            f"DCC needs a GARCH fit of every column, and has none of {some(failed.index)} "
            f"({', '.join(failed.unique())})"
        )
    residuals, size = garch.residuals.to_numpy(), len(frame.columns)
    target = correlation_target(
        residuals,
        np.arange(size),
        names_of(frame),
        lambda _, detail: warnings.warn(detail, FitWarning, stacklevel=5),
    )
    method = choose_method(method, size)
    a, b = estimate_dcc(residuals, target, method, thread_count(threads))
    return DCCFit(a, b, method, garch, pd.DataFrame(target, frame.columns, frame.columns))
