"""A table written in a random dialect must read back unchanged."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import close

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%y", "%b %d, %Y"]
DATES += ["%Y/%m/%d", "%Y-%m-%d 00:00:00-05:00", "%d %B %Y", "serial"]
MISSING = ["", ".", "-", "null", "#N/A N/A", "NA", "NaN", "n/a"]


def written(prices, rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    separator, dates, gap = pick(",", ";", "\t"), pick(*DATES), pick(*MISSING)
    point, thousands = pick((".", ""), (".", ","), (",", ""), (",", "."), (",", " "))
    money, pad = pick("{}", "{}", "${}", "{} €"), pick("", " ")

    def number(value):
        text = f"{value:,.4f}".translate({ord(","): thousands, ord("."): point})
        return gap if np.isnan(value) else pad + money.format(text)

    def day(date):
        return (
            (date - pd.Timestamp("1899-12-30")).days if dates == "serial" else date.strftime(dates)
        )

    prices = prices.iloc[:: pick(1, -1)]
    if pick(False, False, True):
        header, cells = ["Date", "Ticker", "Close"], prices.stack(future_stack=True).items()
        rows = [[day(date), name, number(value)] for (date, name), value in cells]
    else:
        header = [pick("Date", "DATE", " date"), *prices.columns]
        rows = [[day(date), *map(number, row)] for date, row in prices.iterrows()]
    rows.insert(20, pick([], rows[19], [""] * len(header)))
    above, below = pick([], [["Closing prices"], []]), pick([], [[], ["Source: a vendor"]])
    text = io.StringIO(newline="")
    text.write(pick("", "", f"sep={separator}\n"))
    csv.writer(text, delimiter=separator, lineterminator=pick("\n", "\r\n")).writerows(
        [*above, header, *rows, *below]
    )
    return text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")), pick(
        "csv", "txt", "gz", "zip"
    )


@pytest.mark.parametrize("seed", range(120))
def test_a_random_dialect(seed, tmp_path):
    rng = np.random.default_rng(seed)
    levels = [0.8, 55, 2400] * np.exp(rng.normal(0, 0.01, (45, 3)).cumsum(axis=0))
    prices = pd.DataFrame(
        levels, pd.bdate_range("2021-01-04", periods=45), ["Nestlé", "AB C", "SPX"]
    )
    prices = prices.round(4).mask(rng.random((45, 3)) < 0.05)
    content, suffix = written(prices, rng)
    path = tmp_path / f"prices.{suffix}"
    if suffix == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("prices.csv", content)
    else:
        path.write_bytes(gzip.compress(content) if suffix == "gz" else content)
    found = vg.read_table(path)
    assert list(found.index) == list(prices.index)
    close(found[prices.columns], prices, 1e-14)
