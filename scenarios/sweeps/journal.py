"""The finished cells of a sweep that is under way."""

import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from volgear.core.arguments import check_type
from volgear.core.errors import SettingError
from volgear.reports.page.formats import printable
from volgear.scenarios.sweeps.cells import Cell
from volgear.scenarios.sweeps.proofs import UnprovableError, proof

_LOG = logging.getLogger("volgear")
_NAMES = f"cells-{'[0-9a-f]' * 16}.jsonl"


class Journal:
    """A line for each batch, in a file named after all that the results depend on.

    Attributes:
        path: The file, once it is open. None with no folder, or if no resumption would be safe.
    """

    def __init__(self, folder: Path | None, *, fresh: bool) -> None:
        check_type("fresh", fresh, bool, "True")
        self._folder, self._fresh = folder, fresh
        self.path: Path | None = None

    def open(self, *inputs: object) -> tuple[pd.Timestamp | None, dict[int, Cell]]:
        """The first date scored, and the cells, of an interrupted sweep of the same inputs."""
        if self._folder is None:
            return None, {}
        try:
            self.path = self._folder / f"cells-{proof(*inputs)[:16]}.jsonl"
        except UnprovableError as why:
            _LOG.warning("This sweep cannot be resumed, because %s.", printable(str(why)))
            return None, {}
        self._write("", "w" if self._fresh else "a")  # fail now, not after the first batch
        start = None
        finished: dict[int, Cell] = {}
        for line in self.path.read_bytes().splitlines():
            with suppress(ValueError, KeyError, TypeError, AttributeError):  # a kill cut it short
                entry = json.loads(line)
                day = pd.Timestamp(entry["start"])
                if start in (None, day):
                    finished |= {int(number): cell for number, cell in entry["cells"].items()}
                    start = day
        if finished:
            _LOG.warning("Resuming from %d finished cells.", len(finished))
        elif not self._fresh and any(path.stat().st_size for path in self._others()):
            _LOG.warning(
                "The data, settings, code or libraries differ from the interrupted sweep's: "
                "starting afresh."
            )
        return start, finished

    def add(self, start: pd.Timestamp, answers: Mapping[int, Cell]) -> None:
        """Record some cells. Failures are tried again: their cause may have been mended."""
        sound = {number: cell for number, cell in answers.items() if "error" not in cell}
        if sound:
            self._write("\n" + json.dumps({"start": start.isoformat(), "cells": sound}), "a")

    def remove(self) -> None:
        """Delete this journal, and those of other sweeps in its folder."""
        for path in filter(None, [*self._others(), self.path]):
            with suppress(OSError):  # the sweep is done, and a leftover misleads nobody
                path.unlink()

    def _others(self) -> list[Path]:
        return [p for p in self._folder.glob(_NAMES) if p != self.path] if self._folder else []

    def _write(self, text: str, mode: str) -> None:
        if self.path is not None:
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with self.path.open(mode, encoding="ascii") as file:
                    file.write(text)
            except OSError as error:
                raise SettingError(f"cannot write {self.path}: {error.strerror}") from error
