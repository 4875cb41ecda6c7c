"""The weights that minimise a portfolio's own GARCH variance, and the covariance that implies."""

from dataclasses import dataclass

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.riskmodels.sensitivity.portfolio_garch import Order, PortfolioGARCH

# The variance has several local minima. Each search starts at an EWMA solution with one of these.
DECAYS = (0.94, 0.8, 1.0)
_MOST_STEPS, _PATIENCE = 100, 10
_TOLERANCE = 1e-6  # of the gradient, where the start's variance and the assets' spreads are 1
_DEPENDENT, _TIE = 1e-6, 1e-9
_COLLAPSED = 0.01  # of the portfolio's own mean squared return
_MANY, _PLAIN = 10, Order()


def overfitting(assets: int) -> str | None:
    """A warning, if the search cannot be trusted with so many assets."""
    if assets < _MANY:
        return None
    return (
        f"with {assets:,} assets the search for the least GARCH variance overfits the last few "
        "returns: it often fails, and where it does not, the true volatility can be several times "
        "what it finds. For weights or a forecast, use SensitivityGARCH() with its default method"
    )


def spreads(returns: Floats) -> Floats:
    """What moving weight from the last asset into each other one earns."""
    return returns[..., :-1] - returns[..., -1:]


@dataclass(frozen=True)
class Optimum:
    """Where a search ended. `fault` says why that is no sound minimum, or is None."""

    weights: Floats
    garch: PortfolioGARCH
    cost: float
    steps: int
    fault: str | None

    def covariance(self) -> Floats:
        """The Σ for which w′Σw is the paraboloid with this vertex and this Hessian."""
        size = len(self.weights)
        offsets = np.eye(size - 1, size) - self.weights[:-1, None]
        matrix = self.garch.variances[-1] + offsets.T @ self.garch.hessian @ offsets / 2
        return np.asarray((matrix + matrix.T) / 2)


def search(
    returns: Floats,
    means: Floats | None = None,
    aversion: float = 1.0,
    decays: tuple[float, ...] = DECAYS,
    order: Order = _PLAIN,
) -> Optimum:
    """Minimise h + m² − m / `aversion`, with m the mean, from a start for each of `decays`."""
    if returns.shape[1] == 1:
        garch = PortfolioGARCH(returns[:, 0], spreads(returns), order)
        return Optimum(np.ones(1), garch, garch.variances[-1], 0, None)
    means = np.zeros(returns.shape[1]) if means is None else means
    best, *others = (_descend(returns, means, aversion, decay, order) for decay in decays)
    for other in others:
        # A sound minimum is not given up for a point from which no matrix can be recovered.
        if other.cost < best.cost - _TIE * abs(best.cost) and (best.fault or not other.fault):
            best = other
    return best


def _descend(
    returns: Floats, means: Floats, aversion: float, decay: float, order: Order
) -> Optimum:
    """Newton steps in a trust region, from the minimum of the EWMA variance with this decay."""
    from scipy.optimize import OptimizeResult, minimize

    moves, last = spreads(returns), returns[:, -1]
    recent = decay ** (np.arange(len(last))[::-1] / 2)
    start = -np.linalg.lstsq(moves * recent[:, None], last * recent)[0]
    # In these coordinates no answer depends on the units or on the order of the assets.
    scale = np.linalg.norm(last + moves @ start)
    _, sizes, directions = np.linalg.svd(moves, full_matrices=False)
    if not min(sizes[-1], scale) > _DEPENDENT * sizes[0]:
        raise DataError("some asset is a mix of the others, so no one portfolio is the least risky")
    axes = directions.T * scale / sizes
    fits: dict[bytes, PortfolioGARCH] = {}

    def earned(point: Floats) -> Floats:
        return np.asarray(last + moves @ (start + axes @ point))

    def fit(point: Floats) -> PortfolioGARCH:
        if point.tobytes() not in fits:
            for key in list(fits)[:-1]:
                del fits[key]
            fits[point.tobytes()] = PortfolioGARCH(earned(point), moves, order)
        return fits[point.tobytes()]

    unit, gains = fit(np.zeros(len(start))).variances[-1], spreads(means)

    def cost(point: Floats) -> tuple[float, Floats]:
        garch, mean = fit(point), means[-1] + gains @ (start + axes @ point)
        gradient = garch.gradients[-1] + (2 * mean - 1 / aversion) * gains
        return (garch.variances[-1] + mean**2 - mean / aversion) / unit, gradient @ axes / unit

    def hessian(point: Floats) -> Floats:
        return np.asarray(axes.T @ (fit(point).hessian + 2 * np.outer(gains, gains)) @ axes / unit)

    costs: list[float] = []

    def watch(intermediate_result: OptimizeResult) -> None:
        costs.append(intermediate_result.fun)
        if len(costs) > _PATIENCE and costs[-_PATIENCE] - costs[-1] < 1e-4 * abs(costs[-1]):
            raise StopIteration  # it is creeping up to a jump

    options = {"gtol": _TOLERANCE, "maxiter": _MOST_STEPS, "initial_trust_radius": 0.5}
    found = minimize(  # type: ignore[call-overload]
        cost,
        np.zeros(len(start)),
        method="trust-exact",
        jac=True,
        hess=hessian,
        callback=watch,
        options=options,
    )
    point, fault = found.x, None
    if fit(point).variances[-1] < _COLLAPSED * np.mean(earned(point) ** 2):
        fault = (
            f"the search ended at a variance under {_COLLAPSED:.0%} of that portfolio's own past "
            "variance, as happens where many assets can cancel the last few returns"
        )
    elif not np.linalg.norm(cost(point)[1]) < _TOLERANCE:
        fault = (
            f"the search did not converge in {found.nit} steps, as happens where the variance "
            "jumps between two GARCH fits"
        )
    elif not np.linalg.eigvalsh(hessian(point))[0] > _TOLERANCE:
        fault = "the Hessian at the end of the search is not positive definite"
    else:
        point = point - np.linalg.solve(hessian(point), cost(point)[1])
    free = start + axes @ point
    weights = np.append(free, 1 - free.sum())
    return Optimum(weights, fit(point), unit * cost(point)[0], int(found.nit), fault)
