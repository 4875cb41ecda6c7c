"""The colours and dashes that figures and pages share."""

from collections.abc import Iterable
from typing import Any

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes extend them to 28.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#222222")
_DASHES = ("-", "--", ":", "-.")
INK, GREY, PALE = "#1c2530", "#8a94a0", "#c3cad2"


class Palette:
    """A line style for each name, so that a portfolio looks the same in every figure."""

    def __init__(self, names: Iterable[object] = ()) -> None:
        self._places = {name: place for place, name in enumerate(dict.fromkeys(names))}

    def __getitem__(self, name: object) -> dict[str, Any]:
        cycle, colour = divmod(self._places.setdefault(name, len(self._places)), len(COLOURS))
        return {"color": COLOURS[colour], "linestyle": _DASHES[cycle % len(_DASHES)]}
