"""A risk model used alone, on a table of returns."""

import pandas as pd

from volgear.core.arrays import Floats, PerAsset
from volgear.core.errors import ShortSampleError, warn
from volgear.core.events import event_table
from volgear.core.settings import settings_within
from volgear.core.spans import Span, rows_in, unsuited
from volgear.riskmodels.estimate import RiskEstimate
from volgear.riskmodels.state import Forecaster
from volgear.riskmodels.tables import Table, as_frame, names_of, periods_of, rows_of


class RiskFit:
    """A model's forecast after the last row of a table. `model.fit(returns)` makes one.

    Everything is annual, in the units of the table. A `horizon` of h gives the average over the
    next h periods: multiply a volatility by √(h / periods_per_year) for that of the h-period
    return. An asset without a usable estimate is NaN, and `events` says why.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> fit = vg.EWMA().fit(data)
    >>> print(f"{fit.portfolio_volatility({'SP500': 0.6, 'EUR': 0.4}):.1%}")
    13.4%

    Attributes:
        model: The model that was fitted.
        assets: The table's columns.
        periods_per_year: Rows in a year, at the end of the table.
    """

    def __init__(self, estimate: RiskEstimate, assets: pd.Index) -> None:
        self.model = estimate.model
        self.assets = assets
        self.periods_per_year = estimate.coverage.clock.periods_per_year
        self._estimate = estimate

    def volatility(self, horizon: Span = 1) -> "pd.Series[float]":
        """Each asset's annual volatility."""
        return pd.Series(self._estimate.volatility(horizon), self.assets, name="volatility")

    def covariance(self, horizon: Span = 1) -> pd.DataFrame:
        """The annual covariance matrix."""
        return self._labelled(self._estimate.covariance(horizon))

    def correlation(self, horizon: Span = 1) -> pd.DataFrame:
        """The correlation matrix."""
        return self._labelled(self._estimate.correlation(horizon))

    def portfolio_volatility(self, weights: PerAsset, horizon: Span = 1) -> float:
        """The annual volatility of `weights`. NaN if they hold an asset that has no estimate."""
        return self._estimate.portfolio_volatility(weights, horizon)

    @property
    def events(self) -> pd.DataFrame:
        """Warm-ups, fallbacks and repairs, by date."""
        self._estimate.covariance()  # a repair waits until the matrix is wanted
        return event_table(self._estimate.events)

    def _labelled(self, matrix: Floats) -> pd.DataFrame:
        return pd.DataFrame(matrix, self.assets, self.assets)

    def __repr__(self) -> str:
        usable = self.volatility().count()
        return f"RiskFit({self.model!r}, estimates for {usable:,} of {len(self.assets):,} assets)"


def run_table(model: Forecaster, returns: Table, periods_per_year: float | None) -> RiskEstimate:
    """Run `model` over every row of a table."""
    frame = as_frame(returns)
    periods = periods_of(returns, periods_per_year)
    if len(frame) < rows_in("min_history", model.min_history, periods):
        raise ShortSampleError(
            f"the table has {len(frame):,} rows, and {type(model).__name__} needs "
            f"min_history={model.min_history}"
        )
    if message := unsuited(settings_within(model), periods):
        warn(message)
    estimate = RiskEstimate(model, names_of(frame), periods)
    estimate.coverage.final_length = len(frame)
    for date, row in rows_of(frame):
        estimate.observe(date, row)
    return estimate
