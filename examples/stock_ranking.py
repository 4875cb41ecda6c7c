"""Run the ranking study on your own prices and metadata.

    python stock_ranking.py prices.csv companies.csv --first 2013-02 --min-names 20

The metadata has a row for each company. It may have sector, country, region, subregion, a market
cap, and the market_cap_date on which that cap held.
"""

import argparse
import sys
from dataclasses import replace

import volgear as vg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("prices")
parser.add_argument("metadata")
parser.add_argument("--cap-column", default="market_cap")
parser.add_argument("--first", help="the first month in which a test period starts")
parser.add_argument("--last")
parser.add_argument("--min-names", type=int, default=40)
parser.add_argument("--out", default="runs/stocks")
given = parser.parse_args()
sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows has no Greek letters

try:
    data = vg.load(given.prices, metadata=given.metadata)
    data = replace(data, metadata=data.metadata.rename(columns={given.cap_column: "market_cap"}))
    report = vg.volatility_ranking_study(
        data, first=given.first, last=given.last, min_names=given.min_names
    )
except vg.VolgearError as error:
    parser.exit(2, f"{error}\n")
print(f"{report}\n\nReport: {vg.save_run(report, given.out)}")
