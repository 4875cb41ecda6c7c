import io

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, close, frame
from reference import data_path, futures

PRICES = frame(a=[100, 110, NAN, 121, 110], b=[8, 8, 10, 10, 11])
BARS = """Date,Ticker,Open,High,Low,Close,Adj Close,Volume
2024-01-03,a,51,53,50,52,26,700
2024-01-03,b,0,0,0,20,20,0
2024-01-02,a,49,51,48,50,25,900
2024-01-02,b,19,21,18,20,20,30
"""


def test_prices_are_kept_as_quoted_from_the_first_close():
    data = vg.load(PRICES)
    close(data.prices, PRICES)
    assert (list(data.prices.index), data.fields) == (list(PRICES.index), {})
    assert vg.load(PRICES / PRICES.shift() - 1, kind="returns").prices is None


def test_bars_become_fields_beside_the_close_and_not_the_adjusted_one():
    data = vg.load(io.StringIO(BARS))
    close(data.prices, [[50, 20], [52, 20]])
    close(data.fields["open"], [[49, 19], [51, NAN]])
    close(data.fields["volume"], [[900, 30], [700, 0]])
    assert set(data.fields) == {"open", "high", "low", "volume"}
    lacking = vg.load(io.StringIO(BARS.replace(",Close,", ",Other,")))
    assert set(lacking.fields) == {"volume"}


def test_bars_from_several_files():
    full = frame(Eröffnung=[9, 10], Schluss=[10, 11])
    data = vg.load({"a": full, "b": frame(Close=[5, 6, 7])})
    close(data.fields["open"], [[9, NAN], [10, NAN], [NAN, NAN]])
    close(data.prices, [[10, 5], [11, 6], [NAN, 7]])


def test_they_pass_through_select_join_and_a_change_of_currency():
    data = vg.with_fields(vg.load(PRICES), vix=PRICES["b"], size=PRICES[["a"]])
    part = data.select("a", start="2024-01-04", end="2024-01-04")
    close(part.prices["a"], [110, NAN, 121])
    assert (part.fields["vix"].index[-1].day, list(part.fields["size"])) == (4, ["a"])
    other = vg.with_fields(vg.load(frame(c=[1, 2, 3])), size=frame(c=[7]), vix=PRICES["b"][:2])
    both = vg.join(data, other, vg.load(frame(d=[0.1, -0.1]), kind="returns"))
    close(both.prices.iloc[1], [110, 8, 2, NAN])
    close(both.fields["size"].iloc[0], [100, NAN, 7, NAN])
    close(both.fields["vix"], PRICES["b"])
    dollars = vg.convert_currency(data, "USD", "EUR", rates=frame(EURUSD=[1, 2, 2, 2, 2]))
    close(dollars.prices, PRICES)
    assert set(dollars.fields) == {"vix", "size", "exchange_rate"}
    with pytest.raises(vg.DataError, match="different values for the field 'vix'"):
        vg.join(data, vg.with_fields(other, vix=PRICES["a"]))
    with pytest.raises(vg.DataError, match="one series in one part"):
        vg.join(data, vg.with_fields(other, size=PRICES["a"]))


@pytest.mark.parametrize(
    ("delay", "known"),
    [
        (0, "2023-12-31"),
        (2, "2024-01-02"),
        ("10D", "2024-01-10"),
        ("2M", "2024-02-29"),
        ({"x": "1W"}, "2024-01-07"),
    ],
)
def test_a_delay_moves_the_date_from_which_a_value_is_known(delay, known):
    data = vg.with_fields(vg.load(PRICES), x=pd.Series({"2023-12-31": 1.0}), delay=delay)
    assert data.fields["x"].to_dict() == {pd.Timestamp(known): 1.0}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x": [1, 2]}, "Series or a frame"),
        ({"x": pd.Series([1.0, 2.0])}, "indexed by date"),
        ({"x": frame(p=[1], q=[2])}, "'p'"),
        ({"x": frame(a=[np.inf])}, "infinite"),
        ({"x": pd.Series({"2024-01-01": "high"})}, "other than numbers"),
        ({"x": pd.Series({"2030-01-01": 1.0})}, "no value by 2024-01-05"),
        ({"open": PRICES, "delay": 1}, "a delayed open"),
        ({"lag": 1}, "give delay="),
        ({"x": PRICES, "delay": -1}, "delay"),
        ({"x": PRICES, "delay": {"y": 1}}, "'y'"),
    ],
)
def test_a_bad_field_names_its_cause(options, words):
    with pytest.raises(vg.VolgearError, match=words):
        vg.with_fields(vg.load(PRICES), **options)


def contracts(**changes):
    bund = {
        "date": pd.bdate_range("2024-01-01", periods=4),
        "market": "BUND",
        "price": [100, 102, 104, 105.04],
        "contract": [202403, 202403, 202406, 202406],
        "adjusted": [-1, 1, 1, 2.04],
        "carry_price": [99, NAN, 105.3, 105],
        "carry_contract": [202406, 202406, 202403, 202403],
    }
    return pd.DataFrame(bund | changes)


SPECS = pd.DataFrame({"market": ["BUND"], "currency": "EUR", "multiplier": 1000})
EURO = frame(EUR=[1.0, 1.1, 1.1, 1.2])


def test_a_euro_future_in_dollars_by_hand():
    data = vg.futures_market(contracts(), SPECS.assign(asset_class="Bonds"), rates=EURO)
    close(data.returns["BUND"], [0.02 * 1.1, 0, 0.01 * 1.2 / 1.1])
    close(data.prices["BUND"], [100, 102, 104, 105.04])
    close(data.fields["contract_value"]["BUND"], [100_000, 112_200, 114_400, 126_048])
    close(data.fields["roll"]["BUND"], [0, 0, 1, 0])
    close(data.fields["carry"]["BUND"], [0.04, NAN, 0.05, -0.04 / 105.04 * 4])
    assert (data.excess, data.metadata["sector"]["BUND"]) == (("BUND",), "Bonds")
    euros = vg.convert_currency(data, "EUR", rates=EURO.set_axis(["EURUSD"], axis=1))
    close(euros.fields["contract_value"]["BUND"], 1000 * data.prices["BUND"])
    at_home = vg.futures_market(
        contracts()[["date", "market", "price", "adjusted"]], SPECS, base="EUR"
    )
    close(at_home.returns["BUND"], [0.02, 0, 0.01])
    assert set(at_home.fields) == {"contract_value"}


def test_a_market_starts_at_its_first_rate_and_pence_are_a_hundredth():
    data = vg.futures_market(contracts(), SPECS, rates=EURO[1:])
    assert (list(data.dates.day), list(vg.findings(data)["kind"])) == ([3, 4], ["no_rate"])
    pence = vg.futures_market(
        contracts(), SPECS.assign(currency="GBp"), base="GBP", rates=frame(GBPUSD=[1.0])
    )
    close(pence.fields["contract_value"].iloc[0], [1000])


@pytest.mark.parametrize(
    ("prices", "specs", "words"),
    [
        (contracts().drop(columns="adjusted"), SPECS, "no column 'adjusted'.*roll_futures"),
        (contracts(date="2024-01-01"), SPECS, "two different rows"),
        (contracts(contract=3), SPECS, "YYYYMM"),
        (contracts(), SPECS.drop(columns="currency"), "no column 'currency'"),
        (contracts(), SPECS.assign(multiplier=0), "no multiplier above 0, for 'BUND'"),
        (pd.concat([contracts(), contracts(market="BOBL")]), SPECS, "'BOBL'"),
        (contracts(), SPECS.assign(currency="JPY"), "no rate between 'JPY' and USD"),
    ],
)
def test_bad_contracts_name_their_cause(prices, specs, words):
    with pytest.raises(vg.DataError, match=words):
        vg.futures_market(prices, specs, rates=EURO)


def test_a_folder_in_pysystemtrades_layout(tmp_path):
    days = pd.bdate_range("2024-01-01", periods=8)
    hours = [
        (day + pd.Timedelta(hours=hour), 100 + i + move)
        for i, day in enumerate(days)
        for hour, move in ((9, 0), (20, 0.5), (23, 0))
    ]
    rows = pd.DataFrame(hours, columns=["DATETIME", "price"]).set_index("DATETIME")
    multiple = rows.rename(columns=str.upper).assign(
        PRICE_CONTRACT=20240300, CARRY=99.0, CARRY_CONTRACT=20240600
    )
    for kind, table in (("adjusted", rows), ("multiple", multiple)):
        (tmp_path / f"{kind}_prices_csv").mkdir()
        for name in ("GOLD", "UNWANTED"):
            table.to_csv(tmp_path / f"{kind}_prices_csv" / f"{name}.csv")
    specs = pd.DataFrame({"Instrument": ["GOLD"], "Pointsize": 100, "Currency": "USD"})
    data = vg.futures_market(tmp_path, specs)
    close(data.prices["GOLD"], 100 + np.arange(8) + np.repeat([0, 0.5], 4))
    close(data.fields["carry"].iloc[0], [0.04])
    assert {"stale_close", "no_metadata"} <= set(vg.findings(data)["kind"])
    (tmp_path / "multiple_prices_csv" / "GOLD.csv").unlink()
    with pytest.raises(vg.DataError, match="has only adjusted"):
        vg.futures_market(tmp_path, specs)


def test_the_real_contracts_give_the_real_returns():
    specs = pd.read_csv(data_path("contracts/specs.csv"))
    local, expected = specs.assign(currency="USD"), futures("futures_returns")
    data = vg.futures_market(data_path("contracts/prices.parquet"), local)
    assert ((data.returns - expected).abs() > 1e-6).sum().sum() < 0.001 * data.returns.count().sum()
    raw = vg.futures_market(data_path("futures_raw"), specs).returns
    for name, source in specs.set_index("source_instrument")["market"][raw.columns].items():
        own = raw[name].dropna().iloc[10:]
        close(own, expected[source][own.index], 0, 1e-6)
