import numpy as np
import pandas as pd
import pytest
from arch.univariate import EGARCH, StudentsT

import volgear as vg
from markets import simulated
from volgear.riskmodels.conformance import awkward_returns


class Uncorrelated(vg.RiskModel):
    def estimate(self, history):
        return np.diag(np.nan_to_num(np.fmax.reduce(history[-100:] ** 2)))


def loadings():
    assets = awkward_returns().columns
    rows = pd.DataFrame({"asset": assets, "market_cap": range(1, 7), "industry": list("aabbab")})
    dates = pd.date_range("2019-12-31", periods=28, freq="ME")
    return vg.Loadings(
        pd.concat(rows.assign(date=d, value=np.cos(rows.index + d.month)) for d in dates)
    )


MODELS = [
    vg.EWMA(),
    vg.EWMA.riskmetrics(),
    vg.Rolling(120),
    vg.GARCH(),
    vg.GARCH(vg.Rolling(200), process="gjr"),
    vg.GARCH("constant"),
    vg.DCC(),
    vg.DCC(method="composite"),
    vg.OGARCH(),
    vg.OGARCH(2),
    vg.Shrunk(vg.Rolling(120)),
    vg.Shrunk(vg.EWMA(), 0.3),
    vg.Repaired(Uncorrelated()),
    vg.Clipped(vg.EWMA(), 3),
    vg.Clipped(vg.Rolling(120)),
    vg.Realised(120),
    vg.Highest(vg.EWMA(), vg.Rolling(120)),
    vg.FactorModel(loadings()),
    vg.SensitivityGARCH(refit=130),
]


@pytest.mark.filterwarnings("ignore:. companies with a cap")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_model_conforms_and_holds_a_target(model):
    vg.check_risk_model(model)
    data = vg.MarketData(awkward_returns(), 260)
    result = vg.backtest(data, vg.Portfolio(vg.VolScaledLong(60), vg.ExAnte(0.10, model)))
    assert not result.weights["constant"].any()
    # The toy model is biased on purpose, and five unlike assets are too few for four factors.
    if not isinstance(model, vg.Repaired | vg.FactorModel):
        assert 0.08 < vg.summary(result)["volatility"] < 0.135


def test_an_arch_process_conforms():
    model = vg.GARCH(process=vg.ArchProcess(EGARCH(), StudentsT()), min_history=300, refit=300)
    vg.check_risk_model(model, simulated(2, 330, alpha=0.15, beta=0.8), tolerance=0.01)


class Indefinite(vg.RiskModel):
    def estimate(self, history):
        return 1e-4 * (1.9 * np.eye(history.shape[1]) - 0.9)


class FirstIsRiskier(Uncorrelated):
    def estimate(self, history):
        return super().estimate(history) * np.arange(history.shape[1], 0, -1)


class Remembers(Uncorrelated):
    worst = 0.0

    def estimate(self, history):
        Remembers.worst = max(Remembers.worst, np.nanmax(history) ** 2)
        return super().estimate(history) + Remembers.worst


@pytest.mark.parametrize(
    ("model", "check"),
    [
        (Indefinite(), "valid matrices"),
        (Indefinite(), "units"),
        (FirstIsRiskier(), "asset order"),
        (Remembers(), "no look-ahead"),
    ],
)
def test_a_faulty_model_fails_by_name(model, check):
    with pytest.raises(vg.SimulationError, match=check):
        vg.check_risk_model(model, simulated(3, 150))
