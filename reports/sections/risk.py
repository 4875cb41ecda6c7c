"""The sections that test a portfolio's risk against what was aimed at and forecast."""

from collections.abc import Mapping

from volgear import analyzers
from volgear.engine.results.result import Result
from volgear.reports.figures import of_results
from volgear.reports.page.blocks import Block, Section, Table, charts_of_each
from volgear.reports.page.formats import PERCENT, PERCENT_1, Column, Fixed
from volgear.reports.sections.evidence import Evidence, Gathered, gather

VAR_STATISTICS = ("kupiec", "independence", "conditional_coverage", "dq", "zone_probability")
VAR_NOTE = (
    "A sound forecast is breached on a share of days equal to its level; the percentiles are a "
    "bootstrap band for that share. A p-value below 0.05 rejects: Kupiec's test for the share, "
    "independence for breaches on consecutive days, conditional coverage for both, and DQ for "
    "breaches that could have been foreseen. The Basel zone is that of the last 250 days."
)
_TARGET_NOTE = (
    "A p-value below 0.05 shows a miss. A higher one does not show a hit: the long-run volatility "
    "could still be off by the largest miss not ruled out. The test cannot tell where that is over "
    "a fifth of the target. The percentiles are a 90% band, which allows for clusters and feedback."
)
LOSS_NOTE = (
    "Target loss scores each day's risk: the mean of z² − log z² − 1, with z the return over the "
    "day's target. Nothing beats the true risk on it. Its level is mostly noise (1.27 for normal "
    "returns on target), so only gaps between rules on one strategy matter."
)
_LOSS_TEST_NOTE = (
    "A paired Newey-West test of the lowest loss against each other one: a t below −2 is unlikely "
    "to be luck."
)
_ERROR_NOTE = (
    "The other aim, a realised window: the root mean square of (volatility over so many days / "
    "target − 1). Normal returns that are exactly on target score 0.15, 0.09 and 0.04 from "
    "sampling noise. Feedback can score less by making up for a loud month with a quiet one, "
    "which makes each day's risk less steady."
)
_TIGHTNESS_NOTE = (
    "A paired bootstrap of the lowest target error over 63 days against each other one. "
    "A p-value below 0.05 means that the gap is unlikely to be luck."
)


def _paired(figure: str) -> dict[str, Column]:
    headings = {
        "first": f"Leader's {figure}",
        "second": f"Other's {figure}",
        "difference": "Difference",
        "lower": "5th percentile",
        "upper": "95th percentile",
    }
    return {key: Column(heading, Fixed(3)) for key, heading in headings.items()}


def volatility(evidence: Evidence) -> Section:
    """The target test, and volatility over time."""
    results = evidence.results
    active = " With a benchmark, this is the tracking error." if evidence.active else ""
    regime_note = (
        "The days are cut into thirds by how volatile the assets had lately been. "
        f"{'A good rule gives the target in all three.' * bool(evidence.geared)}{active}"
    )
    by_regime = _realised(gather(results, analyzers.volatility_by_regime), 1)
    by_year = _realised(gather(results, analyzers.volatility_by_year), 0)
    return Section(
        "Volatility against target" if evidence.geared else "Volatility",
        [
            *evidence.target_tests.blocks(
                "Target test", _TARGET_NOTE + active, hidden=["block_length"]
            ),
            *_losses(evidence),
            *evidence.target_errors.blocks("Target error", _ERROR_NOTE),
            *evidence.tightness_tests.blocks(
                "Target error tests", _TIGHTNESS_NOTE, columns=_paired("error")
            ),
            *by_regime.blocks("Volatility by regime (% a year)", regime_note, every=PERCENT),
            *by_year.blocks("Volatility by year (% a year)", active.strip(), every=PERCENT_1),
        ],
    )


def _losses(evidence: Evidence) -> list[Block]:
    if "target_loss" not in evidence.performance:
        return []
    both = evidence.performance.filter(["target_loss", "target_error"]).dropna(how="all")
    return [
        Table("Target loss", both, LOSS_NOTE),
        *evidence.loss_tests.blocks("Target loss tests", _LOSS_TEST_NOTE, columns=_paired("loss")),
    ]


def _realised(gathered: Gathered, across: int) -> Gathered:
    """The realised figures alone, with one level of the index as columns."""
    if gathered.frame.empty:
        return gathered
    realised = gathered.frame["realised"]
    order = [realised.index.get_level_values(level).unique() for level in (1 - across, across)]
    table = realised.unstack(across).reindex(index=order[0], columns=order[1])
    return Gathered(table.sort_index() if across == 0 else table, gathered.left_out)


def value_at_risk(evidence: Evidence, featured: Mapping[str, Result]) -> Section:
    """Breaches of the forecasts for the weights held."""
    note = (
        "“normal” is a normal quantile of the forecast volatility. “filtered” takes the quantile "
        f"from the last 1,000 returns, each divided by its own forecast. {VAR_NOTE}"
    )
    shortfall = evidence.by_method(analyzers.es_backtest, levels=0.025, draws=4000)
    shortfall_note = (
        "Acerbi and Szekely's test of the mean loss beyond the value at risk. Z is near 0 if the "
        "forecasts are right. Below the threshold, the losses were larger or more frequent."
    )
    return Section(
        "Value at risk",
        [
            *evidence.var_tests.blocks("VaR breaches", note, hidden=VAR_STATISTICS),
            *charts_of_each("Returns and value at risk", featured, of_results.var),
            *shortfall.blocks("Expected shortfall test", shortfall_note),
        ],
    )
