"""Whether each built-in risk model forecasts risk of the right size, on real data."""

from collections.abc import Iterator

import pandas as pd

import volgear as vg
from books import factor_biases, real_stocks
from harness import Row
from reference import data_path, panel

MODELS = {
    "EWMA()": vg.EWMA(),
    "EWMA(overlap=1)": vg.EWMA(overlap=1),
    "Clipped(EWMA())": vg.Clipped(vg.EWMA()),
    "Rolling()": vg.Rolling(),
    "Shrunk(Rolling())": vg.Shrunk(vg.Rolling()),
    "Realised(260)": vg.Realised(260),
    "Highest(EWMA(), Rolling())": vg.Highest(vg.EWMA(), vg.Rolling()),
    "GARCH()": vg.GARCH(),
    "DCC()": vg.DCC(),
    "OGARCH()": vg.OGARCH(),
    "SensitivityGARCH()": vg.SensitivityGARCH(),
}


def run() -> Iterator[Row]:
    stocks, simulated = real_stocks(120), vg.simulate_equities()
    loadings = vg.price_loadings(stocks)
    for name, case, reach in (
        ("the default simulation", (simulated.data, simulated.loadings), 0.1),
        ("120 stocks", (stocks, loadings), 0.15),
    ):
        for kind, biases in factor_biases(*case).groupby(level=0):
            worst = biases.iloc[(biases - 1).abs().argmax()]
            yield Row(f"FactorModel on {name}, {kind}", worst, "", "", 1 - reach, 1 + reach)
    yield from dow_rows()
    futures = vg.load(panel("futures_returns"), kind="returns", excess=True)
    for name, data, more in (
        ("51 futures", futures, {}),
        ("120 stocks", stocks, {"FactorModel": vg.FactorModel(loadings)}),
    ):
        for model, row in vg.forecast_bias(data, MODELS | more).iterrows():
            detail = (
                f"long {row['long']:.2f}, long/short {row['long_short']:.2f}; it ran at "
                f"{row['least_volatility']:.2%} over {row['days']:.0f} days"
            )
            yield Row(f"{name}, {model}", row["minimum_variance"], "for its minimum", detail)


def dow_rows() -> Iterator[Row]:
    data = vg.load(pd.read_parquet(data_path("reference/dji30ret.parquet")), kind="log_returns")
    walk = vg.variance_sensitivity_study(data, sizes=[30]).tables["walk_forward"]
    for method, row in walk.iterrows():
        detail = (
            f"bias {row['bias']:.2f}, turnover {row['turnover']:.1f}, {row['fallbacks']:g} failed"
        )
        yield Row(f"Dow 30, {method}", 100 * row["volatility"], "% a year", detail)
    ours = walk.loc["Sensitivity"]
    ratio = ours["volatility"] / walk.loc["Sample", "volatility"]
    yield Row("SensitivityGARCH on the Dow 30", ratio, "times the sample's volatility", at_most=1)
    yield Row("its realised over forecast", ours["bias"], "", at_most=1.3)
    yield Row("its fits that failed", ours["fallbacks"], "", at_most=0)
