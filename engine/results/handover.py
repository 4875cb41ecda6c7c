"""What a run has in hand at its last close, from which a later run goes on.

It is plain JSON, with lists in the order of the assets.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from volgear.core.arrays import Floats
from volgear.engine.accounting.ledger import ASIDE
from volgear.engine.results.last_close import last_close_of
from volgear.engine.sizing.signals import Signal
from volgear.engine.sizing.sizer import Decision
from volgear.engine.state import PortfolioState


def handover_of(state: PortfolioState) -> dict[str, Any]:
    """Of a portfolio whose next day has been planned."""
    order, trade, base, _, notes = state.plan
    account = {"account": last_close_of(state)} if state.books else {}
    return account | {
        "books": [ledger.book.tolist() for ledger in state.ledgers()],
        "order": _plain(order),
        "latest": _plain(state.decision or order),
        "waiting": {str(rows): _plain(one) for rows, one in state.scheduler.waiting.items()},
        "unfilled": state.executor.unfilled.tolist(),
        "ordered": (state.opening.ordered if state.opening else state.nothing).tolist(),
        "flags": trade.flags,
        "base": None if base is None else base.tolist(),
        "notes": [float(note) for note in notes or ()],
    }


def set_aside(handover: Mapping[str, Any]) -> list[float]:
    """The positions that are out of the weights during a halt, as fractions of wealth."""
    return list(handover["books"][0][ASIDE])


def _plain(decision: Decision) -> dict[str, Any]:
    signal = decision.signal
    rows = {
        "ideal": decision.ideal,
        "base": decision.base,
        "wanted": signal.wanted,
        "unscaled": signal.unscaled,
        "unit": signal.unit,
        "away": signal.away,
    }
    figures = {key: float(getattr(decision, key)) for key in ("gearing", "volatility", "target")}
    lists = {key: row.tolist() for key, row in rows.items() if row is not None}
    return {**lists, **figures, "limited": int(decision.limited)}


def decision_from(
    plain: Mapping[str, Any], aligned: Callable[[Any], Floats], state: PortfolioState | None = None
) -> Decision:
    """A decision of a handover. `aligned` puts one of its lists in the order of today's assets."""
    rows = {key: aligned(value) for key, value in plain.items() if isinstance(value, list)}
    unscaled, base = rows["unscaled"], rows.get("base")
    away = rows["away"] == 1 if "away" in rows else None
    place = state.signals.keep(unscaled) if state else 0
    gross = float(np.abs(unscaled).sum())
    signal = Signal(rows["wanted"], unscaled, gross, base, place, False, away, rows.get("unit"))
    figures = {key: plain[key] for key in ("gearing", "volatility", "target", "limited")}
    return Decision(signal, rows["ideal"], base=base, **figures)
