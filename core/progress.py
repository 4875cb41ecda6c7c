"""A progress bar for long runs, shown on a terminal only."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_PATIENCE = 0.5  # seconds; a shorter run needs no bar


def with_progress(items: Sequence[_Item], label: str, *, show: bool = True) -> Iterator[_Item]:
    """The items in order, with a bar on stderr once they have taken a while."""
    if show and sys.stderr is not None and sys.stderr.isatty():
        return _tracked(items, label)
    return iter(items)


def _tracked(items: Sequence[_Item], label: str) -> Iterator[_Item]:
    done, deadline = 0, time.monotonic() + _PATIENCE
    while done < len(items) and time.monotonic() < deadline:
        yield items[done]
        done += 1
    if done == len(items):
        return

    from rich.console import Console
    from rich.progress import Progress

    # Redirecting stdout would send a strategy's prints to stderr.
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield from bar.track(items[done:], len(items), completed=done, description=label)
