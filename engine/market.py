"""What a strategy or a gearing rule can see: the past, and its own portfolio."""

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count
from volgear.core.arrays import Bools, Floats, Ints, read_only
from volgear.core.events import timestamp
from volgear.engine.history import Tape
from volgear.riskmodels import RiskEstimate, RiskModel


class Market:
    """The world at the last close. Arrays follow the order of `assets`, and are yours to keep.

    Attributes:
        assets: The assets' names.
        periods_per_year: Rows in a year.
        estimates: The risk estimates that this portfolio has asked for so far.
    """

    def __init__(
        self, tape: Tape, weights: Floats, benchmark: Floats, risk: RiskModel | None
    ) -> None:
        self.assets = tape.assets
        self.periods_per_year = tape.periods_per_year
        self.estimates: list[RiskEstimate] = []
        self._tape = tape
        self._weights = weights
        self._benchmark = benchmark
        self._gate = None if risk is None else self.risk(risk).coverage

    @property
    def date(self) -> pd.Timestamp:
        """The last close, at which this decision is made. Data of this date may be used."""
        return timestamp(self._tape.date)

    @property
    def live(self) -> Bools:
        """Which assets have listed, and have not been missing for `max_gap` rows."""
        return self._tape.live.astype(bool)

    @property
    def holdable(self) -> Bools:
        """Which assets are live and, in a geared portfolio, have a risk estimate."""
        return self.live if self._gate is None else self.live & ~np.isnan(self._gate.volatility)

    @property
    def benchmark(self) -> Floats:
        """The benchmark's weights as given for this close. All 0 without a benchmark."""
        return self._benchmark.copy()

    @property
    def age(self) -> Ints:
        """The rows since each asset's first return, holidays included."""
        return self._tape.age.copy()

    @property
    def weights(self) -> Floats:
        """The weights now held, after drift, as fractions of wealth."""
        return self._weights.copy()

    def history(self, n: int | None = None) -> Floats:
        """The last `n` rows of returns or fewer, oldest first, read-only, with NaN in gaps."""
        length = len(self._tape.dates)
        first = 0 if n is None else max(length - check_count("n", n, low=0), 0)
        return read_only(self._tape.returns[first:length])

    def trailing_return(self, n: int) -> Floats:
        """Each asset's compounded return over the last `n` rows; NaN until it has that many."""
        if type(n) is not int or n < 1:
            n = check_count("n", n)
        return self._tape.trailing_return(n)

    def risk(self, model: RiskModel) -> RiskEstimate:
        """The running estimate of `model`, up to date at the last close."""
        for estimate in self.estimates:
            if estimate.model is model or estimate.model == model:
                return estimate
        self.estimates.append(self._tape.estimate(model))
        return self.estimates[-1]
