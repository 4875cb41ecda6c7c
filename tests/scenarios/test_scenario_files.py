import pandas as pd
import pytest

import volgear as vg
from commands import refuses, succeeds
from markets import simulated
from volgear.scenarios.config.scenario import Scenario

pytestmark = pytest.mark.usefixtures("undrawn")

PLAIN = """\
[data]
source = 'returns.csv'
kind = "returns"

[portfolios."Trend é"]
strategy = { type = "TSMOM", lookback = 60 }
gearing = { type = "ExAnte", target = 0.10 }
"""
MINE = """\
import numpy as np
import volgear as vg

class Tilt(vg.Strategy):
    def __init__(self, size):
        self.size = size
    def weights(self, market):
        return np.full(len(market.assets), 1 / self.size)

class Flat(vg.RiskModel):
    def estimate(self, history):
        return 1e-4 * np.eye(history.shape[1])
"""


@pytest.fixture
def write(tmp_path):
    simulated(days=200).returns.to_csv(tmp_path / "returns.csv")
    (tmp_path / "strategies.py").write_text(MINE)

    def write(text, encoding="utf-8"):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        return tmp_path / "case.toml"

    return write


def test_the_template_runs_as_it_is_and_is_never_overwritten(tmp_path):
    succeeds("init", tmp_path / "first.toml")
    assert "trend" in succeeds("run", tmp_path / "first.toml")
    assert list(vg.load_run(tmp_path / "runs" / "first")) == ["trend", "long"]
    assert "exists already" in refuses("init", tmp_path / "first.toml")


def test_a_file_sets_what_python_can(write, tmp_path):
    pd.Series({"1999-01-01": 3.0}).rename_axis("date").to_csv(
        tmp_path / "rates.csv", header=["USD"]
    )
    plan = Scenario.named(
        write(f"""{PLAIN}
[portfolios.all]
strategy = {{ type = "Blend", strategies = [{{ type = "TSMOM", lookback = 20 }}, "RiskParity"] }}
rebalance = "weekly"
lag = 1
limits = {{ max_leverage = 1 }}
costs = {{ trading_bps = {{ SIM1 = 5 }} }}
cash_rate = {{ file = "rates.csv", scale = 0.01 }}
benchmark = {{ SIM2 = 0.5 }}
[portfolios.all.gearing]
type = "Calibrated"
target = {{ 2000-01-01 = 0.1, 2000-06-01 = 0.05 }}
fast = "none"
risk = {{ type = "Shrunk", amount = 0.2, risk = {{ type = "EWMA.riskmetrics", decay = 0.97 }} }}
""")
    )
    targets = pd.Series({"2000-01-01": 0.1, "2000-06-01": 0.05})
    same = vg.Portfolio(
        vg.Blend([vg.TSMOM(20), vg.RiskParity()]),
        vg.Calibrated(targets, vg.Shrunk(vg.EWMA.riskmetrics(0.97), 0.2), fast=None),
        rebalance="weekly",
        lag=1,
        limits=vg.Limits(1),
        costs=vg.Costs({"SIM1": 5}),
        cash_rate=0.03,
        benchmark={"SIM2": 0.5},
    )
    assert vg.backtest(plan.data, plan.portfolios["all"]).daily.equals(
        vg.backtest(plan.data, same).daily
    )


def test_a_file_names_a_process_from_arch(write):
    process = '{ type = "ArchProcess", volatility = { type = "arch.EGARCH", o = 1 } }'
    text = PLAIN.replace("0.10", f'0.10, risk = {{ type = "GARCH", process = {process} }}')
    assert Scenario.named(write(text)).portfolios["Trend é"].gearing.risk.process.volatility.o == 1


def test_a_users_own_classes(write, tmp_path):
    own = PLAIN.replace('"TSMOM", lookback = 60', '"strategies.py:Tilt", size = 2')
    own = own.replace("0.10", '0.10, risk = "strategies.py:Flat"')
    (report,) = vg.run_scenario(write(own)).values()
    assert report.results["Trend é"].next_weights.tolist() == pytest.approx(
        [0.1 / (4 * 0.026) ** 0.5] * 4
    )
    line = refuses("run", write(own.replace("size = 2", "size = 0")))
    assert "strategies.py, line 8: ZeroDivisionError" in line


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_a_windows_editor(write, encoding):
    text = PLAIN.replace("\n", "\r\n").replace("returns.csv", r".\returns.csv")
    plan = Scenario.named(write(text, encoding))
    assert (list(plan.portfolios), len(plan.data.dates)) == (["Trend é"], 200)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.10", "10", ["line 7", "gearing.target", "write 0.1 for 10%"]),
        ("0.10", "10%", ["line 7", "write 0.10 for 10%"]),
        ("lookback", "lookbak", ["line 6", "'lookback'"]),
        ("60", '"60"', ["line 6", "a number of rows, or a time"]),
        ("TSMOM", "TSMON", ["line 6", "'TSMOM'"]),
        ('"returns"', '"retruns"', ["line 3", "'returns'"]),
        ("[data]", "[dta]", ["line 1", "'data'"]),
        ("returns.csv", "none.csv", ["none.csv"]),
        (", target = 0.10", "", ["line 7", "'target' is missing"]),
        ("0.10 }", '0.10 }\n[study]\nname = "gering"', ["line 9", "'gearing'"]),
    ],
)
def test_a_mistake_is_placed_before_any_work(write, tmp_path, old, new, expected):
    line = refuses("run", write(PLAIN.replace(old, new)))
    assert all(part in line for part in expected), line
    assert not (tmp_path / "runs").exists()


def test_a_study_takes_loadings_from_a_file(write, tmp_path):
    market = vg.simulate_equities(40, 15, countries=2, styles=1)
    market.data.returns.to_csv(tmp_path / "returns.csv")
    market.loadings.table.to_csv(tmp_path / "loadings.csv", index=False)
    study = '[study]\nname = "volatility-ranking"\nloadings = "loadings.csv"'
    study += "\nhistory = 12\nmin_names = 10"
    assert "direct, GARCH, 3 months" in succeeds("run", write(PLAIN.split("[port")[0] + study))
