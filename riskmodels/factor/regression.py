"""The daily cross-sectional regression of an equity factor model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type, some
from volgear.core.arrays import Bools, Floats
from volgear.core.calendar import as_dates
from volgear.core.errors import DataError
from volgear.core.kernels import batch_kernel
from volgear.datafeeds.factors.loadings import COUNTRY, INDUSTRY, CrossSection, Loadings
from volgear.riskmodels.tables import Table, as_frame, names_of

_COLLINEAR = 1e-11  # an eigenvalue of the normal equations, once each factor is scaled to 1


@dataclass(frozen=True, eq=False)
class FactorReturns:
    """What `factor_returns` found, in the units given.

    >>> import volgear as vg
    >>> stocks = vg.simulate_equities(companies=50, months=3)
    >>> print(vg.factor_returns(stocks.data, stocks.loadings).residuals.shape)
    (64, 50)

    Attributes:
        returns: Dates by factors. NaN where no company with that loading had a return.
        residuals: Dates by assets. NaN without a return, or without loadings.
    """

    returns: pd.DataFrame
    residuals: pd.DataFrame


def factor_returns(returns: Table, loadings: Loadings, *, grace: int = 7) -> FactorReturns:
    """Regress each day's returns on the loadings of the close before, weighted by market cap.

    Over the companies that have a return, the cap-weighted country returns add up to 0, and so do
    the industry returns. Collinear factors share their return.

    Source: Grotmol, Jullum, Aas and Scheuerer's note for Exabel, section 2.

    >>> import volgear as vg
    >>> stocks = vg.simulate_equities(companies=500, months=3)
    >>> found = vg.factor_returns(stocks.data, stocks.loadings).returns
    >>> print(found["market"].corr(stocks.factor_returns["market"]) > 0.9)
    True

    Args:
        returns: Dates by assets.
        loadings: The loadings and caps.
        grace: The days for which an asset keeps its loadings when an update has left it out, since
            markets end the month on different days.
    """
    check_type("loadings", loadings, Loadings, "Loadings('loadings.csv')")
    frame = as_frame(returns)
    dates, assets = as_dates(frame.index, "the returns"), pd.Index(names_of(frame))
    require_overlap(loadings, assets)
    spans = [loadings.span(day, grace) for day in dates - pd.Timedelta(days=1)]
    changes = [0, *(i for i in range(1, len(spans)) if spans[i] != spans[i - 1]), len(spans)]
    values, rule = frame.to_numpy(), constraints_of(loadings)
    factors, residuals = np.empty((len(dates), rule.shape[1])), np.full(values.shape, np.nan)
    for days in map(slice, changes, changes[1:]):
        section = loadings.cross_section(spans[days.start], assets)
        factors[days], residuals[days, section.assets] = regress(values[days], section, rule)
    return FactorReturns(
        pd.DataFrame(factors, frame.index, loadings.factors.index),
        pd.DataFrame(residuals, frame.index, frame.columns, copy=False),
    )


def require_overlap(loadings: Loadings, assets: pd.Index) -> None:
    """Refuse loadings that are about other assets."""
    if not loadings.table["asset"].isin(assets).any():
        theirs = some(loadings.table["asset"].unique(), 3)
        raise DataError(f"the loadings name {theirs}, and none of the assets, {some(assets, 3)}")


def constraints_of(loadings: Loadings) -> Floats:
    """1 for the factors of each kind whose cap-weighted returns add up to 0."""
    return np.array([loadings.factors == kind for kind in (COUNTRY, INDUSTRY)], dtype=np.float64)


def regress(
    returns: Floats, section: CrossSection, constraints: Floats, power: float = 1.0
) -> tuple[Floats, Floats]:
    """Factor returns for each row of all assets' `returns`, and the section's residuals.

    A company's weight is its cap to this `power`.
    """
    earned = returns[:, section.assets]
    inverse, right, present = normal_equations(earned, section, constraints, power)
    factors = (inverse @ right[:, :, None])[:, :, 0]
    residuals = np.where(present[:, :1], earned - factors @ section.loadings.T, np.nan)
    return np.where(present, factors, np.nan), residuals


def normal_equations(
    earned: Floats, section: CrossSection, constraints: Floats, power: float
) -> tuple[Floats, Floats, Bools]:
    """For each row: the inverse of X′WX within the constraints, X′Wr, and the factors present."""
    size = section.loadings.shape[1]
    normal, right = np.zeros((size, size, len(earned))), np.zeros((size, len(earned)))
    weights = section.caps**power
    _accumulate(np.ascontiguousarray(earned.T), weights, section.loadings, normal, right)
    squares = normal.diagonal()
    present = squares > 0
    scale = present / np.sqrt(np.where(present, squares, 1))
    caps = squares if power == 1 else (~np.isnan(earned) * section.caps) @ section.loadings
    # In scaled factors the two constraints are orthogonal, and projecting them out is exact.
    rows = constraints * (caps * scale)[:, None]
    rows /= np.maximum(np.linalg.norm(rows, axis=2, keepdims=True), 1e-300)
    within = (np.eye(size) - rows.transpose(0, 2, 1) @ rows) * scale[:, None]
    reduced = within @ normal.transpose(2, 0, 1) @ within.transpose(0, 2, 1)
    inverse = np.linalg.pinv(reduced, _COLLINEAR, hermitian=True)
    return within.transpose(0, 2, 1) @ inverse @ within, right.T, present


@batch_kernel
def _accumulate(
    returns: Floats, caps: Floats, loadings: Floats, normal: Floats, right: Floats
) -> None:
    """X′WX and X′Wr for several days at once. Most of a company's loadings are 0."""
    days = returns.shape[1]
    weights, weighted = np.empty(days), np.empty(days)
    for asset in range(len(caps)):
        for day in range(days):
            missing = np.isnan(returns[asset, day])
            weights[day] = 0.0 if missing else caps[asset]
            weighted[day] = 0.0 if missing else caps[asset] * returns[asset, day]
        held = np.flatnonzero(loadings[asset])
        for i in held:
            for day in range(days):
                right[i, day] += loadings[asset, i] * weighted[day]
            for j in held:
                product, sums = loadings[asset, i] * loadings[asset, j], normal[i, j]
                for day in range(days):
                    sums[day] += product * weights[day]
