"""A report's opening sentences, made from its numbers."""

from collections.abc import Sequence

import pandas as pd

from volgear.reports.page.formats import p_value, percent, short_percent
from volgear.reports.sections.evidence import Evidence

SIZE = 0.05  # a p-value below this rejects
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
    """Was the target hit, which portfolio did better, and can the value at risk be trusted?"""
    return [*on_targets(evidence), *on_rivals(evidence), *on_var(evidence)]


def on_rivals(evidence: Evidence) -> list[str]:
    """Each leader against its closest rival, in tightness and in Sharpe ratio."""
    sentences = []
    for gathered, claim, digits in (
        (evidence.tightness_tests, "held its target most tightly: its error over 63 rows was", 3),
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
    """Whether each target was hit: that is, whether it lies in the 90% band."""
    tests = evidence.target_tests.frame
    sentences, misses, met = [], [], []
    for name, test in tests.iterrows():
        hit = test["lower"] <= test["target"] <= test["upper"]
        verdict = "hit" if hit else "ran above" if test["lower"] > test["target"] else "ran below"
        risk = "tracking error" if name in evidence.active else "volatility"
        sentences.append(
            f"“{name}” {verdict} its {short_percent(test['target'])} target: its {risk} was "
            f"{percent(test['realised'])} a year, with a 90% band of {percent(test['lower'])} to "
            f"{percent(test['upper'])}."
        )
        if hit:
            met.append(test["realised"])
        else:
            misses.append(sentences[-1])
    if len(tests) > 1:
        count = f"{len(met) or 'None'} of the {len(tests)}" if misses else f"All {len(tests)}"
        opening = f"{'Both' if count == 'All 2' else count} portfolios hit their target."
        if len(tests) > _MOST_TOLD:
            sentences = misses[:_MOST_TOLD]
            if len(met) > 1:
                sentences.insert(
                    0,
                    f"Those that hit it ran at {percent(min(met))} to {percent(max(met))} a year, "
                    "and the target lay inside each one's 90% bootstrap band.",
                )
        sentences.insert(0, opening)
    for name, result in evidence.results.items():
        volatility = evidence.performance["volatility"][name]
        if (result.returns <= -1).any():
            sentences.append(
                f"“{name}” went bankrupt on {(result.returns <= -1).idxmax():%Y-%m-%d}."
            )
        if name in evidence.target_tests.left_out:
            sentences.append(f"“{name}” has too few rows to test against its target.")
        elif name not in evidence.geared and len(evidence.results) <= _MOST_NAMED:
            ran = f" Its volatility was {percent(volatility)} a year." if volatility >= 0 else ""
            if name in evidence.active:
                error = evidence.performance["tracking_error"][name]
                ran += f" Its tracking error was {percent(error)}." if error >= 0 else ""
            sentences.append(f"“{name}” has no volatility target.{ran}")
    return sentences


def on_var(evidence: Evidence, level: float = 0.01) -> list[str]:
    """Whether each method's value at risk is breached as often as it claims, and at random."""
    if evidence.var_tests.frame.empty:
        return ["The sample is too short to test the value at risk."]
    sentences = []
    at_level = evidence.var_tests.frame.xs(level, level="level")
    for method, tests in pd.DataFrame(at_level).groupby("method", sort=False):
        rates = dict.fromkeys(map(percent, tests["breach_rate"].agg(["min", "max"])))
        wrong = tests[tests["kupiec_p"] < SIZE]
        clustered = tests[(tests["kupiec_p"] >= SIZE) & (tests["independence_p"] < SIZE)]
        verdict = "which is in line with its level"
        if len(wrong):
            high = wrong["breach_rate"] > level
            way = (
                "too often"
                if high.all()
                else "too often or too seldom"
                if high.any()
                else "too seldom"
            )
            verdict = f"{way} to trust{_for(wrong, len(tests))}"
        if len(clustered):
            verdict += f"; the breaches come in clusters{_for(clustered, len(tests))}"
        sentences.append(
            f"The {short_percent(level)} value at risk by the {method} method was breached on "
            f"{' to '.join(rates)} of days, {verdict}."
        )
    return sentences


def _for(some: pd.DataFrame, total: int) -> str:
    names = [f"“{name}”" for name in some.index.get_level_values("portfolio")]
    return "" if len(some) == total else f" for {listed(names)}"
