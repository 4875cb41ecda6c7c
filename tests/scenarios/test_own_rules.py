"""A user's rules and costs, from scenario files and in sweeps."""

import pandas as pd
import pytest

import volgear as vg
from commands import refuses, succeeds
from markets import close, frame, still
from volgear.scenarios.config.scenario import Scenario
from volgear.scenarios.config.user_code import load_name

pytestmark = pytest.mark.usefixtures("undrawn")

RULES = """\
import volgear as vg

class Every(vg.RebalanceRule):
    def __init__(self, rows=2):
        self.rows = rows
    def due(self, market, ideal):
        return len(market.history()) % self.rows == 0

class Part(vg.TradingRule):
    def __init__(self, share):
        self.share = share
    def trade(self, market, ideal):
        return market.weights + self.share * (ideal - market.weights)

class Ticket(vg.CostModel):
    def __init__(self, fee):
        self.fee = fee
    def trading_cost(self, market, trades):
        return self.fee
"""
SCENARIO = """\
data = { source = "flat.csv", kind = "returns" }

[portfolios.mine]
strategy = { type = "FixedWeights", weights = { a = 0.8 } }
rebalance = "rules.py:Every"
trading = { type = "rules.py:Part", share = 0.5 }
costs = [{ trading_bps = 0 }, { type = "rules.py:Ticket", fee = 0.0 }]

[sweep.grid]
rebalance.rows = [2, 4]
"costs.1.fee" = [0.0, 0.001]
"""


@pytest.fixture
def folder(tmp_path):
    frame(a=[0] * 4).to_csv(tmp_path / "flat.csv")
    (tmp_path / "rules.py").write_text(RULES)
    (tmp_path / "s.toml").write_text(SCENARIO)
    return tmp_path


def test_a_scenario_file_runs_them(folder):
    succeeds("run", folder / "s.toml", "--out", folder / "run")
    close(vg.load_run(folder / "run")["mine"].weights["a"], [0.4, 0.4, 0.6, 0.6])


def test_a_scenario_file_sweeps_them(folder):
    succeeds("sweep", folder / "s.toml", "--out", folder / "sweep")
    (table,) = (
        t
        for f in (folder / "sweep").glob("*.csv")
        if len(t := pd.read_csv(f)) == 4 and "costs" in t
    )
    table = table.sort_values(["rebalance.rows", "costs.1.fee"])
    close(table["costs"], [0, 0.002 * 65, 0, 0.001 * 65])  # two trades or one, in 4 of 260 rows


def test_python_sweeps_them_on_other_processes(folder):
    every, part, ticket = (load_name(folder / "rules.py", n) for n in ("Every", "Part", "Ticket"))
    rules = {"rebalance": every(), "trading": part(1), "costs": [vg.Costs(), ticket(0)]}
    portfolio = vg.Portfolio(vg.FixedWeights({"a": 0.8}), **rules)
    found = vg.sweep(
        still(4), portfolio, {"trading.share": [0.5, 0.25], "costs.1.fee": [0.0] * 9}, workers=2
    )
    close(found.table["turnover"], [0.6 * 65] * 9 + [0.35 * 65] * 9)
    with pytest.raises(vg.SettingError, match=r"costs\.0 to costs\.1"):
        vg.sweep(still(4), portfolio, {"costs.fee": [0.0]})


def built(folder, lines):
    text = f'[portfolios.p]\nstrategy = {{ type = "FixedWeights", weights = {{ a = 1 }} }}\n{lines}'
    return Scenario("s.toml", text, folder, {}).portfolios["p"]


def test_the_built_in_ones_can_be_named(folder):
    portfolio = built(
        folder,
        'rebalance = { type = "Schedule", period = "weekly" }\n'
        'trading = { type = "Buffer", size = 0.2 }\n'
        'costs = { type = "Costs", trading_bps = 3 }\nbenchmark = "none"',
    )
    rules = portfolio.rebalance, portfolio.trading, portfolio.costs, portfolio.benchmark
    assert rules == (vg.Schedule("weekly"), vg.Buffer(0.2), vg.Costs(3), None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rules.py:Every", "rules.py:Ticket", "subclass of volgear.RebalanceRule"),
        ("rules.py:Part", "Bufer", "Did you mean 'Buffer'"),
        ("trading_bps", "trading_bp", "Did you mean 'trading_bps'"),
        ("costs.1.fee", "costs.2.fee", "costs.0 to costs.1"),
    ],
)
def test_mistakes_are_named(folder, old, new, message):
    (folder / "s.toml").write_text(SCENARIO.replace(old, new))
    assert message in refuses("sweep", folder / "s.toml", "--out", folder / "sweep")


ANNOTATED = """\
{future}
from typing import TYPE_CHECKING, Optional
import pandas as pd
import volgear as vg
if TYPE_CHECKING:
    from pathlib import Path
    from elsewhere import Unknown

class Mine(vg.Strategy):
    def __init__(
        self, risk: Optional[vg.RiskModel], levels: "pd.Series[float] | Unknown", file: "Path",
        parts: list["vg.Strategy"], word: "a RiskModel's name", off: int | None,
    ):
        self.given = risk, levels, file, parts, word, off
    def weights(self, market): ...
"""


@pytest.mark.parametrize("future", ["", "from __future__ import annotations"])
def test_a_users_annotations_say_what_to_build(folder, future):
    (folder / "mine.py").write_text(ANNOTATED.format(future=future))
    text = """[portfolios.p.strategy]
type = "mine.py:Mine"
risk = "EWMA"
levels = { 2024-01-01 = 2 }
file = "x.csv"
parts = ["TSMOM"]
word = "EWMA"
off = "none"
"""
    risk, levels, *rest = Scenario("s.toml", text, folder, {}).portfolios["p"].strategy.given
    assert (risk, levels.to_dict()) == (vg.EWMA(), {"2024-01-01": 2})
    assert rest == [folder / "x.csv", [vg.TSMOM()], "EWMA", None]


def test_a_sweep_refuses_to_convert_an_argument_twice():
    class Spread(vg.CostModel):
        def __init__(self, bps=10, times=1):
            self.bps, self.times = bps / 1e4, times

        def trading_cost(self, market, trades): ...

    portfolio = vg.Portfolio(vg.FixedWeights({"a": 1}), costs=Spread())
    with pytest.raises(vg.SettingError, match="changes its argument 'bps'"):
        vg.sweep(still(4), portfolio, {"costs.times": [1, 2]})
