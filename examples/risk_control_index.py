"""Rebuild the S&P 500 Average Daily Risk Control 10% index.

    python risk_control_index.py index.csv

The file has the columns sp500, sofr (in percent) and, to compare with, risk_control_10.
"""

import sys

import volgear as vg

table = vg.read_table(sys.argv[1])
risk = vg.Highest(vg.Realised(20, log=True), vg.Realised(40, log=True))
index = vg.Portfolio(
    vg.FixedWeights({"sp500": 1}),
    vg.ExAnte(0.10, risk),
    lag=2,
    limits=vg.Limits(max_leverage=1),
    cash_rate=vg.Cash(table["sofr"] / 100, spread=0.0013),
)
levels = vg.index_levels(vg.backtest(vg.load(table[["sp500"]], periods_per_year=252), index))

published = table["risk_control_10"]
misses = (levels / levels.shift() - published / published.shift()).loc["2025":].dropna()
print(f"{1e4 * (misses**2).mean() ** 0.5:.3f} bp a day (root mean square) on {len(misses)} days")
