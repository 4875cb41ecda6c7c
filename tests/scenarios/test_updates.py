"""An update extends the record from the positions held."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from commands import contents, refuses, succeeds, volgear
from funds import Fund, assert_extends, prices
from markets import NAN, close, dated, frame, kinds
from reference import data_path

pytestmark = pytest.mark.usefixtures("unreported")

TREND = """\
strategy = { type = "TSMOM", lookback = 20 }
gearing = { type = "ExAnte", target = 0.10 }
"""
HALVES = 'strategy = { type = "FixedWeights", weights = { a = 0.5, b = 0.5 } }\n'
PRICES = prices()


def events(fund, kind):
    return fund.result.events.query(f"kind == '{kind}'")


@pytest.mark.parametrize(
    "settings",
    [
        TREND.replace("ExAnte", "Calibrated") + "lag = 2\nbuffer = 0.1\ncash_rate = 0.05",
        TREND
        + 'rebalance = "weekly"\nlimits = { max_leverage = 0.6 }\ncosts = { trading_bps = 9 }',
        'strategy = "ActiveBets"\nbenchmark = { SIM1 = 0.5, SIM2 = 0.3, SIM3 = 0.2 }\nlag = 1',
    ],
)
def test_with_nothing_changed_it_equals_one_unbroken_run(settings, tmp_path):
    table = PRICES.copy()
    table.iloc[101:118, 1] = table.iloc[[103, 108, 113], 2] = NAN
    fund = Fund(tmp_path, settings, table[:100])
    for rows in (101, 104, 109, 114, 115, 130):
        assert fund.update(table[:rows]).notes == ()
    (unbroken,) = vg.run_scenario(fund.file, tmp_path / "whole").popitem()[1].results.values()
    for name in ("daily", "weights", "unscaled_weights", "next_weights", "waiting_weights"):
        assert getattr(fund.result, name).equals(getattr(unbroken, name))
    assert sorted(kinds(fund.result)) == sorted(kinds(unbroken))


def test_revised_data_stops_a_plain_update_and_can_be_gone_on_from(tmp_path):
    fund, revised = Fund(tmp_path, TREND, PRICES[:130]), PRICES[:131].copy()
    revised.iloc[120, 1] *= 1.2
    fund.feed(revised)
    before, message = contents(fund.run), refuses("update", fund.run)
    assert f"'SIM2' on {PRICES.index[120]:%Y-%m-%d}" in message
    assert "--keep-record" in message
    assert "--tolerance" not in message
    assert contents(fund.run) == before

    assert "SIM2" in fund.update(revised, keep_record=True).restated
    knowing = vg.backtest(vg.load(revised), vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.1)))
    close(fund.result.next_weights, knowing.next_weights)
    assert set(events(fund, "revision")["date"]) == {PRICES.index[130]}
    revised.loc[PRICES.index[131]] = PRICES.iloc[131]
    assert fund.update(revised).notes == ()


@pytest.mark.parametrize("rebalance", ["daily", "never"])
@pytest.mark.parametrize("first_seen", [100, 55, NAN])
def test_a_corrected_or_late_last_price_is_earned_by_what_was_held(rebalance, first_seen, tmp_path):
    settings = HALVES + f'rebalance = "{rebalance}"'
    fund = Fund(tmp_path, settings, frame(a=[100, 100, first_seen], b=[1, 1, 1]))
    wealth, shown = fund.result.nav.iloc[-1], vg.next_trades(fund.result)["trade"]
    fund.update(frame(a=[100, 100, 110, 121], b=[1, 1, 1, 1]), keep_record=True)
    # Half is in `a`, which gains 21%. What was bought at that close was bought at the true price.
    close(fund.result.nav.iloc[-1], 1.105 + wealth * shown["a"] * 0.1)


def test_prices_that_are_rescaled_or_rounded_are_no_revision(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130].round(6))
    fund.update((PRICES[:131] * 0.9871).round(6))
    fund.feed(coarse := (PRICES[:132] * 0.97).round(2))
    with pytest.raises(vg.RestatementError, match="--tolerance") as refusal:
        vg.update_run(fund.run)
    advice = float(str(refusal.value).split("--tolerance ")[1].split(". ")[0])
    assert fund.update(coarse, tolerance=advice).restated is None
    fund.edit("[data]", "update = { tolerance = 0.001 }\n[data]")
    assert fund.update((PRICES[:133] * 0.95).round(2)).notes == ()


def test_a_download_that_starts_later_or_earlier_is_no_revision(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[10:130])
    fund.update(PRICES[100:131])
    fund.update(PRICES[:132])
    whole = vg.backtest(vg.load(PRICES[10:132]), vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.1)))
    close(fund.result.weights, whole.weights)


def test_a_last_price_that_is_corrected_within_the_tolerance_is_earned_once(tmp_path):
    fund = Fund(tmp_path, HALVES + 'rebalance = "never"', frame(a=[100, 100, 100.05], b=[1] * 3))
    table = frame(a=[100, 100, 100, NAN, NAN, 110], b=[1] * 6)
    for rows in (4, 5, 6):
        assert fund.update(table[:rows], tolerance=0.001).restated is None
    close(fund.result.nav.iloc[-1], 1.05)


def test_a_file_that_ends_too_early_is_not_gone_on_from(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130])
    fund.feed(PRICES[:120])
    for options in ([], ["--keep-record"]):
        message = refuses("update", fund.run, *options)
        assert f"ends on {PRICES.index[119].date()}, and the run on" in message
        assert "rebuild" not in message
    assert "only one" in refuses("update", fund.run, "--keep-record", "--rebuild")
    assert "before the earlier run did" in succeeds("update", fund.run, "--rebuild")


def test_a_column_that_is_blank_for_a_day_is_a_halt(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130])
    with pytest.raises(vg.RestatementError, match="SIM2"):
        fund.update(PRICES[:131].assign(SIM2=NAN))
    update = fund.update(PRICES[:131].assign(SIM2=NAN), keep_record=True)
    assert update.unpriced == {"SIM2": PRICES.index[129]}
    assert vg.next_trades(fund.result)["trade"]["SIM2"] == 0 != fund.result.next_weights["SIM2"]


def test_a_suspect_new_price_is_pointed_out_or_stops_the_update(tmp_path):
    fund, split = Fund(tmp_path, TREND, PRICES[:130]), PRICES[:132].copy()
    split.iloc[130:, 0] /= 2
    fund.feed(split[:131])
    message = refuses("update", fund.run, "--max-move", 0.25)
    assert f"'SIM1' on {PRICES.index[130].date()}" in message
    assert fund.result.dates[-1] == PRICES.index[129]
    printed = succeeds("update", fund.run, "--max-move", message.split()[-1])
    assert f"Look at this: {PRICES.index[130].date()}, SIM1, split" in printed
    assert fund.update(split).alerts == []


def test_a_trading_day_without_a_row_is_pointed_out(tmp_path):
    table = PRICES[:9].set_axis(pd.bdate_range("2024-03-04", periods=9))
    fund = Fund(
        tmp_path,
        'strategy = { type = "FixedWeights", weights = { SIM1 = 1 } }',
        table[:6],
        'calendar = "XNYS"',
    )
    assert "2024-03-12" in fund.update(table.drop(table.index[6])).alerts[0]


def test_a_position_that_is_set_aside_is_shown_and_counts_towards_the_limits(tmp_path):
    table = frame(a=[100] * 3 + [NAN] * 12 + [90], b=[100] * 16)
    fund = Fund(tmp_path, HALVES + "limits = { max_leverage = 1.05 }", table[:5])
    update = fund.update(table[:15])
    assert "also holds a 50.00%" in repr(update)
    assert json.loads(update.to_json())["portfolios"]["fund"]["set_aside"] == {"a": 0.5}
    assert list(update.near_limits["value"]) == [1]
    assert "a, relisting" in repr(fund.update(table))


def test_a_row_that_has_gone_is_a_revision(tmp_path):
    fund, gapped = Fund(tmp_path, TREND, PRICES[:130]), PRICES[:131].drop(PRICES.index[90])
    with pytest.raises(vg.RestatementError, match=f"{PRICES.index[90]:%Y-%m-%d}.*is now missing"):
        fund.update(gapped)
    assert fund.update(gapped, keep_record=True).new_days == 1


def test_a_rate_that_is_revised_stops_it_and_one_that_is_late_does_not(tmp_path):
    rates = pd.DataFrame({"USD": np.linspace(0.01, 0.05, 160)}, PRICES.index)
    rates[:127].to_csv(tmp_path / "rates.csv")
    fund = Fund(tmp_path, TREND + 'cash_rate = { file = "rates.csv" }', PRICES[:130])
    rates[:130].to_csv(tmp_path / "rates.csv")
    assert fund.update(PRICES[:131]).notes == ()
    rates.iloc[100] = 0.06
    rates.to_csv(tmp_path / "rates.csv")
    with pytest.raises(
        vg.RestatementError, match=rf"rates.csv.*'USD' on {rates.index[100].date()}"
    ):
        fund.update(PRICES[:132])
    fund.update(PRICES[:132], keep_record=True)
    assert fund.update(PRICES[:133]).notes == ()


@pytest.mark.parametrize("lag", [0, 1])
def test_a_new_target_takes_effect_from_the_next_decision(lag, tmp_path):
    fund = Fund(tmp_path, TREND.replace("ExAnte", "Calibrated") + f"lag = {lag}", PRICES[:130])
    fund.edit("0.10", "0.15")
    before = contents(fund.run)
    assert "gearing.target was 0.1, and is now 0.15" in succeeds("update", fund.run)
    assert contents(fund.run) == before
    for rows in (131, 132, 133):
        fund.update(PRICES[:rows])
    close(fund.result.target.iloc[-3:], [0.1, 0.1 if lag else 0.15, 0.15])
    assert list(events(fund, "scenario_edited")["date"]) == [PRICES.index[130]]
    # The days at 10% are not taken for misses of 15%.
    same = vg.Portfolio(vg.TSMOM(20), vg.Calibrated(0.1), lag=lag)
    close(fund.result.next_weights, 1.5 * vg.backtest(vg.load(PRICES[:133]), same).next_weights)


def test_a_waiting_decision_is_shown_and_then_traded_whatever_has_changed(tmp_path):
    fund = Fund(tmp_path, TREND + "lag = 2", PRICES[:130])
    waiting = fund.result.waiting_weights
    at_once = vg.backtest(vg.load(PRICES[:131]), vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.1)))
    assert list(waiting.index) == list(PRICES.index[130:132])
    close(waiting, at_once.weights.iloc[-2:])
    printed = succeeds("update", fund.run).split("Waiting decisions")[1]
    assert f"{100 * waiting.iloc[1, 0]:.2f}" in printed
    fund.edit("lookback = 20", "lookback = 50")
    fund.update(PRICES[:133])
    close(fund.result.weights.iloc[-2:], waiting)


def test_an_edit_to_the_users_code_or_its_imports_is_an_event(tmp_path):
    (tmp_path / "own.py").write_text(
        "import pathlib, volgear as vg\nimport sizes\n"
        "class Own(vg.Strategy):\n"
        "    def weights(self, market):\n"
        "        file = pathlib.Path(sizes.__file__).with_suffix('.txt')\n"
        "        return [sizes.SIZE, float(file.read_text()), 0]\n"
    )
    (tmp_path / "sizes.py").write_text("SIZE = 0.5")
    (tmp_path / "sizes.txt").write_text("0.1")
    fund = Fund(tmp_path, 'strategy = "own.py:Own"', PRICES[:9])
    (tmp_path / "sizes.py").write_text("SIZE = 0.7")
    assert "sizes.py has been edited" in repr(fund.update(PRICES[:10]))
    (tmp_path / "sizes.txt").write_text("0.2")
    assert "no longer makes its last decision" in repr(fund.update(PRICES[:11]))
    close(fund.result.weights.iloc[-2:], [[0.5, 0.1, 0], [0.7, 0.1, 0]])
    close(fund.result.next_weights, [0.7, 0.2, 0])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("portfolios.fund", "portfolios.other", "no longer has the portfolio 'fund'"),
        ("gearing", "benchmark = { SIM1 = 1 }\ngearing", "benchmark of 'fund'"),
        ("source", "periods_per_year = 252\nsource", "periods_per_year, which is 260"),
    ],
)
def test_an_edit_that_the_record_cannot_follow_needs_a_rebuild(old, new, words, tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130])
    before = fund.result
    fund.edit(old, new)
    assert words in refuses("update", fund.run)
    kept = vg.update_run(fund.run, rebuild=True).kept
    assert vg.load_run(kept)["fund"].daily.equals(before.daily)


def test_a_new_portfolio_is_said_to_be_a_backtest(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130])
    fund.edit("[portfolios.fund]", f"[portfolios.more]\n{TREND}[portfolios.fund]")
    assert "a backtest, not a record" in repr(fund.update(PRICES[:131]))
    close(vg.load_run(fund.run)["more"].weights, fund.result.weights)


def test_a_new_market_is_held_from_the_next_decision(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130].iloc[:, 1:])
    fund.update(PRICES[:131])
    knowing = vg.backtest(vg.load(PRICES[:131]), vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.1)))
    close(fund.result.next_weights, knowing.next_weights)
    assert events(fund, "market_added")[["date", "asset"]].values.tolist() == [
        [PRICES.index[130], "SIM1"]
    ]
    assert fund.update(PRICES[:132]).notes == ()


def test_a_new_market_may_have_days_that_the_record_lacks(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130])
    days = pd.date_range("1999-06-01", PRICES.index[140])
    coin = pd.Series(
        1.002 ** np.arange(len(days)) + np.arange(len(days)) % 3 / 50, days, name="coin"
    )
    for end in PRICES.index[[130, 140]]:
        fund.update(pd.concat([PRICES, coin], axis=1, sort=True)[:end])
    seen = fund.result.data.returns["coin"]
    close((1 + seen.iloc[1:]).prod(), coin.iloc[-1] / coin[seen.index[0]])
    assert fund.result.next_weights["coin"] > 0


def test_a_dropped_market_is_sold_at_the_next_decision(tmp_path):
    settings = HALVES + 'rebalance = "never"\ncosts = { trading_bps = 100 }\nlag = 1'
    table = frame(a=[100] * 30, b=[100] * 30)
    fund = Fund(tmp_path, settings, table[:5])
    assert "'b' has left the data" in repr(fund.update(table[["a"]][:6]))
    close(vg.next_trades(fund.result)["trade"], [0, -0.5 / 0.99])
    for rows in (7, 30):
        assert fund.update(table[["a"]][:rows]).notes == ()
    close(fund.result.nav.iloc[-1], 0.985)
    assert kinds(fund.result, "b") == ["market_dropped"]


def test_an_unforeseen_holiday_moves_the_rebalance_to_the_next_close(tmp_path):
    days = pd.bdate_range("2024-03-01", "2024-04-05").drop(pd.Timestamp("2024-03-29"))
    table = pd.DataFrame({"a": 1.01, "b": 1.0}, days).cumprod()
    fund = Fund(tmp_path, HALVES + 'rebalance = "monthly"', table[:"2024-03-28"])
    assert "holiday comes next" in succeeds("update", fund.run)
    assert "holiday comes next" not in repr(fund.update(table[:"2024-04-01"]))
    fund.update(table)
    assert list(fund.result.dates[fund.result.turnover > 0].day) == [4, 2]


def test_a_run_of_the_first_release_keeps_its_rows_and_says_once_that_the_method_changed(tmp_path):
    shutil.copytree(Path(__file__).parent / "format_1_fund", tmp_path, dirs_exist_ok=True)
    table, run = pd.read_csv(tmp_path / "prices.csv", index_col=0), tmp_path / "run"
    stored, printed = [vg.load_run(run)["fund"]], []
    assert {"listing", "delisting", "relisting"} <= set(kinds(stored[0]))
    for rows in (171, 200):
        table[:rows].to_csv(tmp_path / "prices.csv")
        printed.append(succeeds("update", run))
        stored.append(vg.load_run(run)["fund"])
        assert_extends(stored[-1], stored[-2])
    assert [text.count("method has changed") for text in printed] == [1, 0]
    assert len(dated(stored[-1], "method_changed")) == 1
    afresh = vg.update_run(run, rebuild=True).results["fund"]
    assert (afresh.returns - stored[-1].returns).abs().max() > 1e-4
    close(stored[-1].unscaled_weights.iloc[-30:], afresh.unscaled_weights.iloc[-30:])


def test_a_record_is_kept_when_it_is_rebuilt_or_run_again(tmp_path):
    fund = Fund(tmp_path, TREND, PRICES[:130])
    vg.run_scenario(fund.file, fund.run)
    assert not (fund.run / "earlier").exists(), "it was only a backtest"
    fund.update(PRICES[:131])
    records = [fund.result]
    fund.feed(PRICES[:132].pipe(lambda table: table.mask(table == table.iloc[99, 0])))
    assert "is kept in" in succeeds("update", fund.run, "--accept-restatement")
    records.append(fund.result)
    fund.edit("0.10", "0.2")
    vg.run_scenario(fund.file, fund.run)
    kept = [vg.load_run(one)["fund"] for one in sorted((fund.run / "earlier").iterdir())]
    assert [one.daily.equals(old.daily) for one, old in zip(kept, records, strict=True)] == [
        True
    ] * 2


def test_json_and_exit_codes(tmp_path):
    table = frame(a=[100, 100, 100, 110, NAN], b=[100] * 5)
    limits = "limits = { max_leverage = 1.05, max_weight = 0.6, max_gearing = 3 }"
    fund = Fund(tmp_path, f"{HALVES}{limits}\nlag = 1", table[:3])

    def update(*options):
        done = volgear("update", fund.run, "--json", *options)
        return done.status, json.loads(done.out)

    assert [update()[0], update("--exit-codes")[0], update("--max-age", 5)[0]] == [0, 3, 5]
    fund.feed(table)
    status, facts = update("--exit-codes")
    assert (status, facts["status"], facts["new_days"]) == (0, "extended", 2)
    assert facts["age"] == (pd.Timestamp.today() - pd.Timestamp("2024-01-05")).days
    assert facts["unpriced"] == {"a": "2024-01-04"}
    own = facts["portfolios"]["fund"]
    assert own["waiting"] == [{"trades_on": "2024-01-08", "weights": {"a": 0.5, "b": 0.5}}]
    assert own["weights"]["a"] == {"held": 0.5, "next": 0.5, "trade": 0}
    assert own["near_limits"] == [{"limit": "max_leverage", "asset": "", "value": 1, "most": 1.05}]
    printed = succeeds("update", fund.run)
    assert all(
        text in printed for text in ("max_leverage", "95.24", "days old", "since 2024-01-04")
    )

    fund.feed(table.replace(110, 120))
    status, facts = update("--exit-codes")
    assert (status, facts["status"], facts["date"], facts["asset"]) == (
        4,
        "revised",
        "2024-01-04",
        "a",
    )
    assert update()[0] == 2
    assert "volgear update --help" in update("--keep-recrod")[1]["message"]
    assert f"These are: {fund.run}" in refuses("update", tmp_path)
    fund.edit("lag", "lags")
    assert [(status, facts["status"]) for status, facts in [update("--exit-codes")]] == [
        (2, "error")
    ]


def test_a_year_of_daily_updates_on_real_funds(tmp_path):
    etfs = vg.read_table(data_path("published/etf_prices.parquet"))
    table = etfs.loc["2019-06":"2020", ["SPY", "TLT", "GLD", "EEM", "EFA"]].copy()
    first = len(table) - 250
    table.iloc[first + 60 : first + 85, 3] = NAN  # a halt
    settings = TREND.replace("ExAnte", "Calibrated") + "lag = 1\nbuffer = 0.1\ncash_rate = 0.02"
    fund = Fund(tmp_path, settings, table.iloc[:first, :4], 'calendar = "XNYS"')
    for day in range(1, 251):
        revised = day % 40 == 0
        if revised:
            table.iloc[first + day - 2 - day % 3, day % 3] *= 1.01
        if day % 21 == 0:  # a dividend
            table["TLT"] = (table["TLT"] * 0.998).round(6)
        if day == 150:
            fund.edit("0.10", "0.06")
        known = table.iloc[: first + day, : 4 if day < 110 else 5]
        assert bool(fund.update(known, keep_record=revised).restated) == revised
    result = fund.result
    for kind in ("delisting", "relisting", "market_added", "scenario_edited"):
        assert kinds(result).count(kind) == 1
    assert result.weights["EFA"].ne(0).idxmax() == table.index[first + 111]
    close(result.target.iloc[-250:], [0.10] * 151 + [0.06] * 99)
    # By then it has all but forgotten the days on which it knew less.
    knowing = vg.Portfolio(vg.TSMOM(20), vg.Calibrated(0.06), lag=1, buffer=0.1, cash_rate=0.02)
    unbroken = vg.backtest(vg.load(table, calendar="XNYS"), knowing)
    close(result.returns.iloc[-90:].std(), unbroken.returns.iloc[-90:].std(), 0.05)
