"""Turns a run's arrays into a labelled result, or explains why there is none."""

import numpy as np
import pandas as pd

from volgear.core.calendar import next_date
from volgear.core.errors import ShortSampleError, SimulationError, VolgearError
from volgear.core.events import event_table
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.accounting.ledger import ACCOUNTS
from volgear.engine.results.result import Result
from volgear.engine.state import NOTES, Run


def result_of(run: Run, data: MarketData) -> Result:
    """The record so far. `data` holds the rows that the run has seen."""
    ledger, rows = run.ledger, run.ledger.rows
    if rows == 0:
        raise _no_position(run)
    dates, assets = data.dates[-rows:], data.returns.columns
    tomorrow = next_date(data.dates)
    next_weights, next_forecast = run.preview(tomorrow.date())
    model_events = [event for estimate in run.decider.estimates() for event in estimate.events]
    figures = np.hstack([ledger.accounts[:rows], np.array(run.notes).reshape(rows, -1)])
    daily = pd.DataFrame(figures, dates, [*ACCOUNTS, *NOTES], copy=False)
    unscaled = np.concatenate(run.unscaled).reshape(rows, -1)
    benchmark_weights = None
    if run.benchmark is not None:
        benchmark_weights = pd.DataFrame(run.benchmark.ledger.held[:rows], dates, assets)
        daily["benchmark"] = run.benchmark.ledger.accounts[:rows, ACCOUNTS.index("net")]
    return Result(
        name=run.name,
        weights=pd.DataFrame(ledger.held[:rows].copy(), dates, assets, copy=False),
        unscaled_weights=pd.DataFrame(unscaled, dates, assets, copy=False),
        daily=daily,
        # Models that share a warm-up rule report the same events.
        events=event_table(dict.fromkeys([*run.tape.events, *model_events, *run.events])),
        last_weights=pd.Series(ledger.weights, assets, name=dates[-1]),
        next_weights=pd.Series(next_weights, assets, name=tomorrow),
        next_forecast_vol=next_forecast,
        data=data,
        settings=run.portfolio.settings(),
        benchmark_weights=benchmark_weights,
    )


def _no_position(run: Run) -> VolgearError:
    needs = _longest_wait(run)
    needed, seen = sum(needs.values()) + 1, int(run.tape.age.max())
    reasons = ", then ".join(f"{rows} for {setting}" for setting, rows in needs.items())
    opening = f"{run.name!r} never held a position"
    if needs and seen < needed:
        return ShortSampleError(
            f"{opening}: it needs {needed} rows of an asset ({reasons}, then 1 to hold), "
            f"and the longest history has {seen}"
        )
    refusals = [event for event in run.events if event.kind in ("not_held", "no_forecast")]
    cause = f"{type(run.portfolio.strategy).__name__} gave only weights of 0 or NaN"
    if refusals:
        last = refusals[-1]
        cause = last.detail if last.asset is None else f"{last.asset!r} {last.detail}"
    warm_up = f" (it needs {needed}: {reasons}, then 1 to hold)" if needs else ""
    return SimulationError(f"{opening} in {len(run.tape.dates):,} rows{warm_up}: {cause}")


def _longest_wait(run: Run) -> dict[str, int]:
    """The settings whose rows, one after another, keep the portfolio out for longest."""

    def longest(needs: dict[str, int]) -> dict[str, int]:
        return dict([max(needs.items(), key=lambda need: need[1])]) if needs else {}

    rule = run.decider.rule
    models = {
        f"{type(estimate.model).__name__}(min_history={rows})": rows
        for estimate in run.decider.estimates()
        for rows in [estimate.model.min_history]
    }
    strategy = longest(run.decider.signal.strategy.warm_up())
    chain = {**strategy, **longest(rule.warm_up() if rule else {})}
    wait = max(chain, longest(models), key=lambda needs: sum(needs.values()))
    lag = run.portfolio.lag
    return {**wait, f"lag={lag}": lag} if lag else wait
