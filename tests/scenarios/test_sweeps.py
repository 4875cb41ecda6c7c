import contextlib
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import volgear as vg
from commands import refuses, succeeds
from markets import close, simulated
from volgear.scenarios import jobs
from volgear.scenarios.sweeps import cells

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


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@contextlib.contextmanager
def process(*arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **quiet, **options) as one:
        try:
            yield one
        finally:
            one.kill()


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


def test_finished_cells_are_reused_only_for_the_same_data_and_settings(tmp_path, monkeypatch):
    runs, summaries = [], cells.summaries
    monkeypatch.setattr(cells, "summaries", lambda *given: runs.append(1) or summaries(*given))
    other = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10), lag=1)
    cases = [(0, TREND), (0, TREND), (1, TREND), (0, other)]
    counts = []
    for seed, portfolio in cases:
        vg.sweep(simulated(days=300, seed=seed), portfolio, {"buffer": [0, 0.1]}, folder=tmp_path)
        counts.append(len(runs))
    assert counts == [1, 1, 2, 3]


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
    succeeds("sweep", tmp_path / "case.toml", "--out", tmp_path / "whole")
    killed, whole = (pd.read_csv(tmp_path / name / "sweep.csv") for name in ("killed", "whole"))
    assert killed.equals(whole)
    (tmp_path / "case.toml").write_text(SCENARIO.replace("lag", "lags"))
    assert "line 7" in refuses("sweep", tmp_path / "case.toml")


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker_gives_the_serial_table(tmp_path, monkeypatch):
    from distributed import Client

    sent, packed = [], jobs._packed
    monkeypatch.setattr(jobs, "_packed", lambda value: sent.append(type(value)) or packed(value))

    class Stalls(vg.TSMOM):
        """The first worker to reach the middle of a run says who it is, and hangs."""

        def weights(self, market):
            import os

            if market.age[0] == 200:
                with contextlib.suppress(FileExistsError):
                    (tmp_path / "victim").symlink_to(str(os.getpid()))
                    time.sleep(600)
            return super().weights(market)

    grid = {"gearing.risk": [vg.EWMA(com) for com in (10, 20, 30, 40)], "buffer": [0, 0.1]}
    portfolio = vg.Portfolio(Stalls(60), vg.ExAnte(0.1))
    place = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    place += ("--scheduler-file", tmp_path / "scheduler.json")
    worker = ("distributed.cli.dask_worker", *place, "--nthreads", 1, "--no-nanny")
    with (
        process("distributed.cli.dask_scheduler", *place, "--port", 0),
        process(*worker, cwd=tmp_path) as first,
        process(*worker, cwd=tmp_path) as second,
        Client(scheduler_file=place[-1], timeout=120) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        options = {"client": client.scheduler.address}
        running = ThreadPoolExecutor(1).submit(vg.sweep, simulated(), portfolio, grid, **options)
        wait_for((tmp_path / "victim").is_symlink)
        # The worst case: Dask has dropped the idle worker's spare copy of the data.
        wait_for(lambda: all(len(holders) <= 1 for holders in client.who_has().values()))
        {first.pid: first, second.pid: second}[int((tmp_path / "victim").readlink().name)].kill()
        found = running.result(180)
        assert len(client.nthreads()) == 1
    assert found.table["error"].isna().all()
    assert found.table.equals(vg.sweep(simulated(), portfolio, grid, workers=1).table)
    assert sent.count(vg.MarketData) == 1, "the warm-up and the run share one copy of the data"
