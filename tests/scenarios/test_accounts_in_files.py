"""Accounts in scenario files, stored runs, updates, sweeps and reports."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import volgear as vg
from accounts import contract_rows, contracts
from commands import contents, refuses, succeeds, volgear
from markets import close
from volgear.scenarios.config.scenario import Scenario

FUND = """\
[data]
type = "futures_market"
prices = "prices.csv"
specs = "specs.csv"

[portfolios.fund]
strategy = { type = "TSMOM", lookback = 20 }
gearing = { type = "Steady", target = 0.2 }
trading = "RiskAware"
costs = ["Commission", "Spread"]
cash_rate = 0.02
account.capital = 300_000
account.lots = { SIM1 = "none" }
"""
ROWS, SPECS = contract_rows()
DAYS = contracts().dates
UNREPORTED = pytest.mark.usefixtures("unreported")


def feed(folder, days, rows=ROWS):
    rows[rows["date"] <= DAYS[days]].to_csv(folder / "prices.csv", index=False)


def start(folder, text=FUND, days=150):
    (folder / "fund.toml").write_text(text)
    SPECS.to_csv(folder / "specs.csv", index=False)
    feed(folder, days)
    vg.run_scenario(folder / "fund.toml", folder / "run")
    return folder / "run"


@UNREPORTED
@pytest.mark.parametrize("compound", ["true", "false"])
def test_updates_equal_one_backtest(tmp_path, compound):
    flows = f"{{ {DAYS[100]:%Y-%m-%d} = 5e4, {DAYS[152]:%Y-%m-%d} = -2e4 }}"
    run = start(tmp_path, f"{FUND}account.flows = {flows}\naccount.compound = {compound}")
    for days in (151, 152, 153, 156, 157, 163, -1):
        shown = vg.update_run(run).orders["fund"]
        feed(tmp_path, days)
        update = vg.update_run(run)
        close(update.results["fund"].positions.iloc[-update.new_days], shown["target"])
        assert not update.notes
    scenario = Scenario.named(tmp_path / "fund.toml")
    whole, stored = (
        vg.backtest(scenario.data, scenario.portfolios["fund"]),
        vg.load_run(run)["fund"],
    )
    for name, table in vars(whole.statement).items():
        pd.testing.assert_frame_equal(vars(stored.statement)[name], table, check_freq=False)
    close(stored.cash_returns, whole.cash_returns)
    options = {"held": {"SIM2": 3}, "equity": 1e6}
    pd.testing.assert_frame_equal(
        vg.next_orders(stored, **options), vg.next_orders(whole, **options)
    )


@UNREPORTED
def test_a_late_deposit_is_booked_and_a_new_capital_is_refused(tmp_path):
    run = start(tmp_path)
    feed(tmp_path, 152)
    (tmp_path / "fund.toml").write_text(FUND.replace("300_000", "400_000"))
    assert "goes in its flows" in refuses("update", run)
    (tmp_path / "fund.toml").write_text(FUND.partition("account")[0])
    assert "removes the account" in refuses("update", run)
    (tmp_path / "fund.toml").write_text(f"{FUND}account.flows = {{ {DAYS[140]:%Y-%m-%d} = 1e5 }}")
    flows = vg.update_run(run).results["fund"].flows
    assert flows[flows != 0].to_dict() == {DAYS[151]: 1e5}


@UNREPORTED
def test_the_command_writes_orders_for_the_brokers_positions(tmp_path):
    run, held = start(tmp_path), tmp_path / "held.csv"
    held.write_text("market,quantity,contract\nSIM2,40,203001\n")
    feed(tmp_path, -1)
    printed = succeeds("update", run, "--positions", held, "--equity", 1e6)
    expected = vg.next_orders(vg.load_run(run)["fund"], held=held, equity=1e6)
    written = pd.read_csv(run / "orders.csv", index_col="asset")
    close(written["order"], expected["order"][expected["order"] != 0])
    assert list(written.loc["SIM2", ["held", "roll_from", "old_leg"]]) == [40, 203001, -40]
    assert all(
        f"{100 * expected.attrs[key]:.2f}" in printed for key in ("risk_before", "risk_after")
    )
    facts = json.loads(succeeds("update", run, "--positions", held, "--json"))
    assert facts["portfolios"]["fund"]["orders"]["SIM2"]["held"] == 40


@UNREPORTED
def test_equity_alone_says_whose_positions_it_took_and_how_to_start_empty(tmp_path):
    run, held = start(tmp_path), tmp_path / "held.csv"
    assert "only the line asset,quantity" in succeeds("update", run, "--equity", 1e6)
    held.write_text("asset,quantity\n")
    assert "You gave no" not in succeeds("update", run, "--equity", 1e6, "--positions", held)
    written = pd.read_csv(run / "orders.csv")
    assert written["order"].any()
    close(written["order"], written["target"])


@UNREPORTED
def test_no_orders_outlast_an_error(tmp_path):
    run, held = start(tmp_path), tmp_path / "held.csv"
    before = contents(run)
    succeeds("update", run)
    assert (run / "orders.csv").exists()
    feed(tmp_path, -1, ROWS[(ROWS["market"] != "SIM3") | (ROWS["date"] < DAYS[-7])])
    held.write_text("asset,quantity\nES,1\n")
    assert "'ES', which the data lacks" in refuses("update", run, "--positions", held)
    held.write_text("asset,quantity\nSIM3,1\n")
    assert "last price of 'SIM3'" in refuses("update", run, "--positions", held)
    assert contents(run) == before
    succeeds("update", run, "--positions", held, "--skip", "SIM3")
    old = volgear("update", run, "--max-age", 0)
    assert (old.status, old.out.splitlines()[-1]) == (5, "No trades are shown: refresh the data.")
    assert not (run / "orders.csv").exists()
    (run / "orders.csv").write_text("mine")
    assert "move it away" in refuses("update", run)


@UNREPORTED
def test_a_missed_roll_and_rebalance_are_due_however_often_it_is_run(tmp_path):
    run = start(tmp_path, FUND.replace('trading = "RiskAware"', 'rebalance = "monthly"'))
    feed(tmp_path, 182)
    first, again = (vg.update_run(run, positions={"SIM2": 1}, equity=1e6) for _ in range(2))
    pd.testing.assert_frame_equal(first.orders["fund"], again.orders["fund"])
    assert not first.results["fund"].handover["account"]["due"]
    assert first.orders["fund"]["order"].ne(0).sum() > 2
    assert ",203007,True,203006,-1," in (run / "orders.csv").read_text()


def test_a_sweep_over_capital():
    fund = vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.2), account=vg.Account(1.0))
    found = vg.sweep(contracts(), fund, {"account.capital": [3e4, 1e7]}, workers=1)
    alone = vg.backtest(contracts(), replace(fund, account=vg.Account(3e4))).since(found.start)
    close(found.table["volatility"].iloc[0], vg.summary(alone)["volatility"])
    assert found.table["volatility"].diff().iloc[1] > 0.01


@pytest.mark.usefixtures("undrawn")
def test_the_report_shows_the_account():
    data = vg.with_metadata(contracts(), {"margin": dict.fromkeys(contracts().assets, 500)})
    plain = vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.2))
    results = vg.compare(data, {"ideal": plain, "real": replace(plain, account=vg.Account(1e4))})
    report = vg.backtest_report(results)
    close(report.tables["account"].at["real", "closing"], results["real"].equity.iloc[-1])
    assert {"margin_used", "least_capital", "order_history", "the_backtests_next_orders"} <= set(
        report.tables
    )
    assert "whole lots held" in report.html()
