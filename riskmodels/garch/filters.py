"""Running conditional variances of many series, each with its own fit or the fallback."""

from collections.abc import Callable

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import bound
from volgear.core.threads import thread_count
from volgear.riskmodels.garch.batch import (
    ALPHA,
    BETA,
    FEWEST,
    FITTED,
    GAMMA,
    MU,
    OMEGA,
    TOO_SHORT,
    estimate_garch,
)
from volgear.riskmodels.garch.variance import (
    COLLAPSED,
    filter_day,
    variance_forecasts,
    variance_path,
)

# Is told the columns that lost their fit, or did not get one, and why.
OnFailure = Callable[[dict[int, str]], None]

SHORT_REASON = f"too short, with fewer than {FEWEST} returns"

_FARTHEST_LEVEL = 2.0


class VarianceFilter:
    """GARCH or GJR variances. A series without a usable fit has its sample variance.

    Attributes:
        variances: Each series' forecast for the next row.
        residuals: The last row, standardised.
        params: μ, ω, α, β, γ. μ is NaN for a series without a fit.
    """

    def __init__(self, size: int, gjr: bool, demean: bool, on_failure: OnFailure) -> None:
        self.variances = np.full(size, np.nan)
        self.residuals = np.full(size, np.nan)
        self.params = np.full((size, 5), np.nan)
        self._day = bound(filter_day, self.params, self.variances, self.residuals)
        self._gjr, self._demean = gjr, demean
        self._on_failure = on_failure

    def update(self, returns: Floats, means: Floats, sample: Floats) -> None:
        """Take in a row, with the sample means and variances that already include it."""
        if self._day(returns, means, sample):
            self._drop_collapsed(sample)

    def refit(self, history: Floats, columns: Ints, sample: Floats) -> None:
        """Fit these columns of `history`, starting from their last fit."""
        self.variances[columns] = sample[columns]
        failures = self._fit(history[:, columns], columns, sample[columns])
        self.params[list(failures)] = np.nan
        self._on_failure(failures)
        self._drop_collapsed(sample)

    def standardise(self, history: Floats, means: Floats, sample: Floats) -> Floats:
        """Every row of `history`, standardised under today's parameters."""
        fitted = ~np.isnan(self.params[:, MU])
        spread = np.where(fitted, self._path(history), np.where(sample > 0, sample, np.nan))
        standardised: Floats = (history - np.where(fitted, self.params[:, MU], means)) / spread**0.5
        return standardised

    def forecasts(self, horizon: int) -> Floats:
        """The expected variances of each of the next `horizon` rows."""
        if horizon == 1:
            return self.variances[None]
        return np.where(np.isnan(self.params[:, MU]), self.variances, self._ahead(horizon))

    def _drop_collapsed(self, sample: Floats) -> None:
        collapsed = np.flatnonzero(self.variances < COLLAPSED * sample)
        self.params[collapsed], self.variances[collapsed] = np.nan, sample[collapsed]
        self._on_failure(dict.fromkeys(collapsed.tolist(), "forecasting next to no variance"))

    def _fit(self, returns: Floats, columns: Ints, sample: Floats) -> dict[int, str]:
        found = estimate_garch(
            returns,
            gjr=self._gjr,
            demean=self._demean,
            previous=self.params[columns],
            threads=thread_count(None) if len(columns) > 100 else 1,
        )
        self.params[columns] = params = found.params
        # With α and ω near 0, a fit is a trend in time. It would run on until the next refit,
        # whatever the returns. Such a fit settles far from the variance of the returns it is fed.
        level = params[:, OMEGA] / sample + params[:, ALPHA] + params[:, GAMMA] / 2
        rest = 1 - params[:, BETA]
        sound = (level < _FARTHEST_LEVEL * rest) & (rest < _FARTHEST_LEVEL * level)
        self.variances[columns[sound]] = variance_path(returns[:, sound], params[sound])[-1]
        reasons = {FITTED: "a trend that ignores the returns", TOO_SHORT: SHORT_REASON}
        return {
            int(column): reasons.get(status, str(status))
            for column, status in zip(columns[~sound], found.status[~sound], strict=True)
        }

    def _path(self, history: Floats) -> Floats:
        return variance_path(history, self.params)[:-1]

    def _ahead(self, horizon: int) -> Floats:
        return variance_forecasts(self.params, self.variances, horizon)
