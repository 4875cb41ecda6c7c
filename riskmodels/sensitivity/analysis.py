"""Manganelli's variance sensitivity analysis, on a table of returns."""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_number, some
from volgear.core.arrays import Floats, PerAsset, by_asset
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.core.events import FitWarning
from volgear.riskmodels.coverage import MAX_GAP
from volgear.riskmodels.garch.batch import FEWEST
from volgear.riskmodels.sensitivity.portfolio_garch import Order, PortfolioGARCH
from volgear.riskmodels.sensitivity.variance_search import Optimum, overfitting, search, spreads
from volgear.riskmodels.tables import Table, as_frame, names_of


class VarianceSensitivity:
    """A portfolio's GARCH variance, and how it changes with the weights.

    Variances are for one period, in the square of the table's units. A derivative is for moving
    weight from the last asset into another, so the last asset has none.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> found = vg.variance_sensitivity(data, [0.4, 0.2, 0.4])
    >>> print(list(found.gradient.index), found.hessian.shape)
    ['SP500', 'WTI'] (2, 2)

    Attributes:
        weights: All the weights.
        variance: The next day's variance.
        params: `omega`, `alpha` and `beta`; with other lags than (1, 1), `alpha_1` and so on.
        bounds: The parameters that are on a bound, where the derivatives keep them.
    """

    def __init__(self, returns: pd.DataFrame, weights: Floats, garch: PortfolioGARCH) -> None:
        self._days, self._free, self._garch = returns.index, returns.columns[:-1], garch
        self.weights = pd.Series(weights, returns.columns, name="weight")
        self.variance = float(garch.variances[-1])
        self.params = pd.Series(garch.params, garch.order.names)
        self.bounds = garch.bounds

    @property
    def gradient(self) -> "pd.Series[float]":
        """The first derivatives of `variance`."""
        return pd.Series(self._garch.gradients[-1], self._free, name="gradient")

    @property
    def hessian(self) -> pd.DataFrame:
        """The second derivatives of `variance`."""
        return pd.DataFrame(self._garch.hessian, self._free, self._free)

    @property
    def variances(self) -> "pd.Series[float]":
        """Each day's variance. The parameters are the whole sample's, so this is no backtest."""
        return pd.Series(self._garch.variances[:-1], self._days, name="variance")

    @property
    def gradients(self) -> pd.DataFrame:
        """The first derivatives of `variances`, days by assets."""
        return pd.DataFrame(self._garch.gradients[:-1], self._days, self._free)

    @cached_property
    def hessians(self) -> pd.DataFrame:
        """The second derivatives of `variances`. `hessians.loc[day]` is one day's matrix."""
        rows = pd.MultiIndex.from_product([self._days, self._free])
        values = self._garch.hessians()[:-1].reshape(len(rows), len(self._free))
        return pd.DataFrame(values, rows, self._free)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.weights):,} assets, variance {self.variance:.6g})"


class Allocation(VarianceSensitivity):
    """The weights at which a search ended, with all that a `VarianceSensitivity` has.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> best = vg.minimise_variance(data)
    >>> print(best.converged, best.covariance().shape)
    True (3, 3)

    Attributes:
        converged: Whether they are a strict local optimum, at which the variance has not collapsed.
            If not, they are the best found.
        steps: The Newton steps of the search that found them.
    """

    def __init__(self, returns: pd.DataFrame, found: Optimum, is_minimum: bool) -> None:
        super().__init__(returns, found.weights, found.garch)
        self.converged, self.steps = found.fault is None, found.steps
        self._found, self._is_minimum = found, is_minimum
        if found.fault is not None:
            warnings.warn(f"{found.fault}: the weights are the best found", FitWarning, 3)
        elif doubt := overfitting(len(found.weights)):
            warnings.warn(doubt, FitWarning, 3)

    def covariance(self) -> pd.DataFrame:
        """The next period's covariance matrix, recovered from the minimum and its Hessian."""
        if not self._is_minimum:
            raise SettingError("a covariance is recovered from minimise_variance(returns) only")
        if self._found.fault is not None:
            raise DataError(f"no covariance can be recovered, since {self._found.fault}")
        return pd.DataFrame(self._found.covariance(), self.weights.index, self.weights.index)


def variance_sensitivity(
    returns: Table, weights: PerAsset, *, p: int = 1, q: int = 1
) -> VarianceSensitivity:
    """Fit a zero-mean GARCH(p, q) to a portfolio's returns, and differentiate it in the weights.

    The variance is h = ω + Σ αᵢ y²ₜ₋ᵢ + Σ βⱼ hₜ₋ⱼ. The derivatives are analytic. They count both
    the change in the returns and the change in the re-estimated parameters (Manganelli, 2004).

    >>> import volgear as vg
    >>> pair = vg.sample_data().select(["SP500", "WTI"], start="2012")
    >>> list(vg.variance_sensitivity(pair, [0.7, 0.3], p=1, q=2).params.index)
    ['omega', 'alpha_1', 'alpha_2', 'beta_1']

    Args:
        returns: Rows by assets, in any units. Rows before every asset has begun are left out, and
            a holiday is taken as 0.
        weights: One for each asset, in order or by name. They must add up to 1.
        p, q: The lags of the variance, and of the squared return. `arch` names them the other way.
    """
    frame = _complete(returns)
    sizes = _finite("weights", weights, frame, 0.0)
    if abs(sizes.sum() - 1) > 1e-6:
        raise SettingError(f"weights must add up to 1, not {sizes.sum():.6g}")
    sizes[-1] = 1 - sizes[:-1].sum()
    values = frame.to_numpy()
    garch = PortfolioGARCH(values @ sizes, spreads(values), checked_order(p, q))
    return VarianceSensitivity(frame, sizes, garch)


def minimise_variance(returns: Table, *, p: int = 1, q: int = 1) -> Allocation:
    """The weights, adding up to 1, with the lowest next-day variance of `variance_sensitivity`.

    There can be several local minima, so this is the best of the searches from the EWMA solutions
    with λ = 0.94, 0.8 and 1. If they fail, there is a `FitWarning`. So there is from 10 assets,
    where the minimum overfits the last few returns.

    Source: Manganelli (2004).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.minimise_variance(data).weights.round(2).to_dict())
    {'SP500': 0.09, 'WTI': 0.02, 'EUR': 0.89}
    """
    frame = _complete(returns)
    return Allocation(frame, search(frame.to_numpy(), order=checked_order(p, q)), is_minimum=True)


def mean_variance(
    returns: Table, expected_returns: PerAsset, risk_aversion: float, *, p: int = 1, q: int = 1
) -> Allocation:
    """Like `minimise_variance`, but maximising m − `risk_aversion` × (variance + m²).

    m is the portfolio's expected return. `expected_returns` are for one period, in the table's
    units, and `risk_aversion` is in their inverse.

    Source: Manganelli (2004).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> daily = {"SP500": 0.06 / 260, "WTI": 0.0, "EUR": 0.0}
    >>> print(vg.mean_variance(data, daily, risk_aversion=10).weights.round(2).to_dict())
    {'SP500': 0.15, 'WTI': 0.01, 'EUR': 0.84}
    """
    frame = _complete(returns)
    means = _finite("expected_returns", expected_returns, frame, np.nan)
    if (large := np.abs(means) > frame.std().to_numpy()).any():
        raise SettingError(
            f"the expected return of {some(frame.columns[large])} is more than a period's standard "
            "deviation. Give it for one period, in the units of the returns"
        )
    aversion = check_number("risk_aversion", risk_aversion, positive=True)
    found = search(frame.to_numpy(), means, aversion, order=checked_order(p, q))
    return Allocation(frame, found, is_minimum=False)


def checked_order(p: int, q: int) -> Order:
    """The lags of a GARCH process."""
    return Order(check_count("p", p, low=0, high=10), check_count("q", q, high=10))


def _finite(name: str, values: PerAsset, frame: pd.DataFrame, absent: float) -> Floats:
    numbers = by_asset(name, values, names_of(frame), absent)
    if not np.isfinite(numbers).all():
        raise SettingError(f"{name} has no number for {some(frame.columns[~np.isfinite(numbers)])}")
    return numbers


def _complete(returns: Table) -> pd.DataFrame:
    frame = as_frame(returns)
    common = frame[frame.notna().cummax().all(axis=1)]
    if len(common) < FEWEST:
        raise ShortSampleError(
            f"a GARCH fit needs {FEWEST} rows on which every asset has begun, and there are "
            f"{len(common):,}"
        )
    if (idle := (common.fillna(0.0).iloc[-MAX_GAP - 1 :] == 0).all()).any():
        raise DataError(
            f"{some(frame.columns[idle])} has not moved in the last {MAX_GAP + 1} rows, and would "
            "pass for riskless: leave it out"
        )
    return common.fillna(0.0)
