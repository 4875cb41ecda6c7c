"""Run the tracking-error study on your own yields, exchange rates and holdings.

    python bond_tracking_error.py --yields yields.csv --rates fx.csv --holdings bond_holdings.csv

The yields are in percent, in columns such as EUR_10Y. A rate is the value of one unit in the base
currency; without --rates, the ECB's are used. The holdings have the columns bond and weight.
They are the benchmark. With --portfolio, a file of the same form, the bets are made on top of that.
"""

import argparse
import sys

import pandas as pd

import volgear as vg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--yields", required=True, nargs="+")
parser.add_argument("--holdings", required=True)
parser.add_argument("--portfolio")
parser.add_argument("--rates")
parser.add_argument("--swap-spreads")
parser.add_argument("--base", default="USD")
parser.add_argument("--dates", nargs="+", help="the closes at which to bet")
parser.add_argument("--bets", type=int, default=100_000)
parser.add_argument("--out", default="runs/bonds")
given = parser.parse_args()
sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows has no Greek letters


def weights(path):
    table = pd.read_csv(path)
    if not {"bond", "weight"} <= set(table):
        parser.exit(2, f"{path} needs the columns bond and weight\n")
    return table.set_index("bond")["weight"]


try:
    market = vg.bond_market(
        given.yields,
        weights(given.holdings),
        units="percent",
        base=given.base,
        rates=given.rates,
        quote="direct",
        swap_spreads=given.swap_spreads,
    )
    held = weights(given.portfolio) if given.portfolio else None
    report = vg.tracking_error_study(
        market=market, portfolio=held, dates=given.dates, bets=given.bets
    )
except vg.VolgearError as error:
    parser.exit(2, f"{error}\n")
print(f"{report}\n\nReport: {vg.save_run(report, given.out)}")
