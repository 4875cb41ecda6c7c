"""A worker's share of a sweep: some cells on one clock."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from volgear import analyzers
from volgear.analyzers.inference.overfitting import block_moments
from volgear.analyzers.performance.cash import cash_returns
from volgear.analyzers.performance.summary import shape
from volgear.analyzers.samples import sample_of
from volgear.core.errors import ShortSampleError, VolgearError
from volgear.datafeeds import MarketData
from volgear.engine import Portfolio, Result
from volgear.engine.backtests import first_positions, simulate
from volgear.scenarios.config.user_code import blame
from volgear.scenarios.runs.fingerprints import fingerprint
from volgear.scenarios.sweeps.grids import risk_models

Cell: TypeAlias = dict[str, Any]  # "figures" and "moments", or else "error"; plain JSON

_Answer = TypeVar("_Answer")
_MOST_CELLS = 16
_MOST_VALUES = 8_000_000  # rows × assets × cells on one clock, which bounds a worker's memory


def batches(portfolios: Mapping[int, Portfolio], data: MarketData) -> list[dict[int, Portfolio]]:
    """Cells that share their risk models go together, so that each model is updated once.

    So do cells with the same strategy, whose answers can then be shared too.
    """
    size = max(min(_MOST_CELLS, _MOST_VALUES // data.returns.size), 1)
    kinds: dict[str, list[int]] = {}
    known: dict[int, str] = {}
    for number, portfolio in sorted(portfolios.items(), key=lambda item: repr(item[1].strategy)):
        models = risk_models(portfolio)
        known |= {id(model): fingerprint(model) for model in models if id(model) not in known}
        kinds.setdefault(" ".join(sorted({known[id(m)] for m in models})), []).append(number)
    return [
        {number: portfolios[number] for number in numbers[first : first + size]}
        for numbers in kinds.values()
        for first in range(0, len(numbers), size)
    ]


def failure(error: Exception) -> Cell:
    """The record of a cell that failed."""
    ours = isinstance(error, VolgearError)
    plain = str(error) if ours else f"{type(error).__name__}: {error}"
    cause = blame(error, anywhere=not ours) or plain
    return {"error": " ".join([cause, *getattr(error, "__notes__", [])])}


def latest_start(data: MarketData, cells: Mapping[int, Portfolio], max_gap: int) -> pd.Timestamp:
    """The first day by which every cell that ever holds a position has done so."""
    starts = _apart(lambda some: first_positions(data, some, max_gap), cells)
    return max(
        (day for day in starts.values() if isinstance(day, pd.Timestamp)), default=data.dates[0]
    )


def summaries(
    data: MarketData, cells: Mapping[int, Portfolio], max_gap: int, start: pd.Timestamp
) -> dict[int, Cell]:
    """Each cell's figures from `start` on."""

    def work(some: Mapping[str, Portfolio]) -> dict[str, Cell]:
        results = simulate(data, some, progress=False, max_gap=max_gap)
        return {name: _summary(result, start) for name, result in results}

    answers = _apart(work, cells)
    return {n: failure(one) if isinstance(one, Exception) else one for n, one in answers.items()}


def _summary(whole: Result, start: pd.Timestamp) -> Cell:
    result = whole.since(start)
    sample = sample_of(result)
    figures = analyzers.summary(result).to_dict() | shape(sample.values)
    if (result.target > 0).any():
        with suppress(ShortSampleError):  # they stay missing
            figures["target_loss"] = analyzers.target_loss(result)
        with suppress(ShortSampleError):
            figures["target_error"] = analyzers.target_error(result, 63)
    figures["fallbacks"] = int((result.events["kind"] == "model_fallback").sum())
    excess = (sample.returns - cash_returns(result, sample)).reindex(result.dates, fill_value=0.0)
    return {"figures": figures, "moments": block_moments(excess.to_numpy()).tolist()}


def _apart(
    work: Callable[[Mapping[str, Portfolio]], Mapping[str, _Answer]], cells: Mapping[int, Portfolio]
) -> dict[int, _Answer | Exception]:
    """One error stops a whole clock, so halve the batch until the failing cells stand alone."""
    try:
        answers = work({f"cell {number}": one for number, one in cells.items()})
        return {number: answers[f"cell {number}"] for number in cells}
    except Exception as error:  # recorded in the table
        if len(cells) == 1:
            return dict.fromkeys(cells, error)
    items, half = list(cells.items()), len(cells) // 2
    return _apart(work, dict(items[:half])) | _apart(work, dict(items[half:]))
