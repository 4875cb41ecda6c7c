"""Results as a compact table in a notebook."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from volgear.engine.results.wealth import annual_volatility

if TYPE_CHECKING:
    from volgear.engine.results.result import Result


def results_html(results: Mapping[str, "Result"]) -> str:
    """A row for each result. `summary` has the full figures."""

    def row(result: "Result") -> dict[str, str]:
        volatility = annual_volatility(result.returns.to_numpy(), result.periods_per_year)
        return {
            "From": f"{result.dates[0]:%Y-%m-%d}",
            "To": f"{result.dates[-1]:%Y-%m-%d}",
            "Wealth": f"{result.nav.iloc[-1]:,.3f}×",
            "Volatility": f"{volatility:.2%}".replace("nan%", "–"),
            "Target": f"{result.target.mean():.2%}".replace("nan%", "–"),
            "Max drawdown": f"{result.drawdown.min():.1%}",
            "Mean leverage": f"{result.leverage.mean():.2f}×",
        }

    return pd.DataFrame([*map(row, results.values())], list(results)).to_html(border=0)


class Results(dict[str, "Result"]):
    """Results by name: a plain dict that a notebook shows as one table."""

    def _repr_html_(self) -> str:
        return results_html(self)
