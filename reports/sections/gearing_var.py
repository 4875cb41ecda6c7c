"""The gearing study's sections on value at risk."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeAlias

import pandas as pd

from volgear import analyzers
from volgear.analyzers.risk.var_methods import WINDOWS as VAR_WINDOWS
from volgear.engine.results.result import Result
from volgear.reports import gearing_figures
from volgear.reports.page.blocks import Section, chart
from volgear.reports.sections import risk
from volgear.reports.sections.evidence import gather

Pairs: TypeAlias = Mapping[str, Sequence[Result]]  # by strategy: its ex-ante and ex-post results
_HISTORICAL = (
    "ex_post_historical",
    "quantile_sum",
    "quantile_sum_signed",
    "historical",
    "filtered",
)


def geared_var(plain: Pairs, seed: int) -> Section:
    """The VaR of today's weights on past returns, beside that of the fund's own history."""
    window = VAR_WINDOWS["historical"]
    cases = {
        (one.name, method): (one, method)
        for pair in plain.values()
        for one in pair
        for method in ("historical", "ex_post_historical")
    }
    tests = gather(
        cases,
        lambda case: analyzers.var_backtest(case[0], case[1], 0.01, window=window, seed=seed),
        ("portfolio", "method"),
    )
    note = (
        "For the geared fund. “historical” puts today's weights on the last 260 days' returns, and "
        "“ex_post_historical” takes the fund's own last 260 returns. Gearing keeps its own history "
        "near the target, while today's weights may have been far riskier or safer on those days."
    )
    charts = [
        chart(
            f"Two histories: {strategy}",
            partial(gearing_figures.two_histories, pair[0], window),
            "For the ex-ante fund. Below is the day on which the two forecasts differed most.",
        )
        for strategy, pair in plain.items()
    ]
    blocks = tests.blocks("Geared VaR breaches", note, hidden=risk.VAR_STATISTICS)
    return Section("Today's weights or the fund's history", [*blocks, *charts])


def unscaled_var(by_rule: Mapping[str, Mapping[str, Result]], plain: Pairs, seed: int) -> Section:
    """Breaches of each kind of forecast, for the strategies before gearing."""

    def test(case: tuple[Result, str]) -> pd.DataFrame:
        return analyzers.var_backtest(
            *case, unscaled=True, window=VAR_WINDOWS.get(case[1]), seed=seed
        )

    normal = {(s, rule): (one, "normal") for s, r in by_rule.items() for rule, one in r.items()}
    historical = {(s, m): (pair[0], m) for s, pair in plain.items() for m in _HISTORICAL}
    parametric_note = (
        "A normal quantile of each rule's forecast for the strategy's weights before gearing. "
        f"{risk.VAR_NOTE}"
    )
    historical_note = (
        "“ex_post_historical” uses the portfolio's own last 260 returns, “historical” today's "
        "weights on the last 260 days, and “filtered” past returns rescaled by their forecasts. "
        "Do not use “quantile_sum”, which adds up weight × each asset's lower quantile: it is kept "
        "to show a sign error in the literature, since a short position gains in that tail. "
        "“quantile_sum_signed” mends the sign, and is then far too cautious, because adding "
        "quantiles ignores diversification."
    )
    hidden = risk.VAR_STATISTICS
    charts = [
        chart(
            f"Value at risk and leverage: {strategy}",
            partial(gearing_figures.unscaled_var, pair),
            "Each rule's 1% normal VaR of the weights before gearing, and the leverage it led to.",
        )
        for strategy, pair in plain.items()
    ]
    return Section(
        "Value at risk before gearing",
        [
            *gather(normal, test, ("strategy", "rule")).blocks(
                "Parametric VaR breaches", parametric_note, hidden=hidden
            ),
            *gather(historical, test, ("strategy", "method")).blocks(
                "Non-parametric VaR breaches", historical_note, hidden=hidden
            ),
            *charts,
        ],
    )
