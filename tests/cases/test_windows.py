"""Windows as time, and defaults for days on longer rows."""

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import close, exact_noise, geared, priced, run, seen, simulated
from volgear.analyzers.risk.regimes import market_stress


def on(step, rows=400):
    dates = pd.date_range("1980", periods=rows, freq=step)
    return priced({name: exact_noise(dates, 0.1, 52, seed) for seed, name in enumerate("ab")})


def trend(window, warm_up):
    risk = vg.EWMA(window, window, 1, min_history=warm_up)
    return vg.Portfolio(vg.TSMOM(window, risk=risk), vg.ExAnte(0.1, risk))


@pytest.mark.parametrize("step", ["ME", "W-FRI"])
def test_defaults_for_days_are_named_on_longer_rows(step):
    with pytest.warns(vg.VolgearWarning, match=r"lookback=260.*min_history=60.*'12M'"):
        result = run(on(step), vg.TSMOM(), vg.ExAnte(0.1))
    assert "lookback=260" in "".join(result.events["detail"])
    with pytest.warns(vg.VolgearWarning, match="vol_com=60"):
        vg.EWMA().fit(on(step))
    with pytest.warns(vg.VolgearWarning, match="window=63"):
        vg.target_error(result)
    with pytest.warns(vg.VolgearWarning, match="window=260"):
        vg.value_at_risk(result, "historical")


def test_a_lookback_shorter_than_a_row_is_refused():
    risk = vg.EWMA(6, 6, 1, min_history=6, max_stale=6)
    with pytest.raises(vg.SettingError, match="'10D' is 0 rows at 12 a year"):
        run(on("ME"), vg.TSMOM("10D", risk=risk), vg.ExAnte(0.1, risk))


@pytest.mark.parametrize(("step", "window"), [("ME", 12), ("W-FRI", 13)])
def test_regimes_are_judged_on_recent_rows_however_long(step, window):
    data = on(step, 120)
    data.returns.iloc[60] = 0.5
    stressed = market_stress(data) > 2
    assert list(np.flatnonzero(stressed)) == list(range(60, 60 + window))


def test_a_short_monthly_record_names_its_settings():
    with pytest.warns(vg.VolgearWarning), pytest.raises(vg.ShortSampleError, match="lookback=260"):
        run(on("ME", 120), vg.TSMOM(), vg.ExAnte(0.1))


@pytest.mark.parametrize(
    ("step", "time", "rows"), [("ME", "12M", 12), ("BME", "2Y", 24), ("W-FRI", "26W", 26)]
)
def test_a_time_is_its_rows_on_an_even_calendar(step, time, rows):
    by_time, by_rows = (vg.backtest(on(step), trend(span, span)) for span in (time, rows))
    pd.testing.assert_frame_equal(by_time.weights, by_rows.weights)


@pytest.mark.parametrize(
    ("time", "since"), [("10D", "2024-05-21"), ("6W", "2024-04-19"), ("3M", "2024-02-29")]
)
def test_a_trailing_return_starts_at_the_price_of_that_date(time, since):
    dates = pd.bdate_range("2024-01-01", "2024-05-31").drop(pd.DatetimeIndex(["2024-05-27"]))
    prices = pd.Series(np.arange(100.0, 100 + len(dates)), dates, name="a")
    last = seen(vg.load(prices), lambda market: market.trailing_return(time))[-1]
    close(last, prices.iloc[-1] / prices[since] - 1)


def test_a_year_stays_a_year_when_coins_join():
    stock = pd.Series(0.001, pd.bdate_range("2015", "2021"))
    data = priced({"a": stock, "coin": pd.Series(0.0, pd.date_range("2018", "2021"))})
    yearly = np.array(seen(data, lambda market: market.trailing_return("12M")[0]))[300:]
    close(np.log1p(yearly) / np.log(1.001), 261, 0, 1.001)


@pytest.mark.parametrize(
    "make",
    [
        lambda span: vg.Rolling(span),
        lambda span: vg.EWMA(span, span, min_history=span, max_stale=span),
        lambda span: vg.EWMA.half_life(span),
        lambda span: vg.GARCH(refit=span),
        lambda span: vg.DCC(window=span, refit=span),
        lambda span: vg.OGARCH(window=span, refit=span),
        lambda span: vg.Shrunk(vg.Rolling(span), refit=span),
    ],
)
@pytest.mark.filterwarnings("ignore::volgear.FitWarning")
def test_every_risk_model_takes_time(make):
    by_time, by_rows = (make(span).fit(simulated()).covariance() for span in ("6M", 130))
    close(by_time, by_rows)


@pytest.mark.parametrize(
    "ask",
    [
        lambda result, span: vg.target_error(result, span),
        lambda result, span: vg.rolling_volatility(result, span),
        lambda result, span: vg.value_at_risk(result, "historical", window=span),
        lambda result, span: vg.expected_shortfall(result, "ex_post_historical", window=span),
    ],
)
def test_every_analyzer_takes_time(ask):
    close(ask(geared(), "1Y"), ask(geared(), 260))


@pytest.mark.parametrize("bad", ["12", "M", "0D", "1.5Y", "12 months", "-3M"])
def test_a_time_that_cannot_be_read_is_refused(bad):
    with pytest.raises(vg.SettingError, match="such as '10D', '6W', '12M' or '3Y'"):
        vg.TSMOM(bad)


def test_a_time_shorter_than_the_rows_is_refused():
    with pytest.raises(vg.SettingError, match="'10D' is 0 rows at 12 a year"):
        vg.Rolling("10D", min_history=3).fit(on("ME"))


@pytest.mark.usefixtures("undrawn")
@pytest.mark.filterwarnings("error")
def test_a_monthly_report_warns_of_no_default_that_the_user_cannot_set():
    report = vg.backtest_report(vg.backtest(on("ME", 90), trend("12M", "12M")))
    assert "a window of 63 months is 5.25 years" in report.html()
