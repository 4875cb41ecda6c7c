import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import close, frame, market, simulated
from reference import data_path, panel


def test_a_difference_adjusted_future_may_go_negative():
    data = vg.adjusted_futures(frame(x=[1, -1]), frame(x=[50, 48]))
    close(data.returns, [[-0.04]])
    assert data.excess == ("x",)


def test_real_adjusted_futures_give_the_panels_returns():
    files = [data_path(f"futures_raw/US10_{kind}_prices.csv") for kind in ("adjusted", "multiple")]
    found = vg.adjusted_futures(*files, price_column="PRICE", intraday="last").returns.iloc[:, 0]
    names = pd.read_csv(data_path("markets/futures_markets.csv"), index_col="source_instrument")
    close(
        found.dropna(),
        panel("futures_returns")[names["column"]["US10"]][found.dropna().index],
        1e-6,
        1e-9,
    )


def test_no_return_spans_two_contracts():
    dates = pd.to_datetime(["2024-02-28", "2024-02-29", "2024-03-01", "2024-03-04", "2024-03-05"])
    prices = pd.DataFrame(
        {"ESH24": [100, 110, 121, 1, np.nan], "ESM24": [50, 50, 50, 60, 90]}, dates
    )
    close(vg.roll_futures(prices).returns["future"], [0.1, 0.1, 0.2, 0.5])
    expiries = {"ESH24": "2024-02-29", "ESM24": "2024-06-21"}
    close(vg.roll_futures(prices, last_trading_days=expiries).returns["future"], [0.1, 0, 0.2, 0.5])
    schedule = {"2024-02-28": "ESM24"}
    close(vg.roll_futures(prices, schedule=schedule).returns["future"], [0, 0, 0.2, 0.5])


@pytest.mark.parametrize(("before", "after"), [(4.0, 4.5), (0.3, 0.0), (-0.5, -0.3)])
def test_a_bond_is_its_discounted_cash_flows(before, after):
    yields = frame(USD_10Y=[before, after])
    times = np.arange(1, 21) / 2 - 1 / 365.25
    flows = np.full(20, before / 200) + (np.arange(20) == 19)
    price = flows @ (1 + after / 200) ** (-2 * times)
    close(vg.bond_returns(yields, units="percent").returns, [[price - 1]], 1e-9)
    annuity = np.sum((1 + after / 200) ** -np.arange(1.0, 21)) / 2
    close(vg.modified_duration(yields, units="percent").iloc[-1], [annuity])


def test_only_a_futures_gain_is_converted():
    data = vg.load(frame(share=[100, 110], future=[100, 110]), excess=["future"])
    direct = vg.convert_currency(data, "USD", "EUR", rates=frame(EURUSD=[1.0, 1.2]))
    close(direct.returns, [[0.32, 0.12]])
    inverse = vg.convert_currency(data, "USD", "EUR", rates=frame(EUR=[1.2, 1.0]), quote="indirect")
    close(inverse.returns, direct.returns)
    with pytest.raises(vg.SettingError, match="quote="):
        vg.convert_currency(data, "USD", "EUR", rates=frame(EUR=[1.2, 1.0]))
    close(vg.ecb_rates("USD").loc["1999-01-04", "EUR"], 1.1789)


def test_joins_metadata_and_selections(tmp_path):
    prices = frame(a=[1, 2, 4, 8], b=[9, 9, 9, 3])
    data = vg.join(
        vg.load(prices[["a"]].drop(prices.index[2])), vg.load(prices[["b"]], excess=True)
    )
    close(data.returns, [[1, 0], [np.nan, 0], [3, -2 / 3]])
    (tmp_path / "facts.csv").write_text("Sector;Ticker\nMetals;b\nRates;a\n")
    chosen = vg.with_metadata(data, tmp_path / "facts.csv").select("b", start="2024-01-04")
    assert (chosen.excess, len(chosen.dates), list(chosen.metadata["sector"])) == (
        ("b",),
        1,
        ["Metals"],
    )
    with pytest.raises(vg.DataError, match="more than one part"):
        vg.join(market(a=[0.1]), market(a=[0.1]))


def test_the_simulator_knows_its_truth():
    found = vg.simulate_market(3, 20_000, holidays=0.05, seed=4)
    close((found.complete_returns / found.variances**0.5).std(), [1] * 3, 0.03)
    close(found.data.returns.isna().mean(), [0.05] * 3, 0.15)
    until = found.data.returns.dropna().index[-1]
    close(
        (1 + found.data.returns[:until]).prod(), (1 + found.complete_returns[:until]).prod(), 1e-9
    )
    assert "simulated" in repr(found.data)
    assert vg.simulate_market(4, 700).data.returns.equals(simulated().returns)


def test_a_bond_markets_factors_explain_its_returns():
    bonds = vg.simulate_bond_market(300)
    assert set(bonds.groups.values()) == {"curve", "duration", "swap spread", "currency"}
    explained = bonds.factors.iloc[-20:] @ bonds.loadings_on(bonds.data.dates[-10]).T
    assert bonds.data.returns.iloc[-20:].corrwith(explained).min() > 0.9
    close(bonds.data.returns.iloc[-20:].std(), explained.std(), 0.1)
    close(bonds.benchmark.sum(), 1)


def test_loadings_from_a_file(tmp_path):
    rows = [
        "Date,Ticker,Market Cap,Weight,Sector,Value,Name",
        "31/01/2024,007,3,,Oil,1,Seven",
        "31/01/2024,NA,n/a,1,,5,National",
    ]
    (tmp_path / "loadings.csv").write_text("\n".join(rows))
    loadings = vg.Loadings(tmp_path / "loadings.csv")
    assert list(loadings.factors.index) == ["market", "style: value", "industry: Oil"]
    section = loadings.cross_section(loadings.span("2024-01-31"), pd.Index(["NA", "007"]))
    close(section.loadings, [[1, 3, 0], [1, -1, 1]])
    assert loadings.span("2024-01-30") == (0, 0)
    with pytest.raises(vg.DataError, match="more than one row for '007' on 2024-01-31"):
        vg.Loadings(pd.concat([loadings.table] * 2))


def test_styles_from_prices_use_only_the_past():
    data = simulated(8, 400)
    caps = (1 + data.returns).cumprod()
    table = vg.price_loadings(data, caps).table
    day = table["date"].iloc[0]
    rows, year = (
        table[table["date"] == day].set_index("asset"),
        np.log1p(data.returns[:day]).iloc[-260:],
    )
    index = year @ caps.loc[day] / caps.loc[day].sum()
    raw = {"momentum": year[:-22].sum(), "reversal": -year[-22:].sum(), "volatility": year.std()}
    raw = pd.DataFrame(raw | {"beta": year.apply(index.cov), "size": np.log(caps.loc[day])})
    close(rows[raw.columns], (raw - raw.mean()) / raw.std(), 1e-8)
    described = vg.with_metadata(data, {"market_cap": caps.iloc[-1]})
    snapshot = vg.price_loadings(described)
    close(snapshot.table["market_cap"], table["market_cap"])
    assert "looks ahead" in snapshot.notes[0]


def test_a_guessed_encoding_of_loadings_is_told(tmp_path, caplog):
    path = tmp_path / "loadings.csv"
    path.write_text("date,asset,market_cap\n2024-01-31,Nestlé,5\n2024-01-31,Roche,4\n", "cp1252")
    assert list(vg.Loadings(path, encoding="cp1252").table["asset"]) == ["Nestlé", "Roche"]
    assert not caplog.text
    assert list(vg.Loadings(path).table["asset"]) == ["Nestlé", "Roche"]
    assert "loadings.csv: not UTF-8, so read as cp1252" in caplog.text
