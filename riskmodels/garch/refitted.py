"""What GARCH, DCC and O-GARCH share: their settings, and a variance process for each asset."""

from dataclasses import dataclass

import numpy as np

from volgear.core.arguments import check_choice
from volgear.core.arrays import Floats
from volgear.core.errors import SettingError
from volgear.core.spans import Daily, Span, check_span
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.garch.arch_process import ArchFilter, ArchProcess
from volgear.riskmodels.garch.batch import FEWEST
from volgear.riskmodels.garch.filters import OnFailure, VarianceFilter
from volgear.riskmodels.garch.fit import MEANS, PROCESSES
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.refits import Refits
from volgear.riskmodels.sample.window import Window
from volgear.riskmodels.state import MIN_HISTORY, DirectState


@dataclass(frozen=True, kw_only=True)
class Conditional(RiskModel):
    """A model that is refitted on a schedule from past rows, and filters daily in between.

    Attributes:
        process: "garch" for GARCH(1,1), "gjr", or an `ArchProcess`.
        mean: "constant" or "zero".
        window: The rows that a fit uses. None for all so far.
        refit: Rows between fits. A young asset is also fitted each time its history doubles.
    """

    process: str | ArchProcess = "garch"
    mean: str = "constant"
    window: Span | None = Daily(1000)
    refit: Span = Daily(260)
    min_history: Span = MIN_HISTORY
    max_stale: Span = 60

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.process, ArchProcess) and str(self.process) not in PROCESSES:
            raise SettingError(
                'process must be "garch", "gjr" or an ArchProcess, such as '
                f"ArchProcess(arch.univariate.EGARCH()), not {self.process}"
            )
        check_choice("mean", self.mean, MEANS)
        if self.window is not None:
            check_span("window", self.window, low=FEWEST)
        check_span("refit", self.refit)


def new_filter(
    model: Conditional, size: int, demean: bool, on_failure: OnFailure
) -> VarianceFilter:
    """The filter for `size` series that follow the model's process."""
    if isinstance(model.process, ArchProcess):
        return ArchFilter(size, model.process, demean, on_failure)
    return VarianceFilter(size, model.process == "gjr", demean, on_failure)


def window_of(model: Conditional, coverage: Coverage) -> int | None:
    """The rows that a fit uses. None for all."""
    return None if model.window is None else coverage.rows_in("window", model.window, FEWEST)


def report_refit(model: Conditional, coverage: Coverage, count: int) -> None:
    """Record a scheduled fit of `count` assets."""
    rows = min(window_of(model, coverage) or coverage.length, coverage.length)
    coverage.report("refit", f"{type(model).__name__} fitted to {count:,} assets and {rows:,} rows")


class ConditionalState(DirectState):
    """Each asset's own variance process. A subclass adds the correlations."""

    def __init__(self, model: Conditional, coverage: Coverage, *, last_only: bool) -> None:
        super().__init__(coverage)
        self.window = Window(coverage, window_of(model, coverage), skip_halts=True)
        self.refits = Refits(self.window, model.refit, last_only=last_only)
        self.filter = new_filter(
            model, len(coverage.assets), model.mean == "constant", self._fall_back
        )
        self._model = model

    def update_variances(self, returns: Floats) -> bool:
        """Take in a row. Returns whether any asset was due to be fitted."""
        window = self.window
        window.push(returns)
        self.filter.update(window.entering, window.means, window.variances)
        if self.coverage.length < self.refits.wake or not len(columns := self.refits.due()):
            return False
        if self.refits.everything:
            report_refit(self._model, self.coverage, len(columns))
        self.filter.refit(window.history(), columns, window.variances)
        return True

    def volatility_products(self, weights: Floats) -> Floats:
        """The mean of σσ′ over as many rows ahead as there are `weights`, each row weighted."""
        volatilities = np.sqrt(self.filter.forecasts(len(weights)))
        products: Floats = (volatilities.T * weights) @ volatilities / len(weights)
        return (products + products.T) / 2

    def _fall_back(self, failures: dict[int, str]) -> None:
        for asset, reason in failures.items():
            detail = f"the GARCH fit is {reason}: the sample variance is used until the next fit"
            self.coverage.report("model_fallback", detail, asset)
