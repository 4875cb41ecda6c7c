import pandas as pd
import pytest

import volgear as vg
from commands import refuses, succeeds
from markets import close, simulated
from processes import process, wait_for

TREND = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10))
GRID = {"strategy.lookback": [20, 90], "gearing.target": [0.05, 0.1], "costs.trading_bps": [0, 5]}
SCENARIO = """\
data = { type = "simulate_market", assets = 3, days = 300 }
[portfolios.slow]
strategy = { type = "slow.py:Slow", pause = 0 }
gearing = { type = "ExAnte", target = 0.10 }
[sweep]
workers = 1
grid = { strategy.pause = [0, 1], gearing.risk.type = ["EWMA", "Rolling"], lag = [0, 1] }
"""
SLOW = """\
import os, time
import volgear as vg

class Slow(vg.Strategy):
    def __init__(self, pause):
        self.pause = pause
    def weights(self, market):
        rolling = any(type(one.model) is vg.Rolling for one in market.estimates)
        if rolling and market.age[0] == 200 and os.path.exists("stall"):
            time.sleep(600)
        return [1, self.pause, 0]
"""


def test_each_cell_is_a_backtest_on_the_common_dates():
    found = vg.sweep(simulated(), TREND, GRID)
    cell = vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.1), costs=vg.Costs(5))
    expected = vg.summary(vg.backtest(simulated(), cell).since(simulated().dates[90]))
    close(found.table.loc[3, expected.index], expected)
    assert found.table.equals(vg.sweep(simulated(), TREND, GRID, workers=2).table)
    guards = found.report().tables["overfitting"]["value"]
    assert guards.iloc[1:3].between(0, 1).all()
    assert "Sharpe ratio" in found.report().figures


def test_a_failing_cell_is_recorded_and_the_rest_go_on():
    table = vg.sweep(simulated(), TREND, {"strategy.lookback": [20, 5000, -1, 40]}).table
    assert list(table["sharpe"].notna()) == [True, False, False, True]
    assert "needs 5001 rows" in table["error"][1]
    with pytest.raises(vg.SettingError, match="Did you mean 'lookback'"):
        vg.sweep(simulated(), TREND, {"strategy.lookbak": [20]})


@pytest.mark.usefixtures("undrawn")
def test_a_killed_sweep_resumes(tmp_path, caplog):
    for name, text in {"case.toml": SCENARIO, "slow.py": SLOW, "stall": ""}.items():
        (tmp_path / name).write_text(text)
    with process("volgear", "sweep", "case.toml", "--out", "killed", cwd=tmp_path):
        wait_for(
            lambda: any(p.read_text().endswith("}}}") for p in tmp_path.glob("killed/*.jsonl"))
        )
    assert not (tmp_path / "killed" / "sweep.csv").exists()
    succeeds("sweep", tmp_path / "case.toml", "--out", tmp_path / "killed")
    assert "Resuming from 4 finished cells" in caplog.text
    assert not list(tmp_path.glob("killed/*.jsonl"))
    succeeds("sweep", tmp_path / "case.toml", "--out", tmp_path / "whole")
    killed, whole = (pd.read_csv(tmp_path / name / "sweep.csv") for name in ("killed", "whole"))
    assert killed.equals(whole)
    (tmp_path / "case.toml").write_text(SCENARIO.replace("lag", "lags"))
    assert "line 7" in refuses("sweep", tmp_path / "case.toml")
