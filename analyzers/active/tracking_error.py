"""Ex-ante tracking error from factor exposures, and where it comes from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.analyzers.risk.contributions import risk_contributions
from volgear.core.arguments import check_number, check_type, some
from volgear.core.errors import DataError, SettingError
from volgear.core.spans import Span, rows_in
from volgear.datafeeds.factors.factor_markets import check_factors
from volgear.datafeeds.marketdata import asset_names
from volgear.engine.results.groups import Groups, group_labels
from volgear.engine.results.result import Series
from volgear.riskmodels import RiskFit

Exposures: TypeAlias = "Mapping[str, float] | pd.Series[Any]"

RESIDUAL = "(residual)"
_NEAR_ZERO = 1e-3  # of the mean size


@dataclass(frozen=True, eq=False, repr=False)
class TrackingError:
    """A forecast of the standard deviation of the active return over a horizon.

    >>> import volgear as vg
    >>> fit = vg.EWMA().fit(vg.sample_data().select(["SP500", "EUR"], start="2016"))
    >>> found = vg.forecast_tracking_error({"SP500": 0.05, "EUR": -0.05}, fit, 20)
    >>> print(found.by_factor["share"].round(2).to_dict())
    {'SP500': 0.94, 'EUR': 0.06}

    Attributes:
        total: Over the whole horizon, as a decimal.
        annual: The same at an annual rate.
        horizon: In rows.
        by_factor: Each factor's `exposure`, its `contribution` to `total` and its `share`.
        by_group: The last two for each group. A residual variance has a row in both tables.
        method: Which formula gave it.
    """

    total: float
    annual: float
    horizon: int
    by_factor: pd.DataFrame
    by_group: pd.DataFrame
    method: str

    def __repr__(self) -> str:
        return f"{self.total:.4%} over {self.horizon} rows, by {self.method}\n{self.by_group}"


def forecast_tracking_error(
    exposures: Exposures,
    fit: RiskFit,
    horizon: Span = 1,
    *,
    groups: "Groups | None" = None,
    residual_variance: float = 0.0,
) -> TrackingError:
    """√(horizon × (a′Σa + residual variance)), split so that the parts add up.

    >>> import volgear as vg
    >>> fit = vg.EWMA().fit(vg.sample_data().select(["SP500", "EUR"], start="2016"))
    >>> print(f"{vg.forecast_tracking_error({'SP500': 0.05, 'EUR': -0.05}, fit, '1Y').total:.2%}")
    1.10%

    Args:
        exposures: a: the active return, as a decimal, for a change of 1 in each factor. That is
            (weights − benchmark) @ loadings, or the `coefficients` of `active_sensitivities`.
        fit: Any risk model's forecast of the factors' changes, such as `DCC().fit(changes)`. Σ is
            its mean covariance over the horizon.
        horizon: In rows, or as a time such as "1Y".
        groups: Each factor's group. By default each stands alone.
        residual_variance: Of one row's active return, beyond the factors.
    """
    check_type("fit", fit, RiskFit, "EWMA().fit(factor_changes)")
    active, names = _named("exposures", exposures), asset_names(fit.assets)
    check_factors("exposures", active.index, fit.assets)
    rows = rows_in("horizon", horizon, fit.periods_per_year)
    covariance = fit.covariance(rows).to_numpy() * rows / fit.periods_per_year
    labels = dict(zip(names, names if groups is None else group_labels(groups, names), strict=True))
    if check_number("residual_variance", residual_variance) > 0:
        covariance = np.pad(covariance, (0, 1))
        covariance[-1, -1], active[RESIDUAL] = rows * residual_variance, 1.0
        labels[RESIDUAL] = RESIDUAL
    matrix = pd.DataFrame(covariance, list(labels), list(labels))
    parts = risk_contributions(active, matrix).rename(columns={"weight": "exposure"})
    parts.loc[parts.index == RESIDUAL, "exposure"] = math.nan
    total = float(parts["contribution"].sum())
    return TrackingError(
        total,
        total * math.sqrt(fit.periods_per_year / rows),
        rows,
        parts.rename_axis("factor"),
        risk_contributions(active, matrix, labels).drop(columns="weight").rename_axis("group"),
        "active exposures",
    )


def relative_sensitivities(sensitivities: Exposures) -> Series:
    """Sensitivities over the size of their mean, as `relative_tracking_error` uses them.

    Source: Vázquez Hinojosa (2013), equation 6.

    >>> import volgear as vg
    >>> print(vg.relative_sensitivities({"a": 3, "b": 1}).to_dict())
    {'a': 1.5, 'b': 0.5}
    """
    values = _named("sensitivities", sensitivities)
    if not abs(values.mean()) > _NEAR_ZERO * values.abs().mean():
        raise DataError("the sensitivities' mean is next to 0, so the relative form would explode")
    return values / abs(values.mean())


def relative_tracking_error(
    portfolio: Exposures,
    benchmark: Exposures,
    sensitivities: Exposures,
    fit: RiskFit,
    horizon: Span = 1,
    *,
    groups: "Groups | None" = None,
) -> TrackingError:
    """A variant from the literature, with a = (portfolio / benchmark − 1) × relative sensitivity.

    It is for comparison only. It drops the units, and it grows without limit as the mean
    sensitivity nears 0. `portfolio` and `benchmark` are exposures by factor; the rest is as for
    `forecast_tracking_error`.

    Source: Vázquez Hinojosa (2013), equations 2 and 6.

    >>> import volgear as vg
    >>> fit = vg.EWMA().fit(vg.sample_data().select(["SP500", "EUR"], start="2016"))
    >>> own, base = {"SP500": 0.55, "EUR": 0.45}, {"SP500": 0.5, "EUR": 0.5}
    >>> print(f"{vg.relative_tracking_error(own, base, {'SP500': 3, 'EUR': 1}, fit).total:.2%}")
    0.20%
    """
    own, base = _named("portfolio", portfolio), _named("benchmark", benchmark)
    relative = relative_sensitivities(sensitivities)
    check_type("fit", fit, RiskFit, "EWMA().fit(factor_changes)")
    check_factors("the exposures", [*own.index, *base.index, *relative.index], fit.assets)
    base = base.reindex(relative.index.union(own.index, sort=False), fill_value=0.0)
    if (base == 0).any():
        raise DataError(
            f"the benchmark has no exposure to {some(base.index[base == 0])}, and the relative "
            "form divides by it: use forecast_tracking_error"
        )
    bets = own.reindex(base.index, fill_value=0.0) / base - 1
    found = forecast_tracking_error(bets.mul(relative, fill_value=0.0), fit, horizon, groups=groups)
    return replace(found, method="the relative-exposure variant")


def _named(name: str, values: Exposures) -> Series:
    if not isinstance(values, pd.Series):
        check_type(name, values, Mapping, "{'EUR duration': -0.5}")
    numbers = {
        str(key): check_number(f"{name}[{key!r}]", value, low=-math.inf)
        for key, value in values.items()
    }
    if len(numbers) < len(values):
        raise SettingError(f"{name} names a factor twice")
    return pd.Series(numbers, dtype=np.float64)
