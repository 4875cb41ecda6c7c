import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volgear as vg
from commands import refuses, succeeds
from markets import Known, close, frame, market, noise

RISK = Known(0.2, 0.1, correlation=0.5)
WEIGHTS = {"a": 0.6, "b": -0.2}
VOLATILITY = (0.12**2 + 0.02**2 - 0.12 * 0.02) ** 0.5
PRICES = 100 * (1 + frame(a=noise(400), b=noise(400, seed=1))).cumprod()


def found(holdings=WEIGHTS, **options):
    return vg.fund_risk(holdings, vg.load(PRICES, periods_per_year=260), risk=RISK, **options)


def test_volatility_losses_and_contributions_by_hand():
    risk = found(horizon=10, groups={"a": "x", "b": "x"})
    close(risk.volatility, VOLATILITY)
    close(risk.assets["contribution"], np.array([0.0144 - 0.0012, 0.0004 - 0.0012]) / VOLATILITY)
    close(risk.groups["contribution"], [VOLATILITY])
    deviation = VOLATILITY * (10 / 260) ** 0.5
    close(risk.losses.loc["normal", 0.01][:2], [2.326348 * deviation, 2.665214 * deviation], 1e-6)
    past = PRICES.pct_change(10).dropna() @ [0.6, -0.2]
    close(risk.losses["var"]["historical", 0.05], -np.quantile(past, 0.05, method="weibull"))


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("asset,weight\na,0.6\nb,-0.2", {}),
        ("Ticker,Weight (%)\na,60\nb,-20\nTotal,40", {}),
        ("asset,weight\na,60%\nb,-20%", {}),
        ("asset,value\na,600\nb,-200\nCash,600", {}),
        ("asset,value,side\na,600,long\nb,200,short", {"equity": 1000}),
        ("date,asset,weight\n2025-07-11,a,0.6\n2025-07-11,b,-0.2\nTotal,,0.4", {}),
        ("date,a,b\n2025-07-11,0.6,-0.2", {}),
        (
            f"asset,quantity\na,{600 / PRICES['a'].iloc[-1]}\nb,{-200 / PRICES['b'].iloc[-1]}",
            {"equity": 1000},
        ),
    ],
)
def test_weights_money_and_units_agree(rows, options, tmp_path):
    (tmp_path / "h.csv").write_text(rows)
    close(found(tmp_path / "h.csv", **options).assets["weight"], [0.6, -0.2])


@pytest.mark.parametrize(
    ("holdings", "options", "message"),
    [
        ({"a": 60, "b": 40}, {}, "weights are decimals"),
        ({"a": 600, "b": -200}, {"kind": "money"}, "give equity="),
        ({}, {}, "list no position"),
        ({"c": 0.5}, {}, "which the data lacks"),
        (WEIGHTS, {"nav": PRICES["a"].pct_change()}, "values by date"),
        (WEIGHTS, {"shocks": {"a": -20}}, "write -0.2"),
    ],
)
def test_units_are_never_guessed(holdings, options, message):
    with pytest.raises(vg.VolgearError, match=message):
        found(holdings, **options)


def test_a_change_is_split_and_later_data_is_not_used():
    history = pd.DataFrame({"a": [0.5, 0.6], "b": [0.0, -0.2]}, PRICES.index[[200, 300]])
    close(found(history).change, [0.1, 0, VOLATILITY - 0.1, VOLATILITY], atol=1e-12)
    whole, cut = (
        vg.fund_risk(history, vg.load(p, periods_per_year=260)) for p in (PRICES, PRICES[:301])
    )
    close(whole.losses, cut.losses)
    assert whole.change["market"] != 0


def test_the_record_uses_the_forecast_of_the_close_before():
    data, nav = vg.load(PRICES, periods_per_year=260), PRICES["a"][100::5]
    record = vg.fund_risk(WEIGHTS, data, nav=nav).record
    before = vg.EWMA().fit(data.select(end=nav.index[-2])).portfolio_volatility(WEIGHTS)
    close(
        record.iloc[-1],
        [nav.pct_change().iloc[-1], stats.norm.isf(0.01) * before * (5 / 260) ** 0.5],
    )


def test_the_rest_move_by_their_covariance():
    shocked = found(shocks={"a": -0.2}).shocks
    close(shocked["move"], [-0.2, -0.2 * 0.5 * 0.1 / 0.2])
    close(shocked["profit"].sum(), -0.12 + 0.01)


def test_an_asset_with_no_history_is_named_and_is_not_riskless():
    data = market(a=[0.0, -0.1, -0.1, *noise(80)], b=[np.nan] * 20 + [*noise(63)])
    episodes = {"Fall": ("2024-01-01", "2024-01-03"), "Before": ("2020-01-01", "2020-03-01")}
    risk = vg.fund_risk({"a": 0.5, "b": 0.5}, data, risk=RISK, episodes=episodes)
    fall = risk.episodes.loc["Fall"]
    estimated = 0.5 * -0.19 * 0.25 / 1.1
    close(fall[["return", "estimated"]], [0.5 * -0.19 + estimated, estimated])
    assert (fall["missing"], fall["missing_risk"]) == ("b", pytest.approx(2 / 7))
    assert np.isnan(risk.episodes["return"]["Before"])
    assert "29% of the risk had no history" in str(vg.fund_report(risk))
    assert risk.losses["scenarios"].max() == 63


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    PRICES["a"].to_csv("nav.csv")
    (tmp_path / "h.csv").write_text("asset,weight\na,1\n")
    start = ["risk", "h.csv", "--data", "prices.csv"]
    options = "--nav nav.csv --target 0.1 --horizon 2W --level 0.05 --shock a=-0.1 --out r.xlsx"
    out = succeeds(*start, *options.split(), "--episode", "x=2024-02-01:2024-03-01")
    assert "above its 10% target" in out
    assert "Over 10 days, there is a 5% chance" in out
    assert "The NAV breached the 5% value at risk" in out
    sheets = pd.read_excel("r.xlsx", None)
    close(sheets["Shocks"]["Return (%)"], [-0.1])
    close(
        sheets["Past episodes"]["Return (%)"],
        PRICES["a"]["2024-03-01"] / PRICES["a"]["2024-02-01"] - 1,
    )
    last = PRICES["a"].iloc[-1] / PRICES["a"].iloc[-2] - 1
    out = succeeds(*start, "--risk", "{type='Realised', window=1}", "--periods-per-year", 100)
    assert f"forecast volatility is {10 * abs(last):.1%}" in out
    assert "'GARCH'" in refuses(*start, "--risk", "GARHC")
    assert "write it as SPY=-0.2" in refuses(*start, "--shock", "a")
    assert "each name once" in refuses(*start, "--shock", "a=-0.1", "--shock", "a=-0.2")


@pytest.mark.parametrize("first", ["2023-01-01", "2024-09-01"])
@pytest.mark.parametrize("horizon", [1, "2W"])
def test_coins_in_the_data_leave_the_risk_of_stocks_alone(first, horizon):
    days = pd.date_range(first, "2025-07-13")
    coin = pd.Series(100 * np.cumprod(1 + noise(len(days), seed=3)), days)
    mixed = vg.load(PRICES.reindex(PRICES.index.union(days)).assign(coin=coin))
    alone, beside = (vg.fund_risk(WEIGHTS, d, horizon=horizon) for d in (vg.load(PRICES), mixed))
    close(beside.losses[["var", "shortfall"]], alone.losses[["var", "shortfall"]], 0.005)
    both = vg.fund_risk({"a": 0.5, "coin": 0.5}, mixed).data.returns["coin"]
    close(both["2025-07-07"], coin["2025-07-07"] / coin["2025-07-04"] - 1)
    assert vg.fund_risk({"coin": 1}, mixed, horizon="2W").horizon == 14


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("asset,value,side\na,600,long\nb,200,short\nCash USD,500,\nEUR Cash,100,", {}),
        ('asset,value\na,"600,000"\nb,"-200,000"\ncash,"600,000"', {"decimal": "."}),
        ("Valuation Date,asset,weight\n01/07/2025,a,0.6\n01/07/2025,b,-0.2", {"dayfirst": True}),
    ],
)
def test_files_as_administrators_write_them(rows, options, tmp_path):
    (tmp_path / "h.csv").write_text(rows)
    risk = found(tmp_path / "h.csv", **options)
    close(risk.assets["weight"], [0.6, -0.2])
    assert ("have no date" in str(risk.notes)) == (risk.date != pd.Timestamp("2025-07-01"))


def test_doubtful_holdings_and_prices_are_named():
    mixed = pd.DataFrame({"asset": ["a", "b"], "value": [600, 200], "currency": ["USD", "JPY"]})
    with pytest.raises(vg.DataError, match="names the currencies"):
        found(mixed)
    with pytest.raises(vg.DataError, match="If they are weights"):
        found(kind="money", equity=1e6)
    with pytest.raises(vg.SettingError, match="as decimals"):
        found(shocks={"a": 20})
    assert "only 0.80%" in str(found(kind="percent").notes)
    old = vg.fund_risk(WEIGHTS, vg.load(PRICES.assign(b=PRICES["b"][:-3])))
    assert f"b ({PRICES.index[-4]:%Y-%m-%d})" in str(old.notes)
    for kept, cause in ((slice(200), "has not moved"), (slice(-10, None), "fewer than")):
        with pytest.raises(vg.DataError, match=cause):
            vg.fund_risk(WEIGHTS, vg.load(PRICES.assign(b=PRICES["b"][kept])))
