"""A report's opening sentences, made from its numbers."""

import math
from collections.abc import Sequence

import pandas as pd

from volgear.analyzers.inference.target_test import SIZE
from volgear.engine.results.result import Result, Series
from volgear.reports.page.formats import p_value, percent, short_percent
from volgear.reports.sections.evidence import Evidence

_MOST_NAMED, _MOST_TOLD = 6, 4


def listed(items: Sequence[str]) -> str:
    """Items as a phrase, of which only the first few are named."""
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def significance(p: float) -> str:
    """What a p-value says of a gap, to end a sentence about it."""
    verdict = "is significant" if p < SIZE else "could be luck"
    return f"{verdict} (p = {p_value(p)})".replace("= <", "< ")


def answer(evidence: Evidence) -> list[str]:
    """Was the target missed, which portfolio did better, and can the value at risk be trusted?"""
    return [*on_targets(evidence), *on_rivals(evidence), *on_var(evidence)]


def on_rivals(evidence: Evidence) -> list[str]:
    """Each leader against its closest rival, in each aim of risk and in Sharpe ratio."""
    sentences = []
    for gathered, claim, digits in (
        (evidence.loss_tests, "held each day's risk nearest its target: its target loss was", 3),
        (evidence.tightness_tests, "came nearest over windows of 63 days: its target error was", 3),
        (evidence.sharpe_tests, "had the highest Sharpe ratio:", 2),
    ):
        if gathered.frame.empty:
            continue
        for test in gathered.frame.reset_index().drop_duplicates("leader").to_dict("records"):
            gap = significance(test["p_value"])
            sentences.append(
                f"“{test['leader']}” {claim} {test['first']:z.{digits}f}, against "
                f"{test['second']:z.{digits}f} for “{test['against']}”. The gap {gap}."
            )
    return sentences


def on_targets(evidence: Evidence) -> list[str]:
    """Which targets were missed, and for the others how large a miss the sample could hide."""
    tests = evidence.target_tests.frame
    sentences = [] if tests.empty else _on_tests(tests, evidence)
    ruined = bankruptcies(evidence)
    for name in evidence.results:
        volatility = evidence.performance["volatility"][name]
        if name in ruined:
            sentences.append(f"{ruined[name]}.")
        if name in evidence.target_tests.left_out:
            sentences.append(f"“{name}” has too few days to test against its target.")
        elif name not in evidence.geared and len(evidence.results) <= _MOST_NAMED:
            ran = f" Its volatility was {percent(volatility)} a year." if volatility >= 0 else ""
            if name in evidence.active:
                error = evidence.performance["tracking_error"][name]
                ran += f" Its tracking error was {percent(error)}." if error >= 0 else ""
            sentences.append(f"“{name}” has no volatility target.{ran}")
    return sentences


def bankruptcies(evidence: Evidence) -> dict[str, str]:
    """A clause for each portfolio that lost everything."""
    ruined = {
        name: one.equity <= 0 if one.statement else one.returns <= -1
        for name, one in evidence.results.items()
    }
    return {
        k: f"“{k}” went bankrupt on {on.idxmax():%Y-%m-%d}" for k, on in ruined.items() if on.any()
    }


def missed_count(tests: pd.DataFrame) -> str:
    """How many of several portfolios missed their targets."""
    missed, unclear = (tests["p_value"] < SIZE).sum(), (tests["conclusive"] == 0).sum()
    opening = f"{missed or 'None'} of the {len(tests)} portfolios clearly missed the target"
    return opening + (f", and for {unclear} the sample cannot tell." if unclear else ".")


def _on_tests(tests: pd.DataFrame, evidence: Evidence) -> list[str]:
    each = {
        name: _on_one(str(name), test, evidence.results[str(name)])
        for name, test in tests.iterrows()
    }
    if len(tests) == 1:
        return [*each.values()]
    missed, opening = tests["p_value"] < SIZE, missed_count(tests)
    if len(tests) <= _MOST_TOLD:
        return [opening, *each.values()]
    sentences = [opening, *(each[name] for name in tests.index[missed][:_MOST_TOLD])]
    if len(rest := tests[~missed]):
        ran = dict.fromkeys(map(percent, rest["realised"].agg(["min", "max"])))
        sentences.append(
            f"Those with no clear miss ran at {' to '.join(ran)} a year, and "
            f"{_hidden(rest['largest_miss'].max())}."
        )
    return sentences


def _on_one(name: str, test: Series, result: Result) -> str:
    active = result.benchmark_weights is not None
    target = f"its {short_percent(test['target'])} target"
    ran = (
        f"its {'tracking error' if active else 'volatility'} was {percent(test['realised'])} a year"
    )
    if test["p_value"] < SIZE:
        way = "above" if test["realised"] > test["target"] else "below"
        band = f"{percent(test['lower'])} to {percent(test['upper'])}".replace("inf%", "any height")
        bound = result.binding_limits.any(axis=1).mean()
        cause = f" A limit cut its weights on {percent(bound, 0)} of days." * bool(
            way == "below" and bound > 0.1
        )
        kept = result.daily["geared_vol"].sum() / (result.gearing * result.unscaled_vol).sum()
        if way == "below" and result.statement is not None and kept < 0.9:
            cause += (
                f" Its whole lots held {percent(kept, 0)} of the risk that it aimed at: more "
                "capital, or RiskAware trading, would hold more."
            )
        return f"“{name}” ran {way} {target}: {ran}, with a 90% band of {band}.{cause}"
    verdict = (
        f"“{name}” shows no miss of"
        if test["conclusive"]
        else f"The sample cannot tell whether “{name}” met"
    )
    return f"{verdict} {target}: {ran}, and {_hidden(test['largest_miss'])}."


def _hidden(miss: float) -> str:
    size = f"up to {100 * miss:.2f} points" if miss < math.inf else "any size"
    return f"a miss of {size} could be hidden"


def on_var(evidence: Evidence, level: float = 0.01) -> list[str]:
    """Whether each method's value at risk is breached as often as it claims, and at random."""
    if evidence.var_tests.frame.empty:
        return ["The sample is too short to test the value at risk."]
    sentences = []
    at_level = evidence.var_tests.frame.xs(level, level="level")
    for method, tests in pd.DataFrame(at_level).groupby("method", sort=False):
        rates = dict.fromkeys(map(percent, tests["breach_rate"].agg(["min", "max"])))
        wrong, clustered = (tests[tests[p] < SIZE] for p in ("kupiec_p", "independence_p"))
        faults = []
        if len(wrong):
            ways = sorted(
                {"too often" if rate > level else "too seldom" for rate in wrong["breach_rate"]}
            )
            faults.append(f"it is breached {' or '.join(ways)}{_for(wrong, len(tests))}")
        if len(clustered):
            faults.append(f"its breaches come in clusters{_for(clustered, len(tests))}")
        verdict = "Neither that rate nor the independence of the breaches is rejected"
        if faults:
            verdict = f"It fails: {'; '.join(faults)}"
        sentences.append(
            f"The {short_percent(level)} value at risk by the {method} method was breached on "
            f"{' to '.join(rates)} of days. {verdict}."
        )
    return sentences


def _for(some: pd.DataFrame, total: int) -> str:
    names = [f"“{name}”" for name in some.index.get_level_values("portfolio")]
    return "" if len(some) == total else f" for {listed(names)}"
