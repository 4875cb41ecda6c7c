"""Sixteen forecasts of each portfolio's volatility for one test period, and what it turned out."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volgear.analyzers.ranking.portfolios import Holding, Label, Rules, build_portfolios
from volgear.core.arrays import Floats, Ints
from volgear.core.calendar import month_ends
from volgear.core.threads import plain_algebra, thread_count, thread_map
from volgear.datafeeds.factors.loadings import Loadings
from volgear.datafeeds.factors.styles import log_returns
from volgear.datafeeds.marketdata import MarketData
from volgear.riskmodels.conditioning.definite import SINGULAR, eigenvalues_exceed
from volgear.riskmodels.conditioning.nearest import project
from volgear.riskmodels.factor.model import variance_parts
from volgear.riskmodels.factor.regression import factor_returns
from volgear.riskmodels.garch.batch import estimate_garch
from volgear.riskmodels.garch.variance import variance_path
from volgear.riskmodels.sample.pairwise import pairwise_correlation

MONTHS = (1, 3, 6, 12)
TEST_MONTHS = 3
SCHEMES = tuple(
    f"{covariance}, {variances}, {months} month{'s' * (months > 1)}"
    for covariance in ("direct", "factor")
    for variances in ("window", "GARCH")
    for months in MONTHS
)
COUNTS = ("garch_fits", "garch_fallbacks", "matrices", "repairs", "no_overlap", "riskless")
TOLERANCE = 1e-5  # of a repair: it leaves a volatility right to about six digits


@dataclass(frozen=True, eq=False)
class Panel:
    """What all test periods share. `edges` are the first row of each month, and then the end."""

    dates: pd.DatetimeIndex
    assets: pd.Index
    returns: Floats
    factors: Floats
    residuals: Floats
    loadings: Loadings
    edges: Ints

    @classmethod
    def of(cls, data: MarketData, loadings: Loadings) -> "Panel":
        """A company without loadings in a month has no returns then. A missing factor's is 0."""
        logs = log_returns(data)
        fitted = factor_returns(logs, loadings, grace=0)
        residuals = fitted.residuals.to_numpy()
        returns = np.where(np.isnan(residuals), np.nan, logs.to_numpy())
        factors = fitted.returns.fillna(0.0).where(fitted.returns.iloc[:, 0].notna(), axis=0)
        edges = np.append(0, month_ends(data.dates) + 1)
        return cls(
            data.dates, logs.columns, returns, factors.to_numpy(), residuals, loadings, edges
        )

    def rows(self, month: int, months: int) -> slice:
        """The rows of so many months before `month` (if negative), or from it on."""
        return slice(*sorted(self.edges[[month, max(month + months, 0)]]))


@plain_algebra()
def forecast_period(
    panel: Panel, month: int, history: int, rules: Rules, seed: int
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Daily volatilities by portfolio (`SCHEMES`, `realised`) with its `names`, and `COUNTS`."""
    close, loadings = panel.dates[panel.edges[month] - 1], panel.loadings
    section = loadings.cross_section(loadings.span(close, 0), panel.assets)
    trading = np.isfinite(panel.returns[panel.rows(month, -1), section.assets]).sum(axis=0) > 0
    portfolios = build_portfolios(loadings, section, trading, rules, [seed, close.toordinal()])
    counts: Counter[str] = Counter(dict.fromkeys(COUNTS, 0))
    held = np.unique(np.concatenate([[], *(one.members for one in portfolios.values())])).astype(
        int
    )
    columns, past = section.assets[held], panel.rows(month, -history)
    spans = [*(panel.rows(month, -months) for months in MONTHS), panel.rows(month, TEST_MONTHS)]
    stocks = _Risk(panel.returns, columns, past, spans, counts)
    factors = _Risk(panel.factors, np.arange(panel.factors.shape[1]), past, spans[:-1], counts)
    covariances, noted = factors.covariances(np.arange(panel.factors.shape[1]))
    counts.update(noted)
    specific = [_variances(panel.residuals[span, columns]) for span in spans[:-1]]

    def forecasts(holding: Holding, direct: list[Floats]) -> list[float]:
        members, weights = np.searchsorted(held, holding.members), holding.weights
        exposures = weights @ section.loadings[holding.members]
        variances = [weights @ matrix @ weights for matrix in direct]
        realised = variances.pop(len(MONTHS))
        for matrix, own in zip(covariances, 2 * specific, strict=True):
            common, rest = variance_parts(exposures, matrix, weights, own[members])
            variances.append(common.sum() + rest)
        return [*np.sqrt(np.maximum([*variances, realised], 0)), len(members)]

    # An area's long/short portfolios hold the same names, so they share their matrices.
    alike: dict[bytes, list[Label]] = {}
    for label, holding in portfolios.items():
        alike.setdefault(holding.members.tobytes(), []).append(label)

    def work(labels: list[Label]) -> tuple[dict[Label, list[float]], Counter[str]]:
        members = np.searchsorted(held, portfolios[labels[0]].members)
        direct, noted = stocks.covariances(members)
        noted["riskless"] = len(labels) * int(np.count_nonzero(stocks.sample[:, members] == 0))
        return {label: forecasts(portfolios[label], direct) for label in labels}, noted

    rows: dict[Label, list[float]] = {}
    with thread_map(thread_count(None)) as run:
        for done, noted in run(work, alike.values()):
            rows |= done
            counts.update(noted)
    index = pd.MultiIndex.from_tuples(list(portfolios), names=Label._fields)
    table = pd.DataFrame([rows[key] for key in portfolios], index, [*SCHEMES, "realised", "names"])
    return table, dict(counts)


class _Risk:
    """Some series' sample variances in each span, and their GARCH variances, each fitted once."""

    def __init__(
        self, returns: Floats, columns: Ints, past: slice, spans: list[slice], counts: Counter[str]
    ) -> None:
        self._windows = [returns[span, columns] for span in spans]
        self.sample = np.array([_variances(window) for window in self._windows])
        self._garch = np.full(len(columns), np.nan)
        if len(columns):
            history = returns[past, columns]
            path = variance_path(
                history, estimate_garch(history, threads=thread_count(None)).params
            )
            latest = len(history) - 1 - np.argmax(~np.isnan(history[::-1]), axis=0)
            self._garch = path[latest, np.arange(len(columns))]
        counts["garch_fits"] += len(columns)
        counts["garch_fallbacks"] += int(np.isnan(self._garch).sum())

    def covariances(self, members: Ints) -> tuple[list[Floats], Counter[str]]:
        """A matrix for each span with its own variances, then for each past one with GARCH's."""
        counts: Counter[str] = Counter()
        correlations = [_correlation(window[:, members], counts) for window in self._windows]
        sample, garch = self.sample[:, members], self._garch[members]
        variances = [*sample, *np.where(np.isnan(garch), sample[: len(MONTHS)], garch)]
        return [
            correlation * np.outer(scale, scale)
            for correlation, scale in zip(2 * correlations, np.sqrt(variances), strict=False)
        ], counts


def _correlation(window: Floats, counts: Counter[str]) -> Floats:
    correlation = pairwise_correlation(window)
    counts["matrices"] += 1
    counts["no_overlap"] += int(np.isnan(correlation).sum()) // 2
    correlation = np.nan_to_num(correlation)
    if eigenvalues_exceed(correlation, -SINGULAR):
        return correlation
    counts["repairs"] += 1
    return project(correlation, np.ones(len(correlation)), 0.0, TOLERANCE)


def _variances(returns: Floats) -> Floats:
    """As in the source study, a variance that cannot be estimated is 0."""
    return np.asarray(pd.DataFrame(returns, copy=False).var().fillna(0.0), dtype=np.float64)
