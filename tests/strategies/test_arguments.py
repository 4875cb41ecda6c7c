import dataclasses
from functools import partial

import pytest

import volgear as vg
from markets import frame

RULE = vg.ExAnte(0.1)
GEARED = [vg.ExAnte, vg.ExPost, vg.Calibrated]
ALONE = [vg.VolScaledLong, vg.TSMOM, vg.MinimumVariance, vg.RiskParity]
MAKERS = [*ALONE, *(partial(rule, 0.1) for rule in GEARED)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vg.FixedWeights(frame(a=[1])), "TargetWeights takes a frame"),
        (lambda: vg.TargetWeights({"a": 1}), "frame must be a DataFrame"),
        (lambda: vg.VolScaledLong(0), "min_history must be at least 1"),
        (lambda: vg.TSMOM(0), "lookback must be at least 1"),
        (lambda: vg.TSMOM(sign="yes"), "sign must be a bool"),
        (lambda: vg.MinimumVariance(long_only=1), "long_only must be a bool"),
        (lambda: vg.ExPost(0.1, com=0.5), "^com must be at least 1"),
        (lambda: vg.ExPost(0.1, overlap=0), "overlap must be at least 1"),
        (lambda: vg.Calibrated(0.1, fast=15), "fast must be a RiskModel"),
        (lambda: vg.Calibrated(0.1, feedback=4.5), "feedback must be at most 4,"),
        (lambda: vg.Conditional(0.1), "rule must be a Gearing"),
        (lambda: vg.Conditional(RULE, 0.6, 0.4), r"lower \(0.6\) must not be above upper \(0.4\)"),
        (lambda: vg.Conditional(RULE, 20, 80), "lower must be at most 1,"),
        (lambda: vg.Conditional(RULE, 0.2, 80), "upper must be at most 1,"),
        (lambda: vg.Conditional(RULE, window=100), "window must be at least 260"),
        (lambda: vg.Conditional(RULE, between=-1), "between must be at least 0"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(vg.SettingError, match=message):
        make()


@pytest.mark.parametrize("rule", GEARED)
def test_a_target_in_percent_is_refused(rule):
    with pytest.raises(vg.SettingError, match=r"write 0\.1 for 10%"):
        rule(10)


@pytest.mark.parametrize("make", [*MAKERS, partial(vg.Blend, [vg.TSMOM()])])
def test_a_risk_model_is_checked(make):
    with pytest.raises(vg.SettingError, match="risk must be a RiskModel"):
        make(risk="EWMA")


@pytest.mark.parametrize("make", [*MAKERS, partial(vg.Conditional, RULE)])
def test_settings_are_values(make):
    assert len({make(), make(), dataclasses.replace(make())}) == 1
    with pytest.raises(AttributeError):
        make().risk = None


@pytest.mark.parametrize("strategy", [vg.VolScaledLong(), vg.TSMOM(), vg.Blend([vg.RiskParity()])])
def test_weights_without_a_scale_need_gearing(strategy):
    with pytest.raises(vg.SettingError, match=f"{type(strategy).__name__} has no natural scale"):
        vg.Portfolio(strategy)
