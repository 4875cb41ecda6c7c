"""The equity factor model, as a running risk model."""

import datetime as dt
import warnings
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type, some
from volgear.core.arrays import Floats, PerAsset, by_asset
from volgear.core.errors import DataError
from volgear.core.events import Event, FitWarning
from volgear.core.spans import Daily, Span, check_span
from volgear.datafeeds.factors.loadings import Loadings
from volgear.riskmodels.coverage import UNDATED, Coverage
from volgear.riskmodels.estimate import RiskEstimate
from volgear.riskmodels.factor.regression import constraints_of, regress, require_overlap
from volgear.riskmodels.factor.specific import POWER, separate
from volgear.riskmodels.fitted import run_table
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.sample.ewma import EWMA
from volgear.riskmodels.sample.window import Window
from volgear.riskmodels.state import MIN_HISTORY, DirectState, RiskState
from volgear.riskmodels.tables import Table

SPECIFIC = "specific"
_RISK = EWMA(overlap=1)
_FEWEST_NAMES = 3  # for each factor
_SEPARATE_EVERY = 10  # rows
_ROUTINE = ("estimate_ready", "stale", "zero_volatility", "refit")


def variance_parts(
    exposures: Floats, covariance: Floats, weights: Floats, specific: Floats
) -> tuple[Floats, float]:
    """Each factor's part of a portfolio's variance, and the specific part."""
    return exposures * (covariance @ exposures), float(weights**2 @ specific)


@dataclass(frozen=True)
class FactorModel(RiskModel):
    """Σ = X F X′ + diag(d), from a daily regression like `factor_returns`, weighted by √cap.

    With A that regression's matrix and M = I − XA, the specific variances d solve (M ∘ M) d = the
    residuals' variances. F is the factor returns' covariance less A diag(d) A′, the specific risk
    that they hold, with any eigenvalue below 0 taken as 0. With fewer than 3 companies for each
    factor the two cannot be told apart, and there is a `FitWarning`.

    >>> import volgear as vg
    >>> stocks = vg.simulate_equities(companies=100, months=6)
    >>> fit = vg.FactorModel(stocks.loadings).fit(stocks.data)

    A portfolio's risk goes through its factor exposures, so no assets × assets matrix is built
    unless `covariance` is asked for. An asset without loadings has no estimate. A factor that is
    too young for `risk` has its sample variance, and no correlation.

    Attributes:
        loadings: The loadings X and the market caps, or a frame that `Loadings` can read.
        risk: The model of the factors' covariance F.
        window: Rows in each asset's sample variance of its residuals.
    """

    loadings: Loadings
    risk: RiskModel = _RISK
    _: KW_ONLY
    window: Span = Daily(260)
    min_history: Span = MIN_HISTORY
    max_stale: Span = 60

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.loadings, pd.DataFrame):
            object.__setattr__(self, "loadings", Loadings(self.loadings))
        check_type("loadings", self.loadings, Loadings, "Loadings(table) or price_loadings(data)")
        check_type("risk", self.risk, RiskModel, "EWMA()")
        check_span("window", self.window, low=3)

    def start(self, coverage: Coverage) -> RiskState:
        return _FactorState(self, coverage)

    def split(
        self, returns: Table, weights: PerAsset, periods_per_year: float | None = None
    ) -> pd.DataFrame:
        """Where the risk of `weights` comes from, after the last row of a table.

        Each factor and "specific" has its `kind`, the portfolio's `exposure`, and its parts of the
        annual `variance` and `volatility`, which add up to the whole.
        """
        estimate = run_table(self, returns, periods_per_year)
        state, coverage = estimate.state, estimate.coverage
        assert isinstance(state, _FactorState)
        sizes = np.nan_to_num(by_asset("weights", weights, coverage.assets, 0.0))
        if (unknown := (sizes != 0) & np.isnan(coverage.volatility)).any():
            raise DataError(f"there is no estimate for {some(np.array(coverage.assets)[unknown])}")
        exposures, factors, specific = state.parts(sizes)
        table = self.loadings.factors.to_frame().assign(exposure=exposures, variance=factors)
        table.loc[SPECIFIC] = pd.Series({"kind": SPECIFIC, "variance": specific})
        table["variance"] *= coverage.periods_per_year
        return table.assign(volatility=table["variance"] / (table["variance"].sum() ** 0.5 or 1))


class _FactorState(DirectState):
    def __init__(self, model: FactorModel, coverage: Coverage) -> None:
        super().__init__(coverage)
        self._loadings, self._assets = model.loadings, pd.Index(coverage.assets)
        require_overlap(model.loadings, self._assets)
        self._constraints = constraints_of(model.loadings)
        names = list(model.loadings.factors.index)
        self._factors = RiskEstimate(model.risk, names, coverage.rate, notify=self._pass_on)
        coverage.timed |= self._factors.coverage.timed
        window = coverage.rows_in("window", model.window, 3)
        self._young = Window(self._factors.coverage, window)
        fewest = max(min(window, coverage.min_history) // 2, 2)
        self._residuals = Window(coverage, window, fewest)
        self._span = (0, 0)
        self._section = model.loadings.cross_section(self._span, self._assets)
        self._exposures = np.full((len(self._assets), len(names)), np.nan)
        self._covariance, self._noise = np.zeros((2, len(names), len(names)))
        self._specific = np.full(len(self._assets), np.nan)
        self._lift = np.ones(len(self._assets))  # specific over residual variance
        self._separated, self._warned = (-1, -1), False

    def update(self, returns: Floats) -> None:
        date = self.coverage.date
        if pd.isna(date):
            raise DataError("a factor model needs returns with dates")
        self._move_to(date - dt.timedelta(days=1))
        factors, residuals = regress(returns[None], self._section, self._constraints, POWER)
        self._factors.coverage.final_length = self.coverage.final_length
        self._factors.observe(UNDATED, factors[0])  # the returns allow for the calendar already
        self._young.push(factors[0])
        row = np.full(len(returns), np.nan)
        row[self._section.assets] = residuals[0]
        self._residuals.push(row)
        self._separate()
        self._move_to(date)
        self._covariance = self._factor_covariance(1)

    def _separate(self) -> None:
        """It is done afresh for new loadings and every few rows, and scaled in between."""
        coverage, variances, section = self.coverage, self._residuals.variances, self._section
        rows, own = coverage.length, variances[section.assets]
        due = rows < _SEPARATE_EVERY or rows % _SEPARATE_EVERY == 0 or rows == coverage.final_length
        if (due or self._span != self._separated) and (known := own > 0).any():
            # A company that is too young for a variance still takes part in the regression.
            own = np.where(known, own, np.median(own[known]))
            residual = np.where(coverage.active[section.assets], own, np.nan)
            found = separate(section, self._constraints, residual)
            self._lift[section.assets] = np.nan_to_num(found.specific / own, nan=1.0)
            self._noise, self._separated = found.noise, self._span
            if found.names < _FEWEST_NAMES * found.factors:
                self._warn(found.names, found.factors)
        self._specific = variances * self._lift

    def _warn(self, names: int, factors: int) -> None:
        detail = (
            f"{names:,} companies with a cap are too few for {factors:,} factors, so specific "
            "risk passes for factor risk, and forecasts may be off severalfold. "
            f"FactorModel wants {_FEWEST_NAMES} for "
            "each: give more companies or fewer factors, or use Shrunk(Rolling())"
        )
        if not self._warned:
            self._warned = True
            self.coverage.report("warning", detail)
            warnings.warn(detail, FitWarning, stacklevel=2)

    def _move_to(self, close: dt.date) -> None:
        if (span := self._loadings.span(close)) != self._span:
            self._span, self._section = span, self._loadings.cross_section(span, self._assets)
            self._exposures[:] = np.nan
            self._exposures[self._section.assets] = self._section.loadings

    def _factor_covariance(self, horizon: int) -> Floats:
        known = self._factors.covariance(horizon) / self._factors.coverage.periods_per_year
        seen = np.where(np.isnan(known), np.diag(np.nan_to_num(self._young.variances)), known)
        # Scaled, so that no forecast depends on the units of a style.
        scale = np.sqrt(np.where(seen.diagonal() > 0, seen.diagonal(), 1.0))
        values, vectors = np.linalg.eigh((seen - self._noise) / np.outer(scale, scale))
        root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
        return np.asarray(root @ root.T)

    def _pass_on(self, event: Event) -> None:
        if event.kind not in _ROUTINE:
            self.coverage.report(event.kind, f"{event.asset or 'the factors'}: {event.detail}")

    def variances(self) -> Floats:
        common = np.einsum("ij,ij->i", self._exposures @ self._covariance, self._exposures)
        return np.asarray(common + self._specific)

    def covariance(self, horizon: int) -> Floats:
        common = self._exposures @ self._factor_covariance(horizon) @ self._exposures.T
        return np.asarray((common + common.T) / 2 + np.diag(self._specific))

    def parts(self, weights: Floats, horizon: int = 1) -> tuple[Floats, Floats, float]:
        """The exposures of `weights`, and their `variance_parts`."""
        held = np.flatnonzero(weights)
        exposures, specific = weights[held] @ self._exposures[held], self._specific[held]
        covariance = self._covariance if horizon == 1 else self._factor_covariance(horizon)
        return exposures, *variance_parts(exposures, covariance, weights[held], specific)

    def variance_ahead(self, weights: Floats, horizon: int) -> float:
        _, factors, specific = self.parts(weights, horizon)
        return float(factors.sum() + specific)

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        with np.errstate(invalid="ignore", divide="ignore"):
            scaled = np.where(weights != 0, weights * volatility / np.sqrt(self.variances()), 0.0)
        return self.variance_ahead(scaled, 1)
