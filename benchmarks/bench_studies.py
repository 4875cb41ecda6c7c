"""Random bets against a loop, and the variance search against scipy with arch."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import volgear as vg
from harness import Row, peak_megabytes, race, seconds
from reference import data_path
from volgear.analyzers.active.bets import BetSpace, score_bets, whole

WINDOWS = (30, 60, 120, 250)


def run() -> Iterator[Row]:
    yield from bet_rows()
    with warnings.catch_warnings(action="ignore", category=vg.FitWarning):  # of so many assets
        yield from search_rows()


def bet_case() -> tuple[BetSpace, np.ndarray, np.ndarray]:
    market = vg.simulate_bond_market(1000)
    fits = [model.fit(market.factors[:750]) for model in (vg.Rolling(), vg.EWMA(), vg.DCC())]
    forecasts = np.array([fit.covariance(250) / 260 for fit in fits])
    return BetSpace.at(market, market.data.dates[749]), market.data.returns.to_numpy(), forecasts


def in_chunks(space: BetSpace, returns: np.ndarray, forecasts: np.ndarray, chunks) -> np.ndarray:
    realised = np.array([space.realised_covariance(returns[-rows:]) for rows in WINDOWS])
    forecasts = space.to_exposures.T @ forecasts @ space.to_exposures
    return score_bets(map(whole, chunks), forecasts, realised)["mse"]


def one_by_one(space: BetSpace, returns: np.ndarray, forecasts: np.ndarray, bets) -> np.ndarray:
    total = 0.0
    for bet in bets:
        earned = returns[-max(WINDOWS) :] @ (space.delivery @ bet)
        realised = [earned[-rows:].std(ddof=1) for rows in WINDOWS]
        expected = [np.sqrt(bet @ covariance @ bet) for covariance in forecasts]
        total += np.subtract.outer(expected, realised) ** 2
    return total / len(bets)


def a_million_bets() -> None:
    case = bet_case()
    in_chunks(*case, case[0].draw(1_000_000, 0.2, {"curve": 4}, [0]))


def bet_rows() -> Iterator[Row]:
    case = bet_case()
    chunks = list(case[0].draw(40_000, 0.2, {"curve": 4}, [0]))
    bets = np.vstack(chunks)
    np.testing.assert_allclose(in_chunks(*case, chunks), one_by_one(*case, bets), rtol=1e-9)
    ours = seconds(lambda: in_chunks(*case, chunks))
    theirs = seconds(lambda: one_by_one(*case, bets), 1, warm=False)
    detail = f"{1e6 * ours / len(bets):.2f} µs a bet against {1e6 * theirs / len(bets):.0f} µs"
    yield Row("scoring random bets", theirs / ours, "times a loop", detail, at_least=100)
    yield Row("1,000,000 bets", peak_megabytes(a_million_bets), "MB", at_most=1000)


def search_rows() -> Iterator[Row]:
    from arch import arch_model
    from scipy.optimize import minimize

    returns = 100 * pd.read_parquet(data_path("reference/dji30ret.parquet")).iloc[-2000:]
    values, found = returns.to_numpy(), []

    def variance(free: np.ndarray) -> float:
        earned = values @ np.append(free, 1 - free.sum())
        model = arch_model(earned, mean="Zero", rescale=False)
        fit = model.fit(disp="off", show_warning=False, backcast=np.mean(earned**2))
        omega, alpha, beta = fit.params
        return omega + alpha * earned[-1] ** 2 + beta * fit.conditional_volatility[-1] ** 2

    def with_scipy() -> None:
        start = np.linalg.solve(vg.EWMA.riskmetrics().fit(values, 1).covariance(), np.ones(30))
        # With the default step, the differences would be the noise of arch's optimiser.
        with warnings.catch_warnings(action="ignore"):
            options = {"eps": 1e-4, "gtol": 1e-3}
            found.append(minimize(variance, start[:-1] / start.sum(), options=options))

    (ours,) = race(lambda: vg.minimise_variance(returns), rounds=3)
    theirs = seconds(with_scipy, 1, warm=False)
    detail = f"{ours:.2f} s against {theirs:.0f} s and {found[0].nfev:,} refits"
    yield Row("minimum variance, 30 assets", theirs / ours, "times scipy", detail, at_least=20)
    rival = vg.variance_sensitivity(returns, np.append(found[0].x, 1 - found[0].x.sum())).variance
    ratio = vg.minimise_variance(returns).variance / rival
    yield Row("the variance reached", ratio, "times scipy's", at_most=1)
