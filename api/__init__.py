"""volgear: a backtester for portfolios run at a volatility target.

Rates are decimals, volatilities are annual, and windows are rows or times such as "12M". The public
names are those in each layer's `__all__`. They are imported on first use, so that the command line
starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

_LAYERS = ("datafeeds", "riskmodels", "engine", "strategies", "analyzers", "reports", "scenarios")

if TYPE_CHECKING:
    from volgear.analyzers import *  # noqa: F403
    from volgear.datafeeds import *  # noqa: F403
    from volgear.engine import *  # noqa: F403
    from volgear.reports import *  # noqa: F403
    from volgear.riskmodels import *  # noqa: F403
    from volgear.scenarios import *  # noqa: F403
    from volgear.strategies import *  # noqa: F403

    __version__: str
else:

    def _layer(name: str) -> Any:
        return importlib.import_module(f"volgear.{name}")

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("volgear")
        if name == "__all__":
            return sorted(public for layer in _LAYERS for public in _layer(layer).__all__)
        if name in _LAYERS:
            return _layer(name)
        if not name.startswith("_"):
            for layer in map(_layer, _LAYERS):
                if name in layer.__all__:
                    return globals().setdefault(name, getattr(layer, name))
        raise AttributeError(f"module 'volgear' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
