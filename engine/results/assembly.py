"""Turns a run's arrays into a labelled result, or explains why there is none."""

import datetime as dt
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from volgear.core.calendar import after_a_holiday, next_date
from volgear.core.errors import ShortSampleError, SimulationError, VolgearError, warn
from volgear.core.events import Event, event_table, timestamp
from volgear.core.spans import Span, length_in_rows
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.accounting.forecasts import NOTES
from volgear.engine.accounting.ledger import ACCOUNTS
from volgear.engine.day import plan_day
from volgear.engine.execution.costs import KINDS
from volgear.engine.listeners import Day
from volgear.engine.results.handover import handover_of
from volgear.engine.results.result import DOUBT, Result
from volgear.engine.results.statement import statement_of
from volgear.engine.state import PortfolioState


def result_of(state: PortfolioState, data: MarketData, *, final: bool) -> Result:
    """The record so far. `data` holds the rows seen. A `final` one takes over the ledger's rows."""
    ledger, rows = state.ledger, state.ledger.rows
    if rows == 0:
        raise _no_position(state)
    dates, assets = data.dates[-rows:], data.returns.columns
    tomorrow = next_date(data.dates, state.history.exchanges)
    plan_day(state, tomorrow.date())
    _, trade, _, _, notes = state.plan
    assert notes is not None
    model_events = [event for estimate in state.estimates() for event in estimate.events]
    figures = np.hstack(
        [
            ledger.accounts[:rows],
            np.array(state.notes).reshape(rows, -1),
        ]
    )
    daily = pd.DataFrame(figures, dates, [*ACCOUNTS, *NOTES], copy=False)
    solvent = np.append(True, np.cumprod(1 + daily["net"].to_numpy()[:-1]) > 0)
    cash, own = state.cash, np.ones(rows)
    statement = statement_of(state.books, data) if state.books else None
    if statement is not None:
        capital, flows, equity = statement.money.to_numpy().T
        own = (equity - flows) / capital - daily["net"].to_numpy()
        solvent &= own > 0
    daily.insert(daily.shape[1] - 1, "cash_rate", cash.rates[-rows:] * solvent if cash else 0.0)
    if cash is not None:
        daily["cash_return"] = cash.earned[-rows:] * own * solvent
    unscaled = state.signals.record.take(np.array(state.signal_rows), axis=0)
    benchmark_weights = None
    if state.benchmark is not None:
        held = state.benchmark.ledger.held[:rows]
        benchmark_weights = pd.DataFrame(held, dates, assets, copy=True)
        daily["benchmark"] = state.benchmark.ledger.accounts[:rows, ACCOUNTS.index("net")]
    return Result(
        name=state.name,
        weights=pd.DataFrame(
            np.array(ledger.held[:rows], copy=not final), dates, assets, copy=False
        ),
        unscaled_weights=pd.DataFrame(unscaled, dates, assets, copy=False),
        daily=daily,
        # Models that share a warm-up rule report the same events.
        events=event_table(
            dict.fromkeys(
                [
                    *state.history.events,
                    *model_events,
                    *state.events,
                    *_doubts(state, data),
                    *_old_fields(state),
                ]
            )
        ),
        last_weights=pd.Series(ledger.weights.copy(), assets, name=dates[-1]),
        next_weights=pd.Series(trade.held.copy(), assets, name=tomorrow),
        next_forecast_vol=notes[NOTES.index("forecast_vol")],
        data=data,
        settings=state.portfolio.settings(),
        benchmark_weights=benchmark_weights,
        handover=handover_of(state),
        statement=statement,
    )


def _old_fields(state: PortfolioState) -> Iterator[Event]:
    """The next weights may rest on a series that has not been refreshed."""
    history = state.history
    for name, asset, age in history.quotes.overdue(len(history.dates) + 1, history.live == 1):
        detail = f"the last value of the field {name!r} is {age:,} rows old, and still stands"
        if asset is None:
            warn(f"{detail}: refresh it")
        yield Event(
            timestamp(history.date), "old_field" if asset else "warning", asset, detail, None
        )


def _doubts(state: PortfolioState, data: MarketData) -> list[Event]:
    """Whether an unknown holiday could make the last close one that trades."""
    history = state.history
    known = history.exchanges and history.exchanges.after(history.date)
    if known or state.ledger.nav <= 0 or not state.scheduler.doubts(dt.date.max):
        return []
    later = after_a_holiday(data.dates)
    if later is None or not (periods := state.scheduler.doubts(later.date())):
        return []
    detail = (
        f"no rebalance is due, but if a holiday comes next, the {periods[0]} one falls at this "
        "close. A longer backtest will book it here, and an update at the next close. Name the "
        "exchange's calendar to settle it, as in load(..., calendar='XNYS')"
    )
    return [Event(timestamp(history.date), DOUBT, None, detail, state.name)]


def last_day(state: PortfolioState) -> Day:
    """The latest day, for listeners."""
    ledger, date = state.ledger, timestamp(state.history.date)
    if not ledger.rows:
        return Day(date, state.name, state.nothing.copy(), 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
    gearing, forecast, *_ = state.notes[-len(NOTES) :]
    held, costs = ledger.held[ledger.rows - 1].copy(), sum(map(ledger.entry, KINDS))
    turnover, net = ledger.entry("turnover"), ledger.entry("net")
    return Day(date, state.name, held, gearing, forecast, turnover, costs, net, ledger.nav)


def _no_position(state: PortfolioState) -> VolgearError:
    needs = _longest_wait(state)
    needed, seen = sum(needs.values()) + 1, int(state.history.age.max())
    reasons = ", then ".join(f"{rows} for {setting}" for setting, rows in needs.items())
    opening = f"{state.name!r} never held a position"
    if needs and seen < needed:
        return ShortSampleError(
            f"{opening}: it needs {needed} rows of an asset ({reasons}, then 1 to hold), "
            f"and the longest history has {seen}"
        )
    refusals = [event for event in state.events if event.kind in ("not_held", "no_forecast")]
    cause = f"{type(state.portfolio.strategy).__name__} gave only weights of 0 or NaN"
    if any(event.kind == "invested" for event in state.events):
        settings = state.portfolio.settings()
        rules = ", ".join(f"{key}={settings[key]}" for key in ("rebalance", "lag", "trading"))
        cause = f"the strategy wanted one, but no close traded to it under {rules}"
        if state.books is not None and state.order.ideal.any():
            cause = (
                f"{state.books.funds.capital:,.0f} is too little for one lot of what the strategy "
                "wants. Give more capital or lots=None; least_capital says how much it needs"
            )
    elif refusals:
        last = refusals[-1]
        cause = last.detail if last.asset is None else f"{last.asset!r} {last.detail}"
    warm_up = f" (it needs {needed}: {reasons}, then 1 to hold)" if needs else ""
    return SimulationError(f"{opening} in {len(state.history.dates):,} rows{warm_up}: {cause}")


def _longest_wait(state: PortfolioState) -> dict[str, int]:
    """The settings whose rows, one after another, keep the portfolio out for longest."""

    def longest(needs: Mapping[str, Span]) -> dict[str, int]:
        periods = state.history.clock.periods_per_year
        rows = {name: round(length_in_rows(name, span, periods)) for name, span in needs.items()}
        return dict([max(rows.items(), key=lambda need: need[1])]) if rows else {}

    rule = state.sizer.rule
    models = {
        f"{type(estimate.model).__name__}(min_history={rows!r})": rows
        for estimate in state.estimates()
        for rows in [estimate.model.min_history]
    }
    strategy = longest(state.signals.strategy.warm_up())
    chain = {**strategy, **longest(rule.warm_up() if rule else {})}
    wait = max(chain, longest(models), key=lambda needs: sum(needs.values()))
    lag = state.portfolio.lag
    return {**wait, f"lag={lag}": lag} if lag else wait
