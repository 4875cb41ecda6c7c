"""A progress bar for long runs, shown on a terminal only."""

import sys
import time
from collections.abc import Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
_PATIENCE = 0.5  # seconds; a shorter run needs no bar


def with_progress(items: Iterator[_Item], total: int, label: str, *, show: bool) -> Iterator[_Item]:
    """The items in order, with a bar on stderr once they have taken a while."""
    shown = show and sys.stderr is not None and sys.stderr.isatty()
    return _tracked(items, total, label) if shown else items


def _tracked(items: Iterator[_Item], total: int, label: str) -> Iterator[_Item]:
    done, deadline = 0, time.monotonic() + _PATIENCE
    for item in items:
        yield item
        done += 1
        if done < total and time.monotonic() > deadline:
            break
    else:
        return

    from rich.console import Console
    from rich.progress import Progress

    # Redirecting stdout would send a strategy's prints to stderr.
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield from bar.track(items, total, completed=done, description=label)
