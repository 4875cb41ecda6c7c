"""The checks that every risk model must pass, a user's included."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volgear.core.arguments import check_number
from volgear.core.arrays import Floats
from volgear.core.errors import SimulationError
from volgear.riskmodels.estimate import RiskEstimate
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.tables import Table, as_frame, names_of, rows_of

_PERIODS = 260
_HORIZONS = (1, 10)
_STOPS = 6


def check_risk_model(
    model: RiskModel, returns: "Table | None" = None, *, tolerance: float = 1e-6
) -> None:
    """Raise a `SimulationError` that names each check that `model` fails.

    - Streaming equals batch: fed and asked row by row, it ends as if asked only at the end.
    - No look-ahead: a run that saw other later rows gives the same earlier forecasts.
    - Valid matrices: symmetric, positive semi-definite, and finite for the assets it covers.
    - Consistent answers: volatilities and portfolio volatilities agree with the matrix.
    - Units: returns times 100 give covariances times 10,000.
    - Asset order: columns in another order give the same forecasts.

    >>> import volgear as vg
    >>> vg.check_risk_model(vg.Rolling(120))  # silence is a pass

    Args:
        model: The model to check.
        returns: The data to check it on. By default a simulated table of 600 rows with clustered
            volatility, holidays, a late listing, a halt, a delisting and a constant series.
        tolerance: The largest difference allowed, relative to the volatilities concerned.
    """
    frame = awkward_returns() if returns is None else as_frame(returns)
    suite = _Suite(model, frame, check_number("tolerance", tolerance, positive=True))
    checks: dict[str, Callable[[], str | None]] = {
        "streaming equals batch": suite.streaming,
        "no look-ahead": suite.look_ahead,
        "valid matrices": suite.validity,
        "consistent answers": suite.consistency,
        "units": suite.units,
        "asset order": suite.order,
    }
    failures = [f"\n- {name}: {fault}" for name, check in checks.items() if (fault := check())]
    if failures:
        raise SimulationError(f"{model!r} fails these checks:{''.join(failures)}")


def awkward_returns(rows: int = 600) -> pd.DataFrame:
    """Correlated GARCH returns, with every kind of gap that a backtest meets."""
    random = np.random.default_rng(0)
    names = ["plain", "holidays", "late", "halted", "delisted", "constant"]
    returns = 0.6 * random.standard_normal((rows, 1)) + 0.8 * random.standard_normal((rows, 6))
    variances = np.ones(6)
    for row in returns:
        row *= np.sqrt(variances)
        variances = 0.05 + 0.15 * row**2 + 0.8 * variances
    returns *= [0.01, 0.002, 0.03, 0.01, 0.02, 0.0]
    returns[random.random(rows) < 0.05, 1] = np.nan
    returns[: rows // 3, 2] = np.nan
    returns[rows // 4 : rows // 4 + 80, 3] = np.nan
    returns[4 * rows // 5 :, 4] = np.nan
    return pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=rows), names)


@dataclass(frozen=True)
class _Snapshot:
    covariances: Floats  # one for each horizon
    volatility: Floats
    weights: Floats
    variance: float  # of those weights


class _Suite:
    """Each check returns what is wrong, or None."""

    def __init__(self, model: RiskModel, frame: pd.DataFrame, tolerance: float) -> None:
        self._model, self._frame, self._tolerance = model, frame, tolerance
        self._stops = np.unique(np.linspace(1, len(frame), _STOPS + 1).astype(int))[1:].tolist()
        self._half = self._stops[: (len(self._stops) + 1) // 2]
        self._base = self._run(frame, self._stops, streaming=True)

    def _run(
        self, frame: pd.DataFrame, stops: list[int], streaming: bool = False
    ) -> dict[int, _Snapshot]:
        estimate = RiskEstimate(self._model, names_of(frame), _PERIODS)
        reused, snapshots = np.empty(len(frame.columns)), {}
        for length, (date, row) in enumerate(rows_of(frame.iloc[: stops[-1]]), start=1):
            reused[:] = row  # a state that keeps its row without copying it will differ
            estimate.observe(date, reused if streaming else row)
            if streaming:
                estimate.covariance()
            if length in stops:
                volatility = estimate.volatility()
                weights = np.nan_to_num(np.cos(np.arange(len(row))) / volatility)
                snapshots[length] = _Snapshot(
                    np.array([estimate.covariance(horizon) for horizon in _HORIZONS]),
                    volatility,
                    weights,
                    estimate.state.annual_variance(weights) if weights.any() else 0.0,
                )
        return snapshots

    def _compare(
        self, other: dict[int, _Snapshot], undo: Callable[[Floats], Floats] = np.asarray
    ) -> str | None:
        for length, snapshot in other.items():
            expected, actual = self._base[length].covariances, undo(snapshot.covariances)
            if not np.array_equal(np.isnan(expected), np.isnan(actual)):
                return f"different assets have an estimate after {length} rows"
            if (error := self._error(actual - expected, length)) > self._tolerance:
                return f"the covariances differ by {error:.2g} of their scale after {length} rows"
        return None

    def _error(self, difference: Floats, length: int) -> float:
        volatility = self._base[length].volatility
        return float(np.nanmax(np.abs(difference) / np.outer(volatility, volatility), initial=0))

    def streaming(self) -> str | None:
        stops = (self._half[-1], self._stops[-1])
        return self._compare({stop: self._run(self._frame, [stop])[stop] for stop in stops})

    def look_ahead(self) -> str | None:
        changed, cut = self._frame.copy(), self._half[-1]
        changed.iloc[cut:] = -3 * changed.iloc[cut:].to_numpy()[::-1]
        first = self._run(changed, self._stops)
        after = self._run(self._frame, self._half)  # whatever the model kept is now of no use
        return self._compare({stop: first[stop] for stop in self._half}) or self._compare(after)

    def validity(self) -> str | None:
        if np.isnan(self._base[self._stops[-1]].volatility).all():
            return "no asset has an estimate after the last row"
        for length, snapshot in self._base.items():
            covered = np.flatnonzero(snapshot.volatility > 0)
            scale = np.outer(*[snapshot.volatility[covered]] * 2)
            for matrix in snapshot.covariances[:, covered[:, None], covered] / scale:
                if not np.isfinite(matrix).all():
                    return f"the covariance has missing entries after {length} rows"
                if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-10):
                    return f"the covariance is not symmetric after {length} rows"
                if np.linalg.eigvalsh(matrix).min(initial=0) < -1e-9:
                    return f"the covariance is not positive semi-definite after {length} rows"
        return None

    def consistency(self) -> str | None:
        for length, snapshot in self._base.items():
            covariance, weights = snapshot.covariances[0], snapshot.weights
            if (np.abs(covariance.diagonal() / snapshot.volatility**2 - 1) > self._tolerance).any():
                return f"the volatilities are not the covariance's after {length} rows"
            error = snapshot.variance - weights @ np.nan_to_num(covariance) @ weights
            if self._model.one_matrix and not abs(error) <= self._tolerance * len(weights):
                return f"a portfolio's variance is not w′Σw after {length} rows"
        return None

    def units(self) -> str | None:
        return self._compare(self._run(100 * self._frame, self._stops), lambda found: found / 1e4)

    def order(self) -> str | None:
        order = np.random.default_rng(0).permutation(len(self._frame.columns))
        if (np.diff(order) > 0).all():
            order = order[::-1]
        back = np.argsort(order)
        shuffled = self._run(self._frame.iloc[:, order], self._stops)
        return self._compare(shuffled, lambda found: found[:, back[:, None], back])
