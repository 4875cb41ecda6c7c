"""The built-in studies, by the names that `volgear run` and scenario files use."""

from collections.abc import Callable

from volgear.reports import Report
from volgear.scenarios.studies.gearing import gearing_study
from volgear.scenarios.studies.tracking_error import tracking_error_study
from volgear.scenarios.studies.variance_sensitivity import variance_sensitivity_study
from volgear.scenarios.studies.volatility_ranking import volatility_ranking_study

STUDIES: dict[str, Callable[..., Report]] = {
    "gearing": gearing_study,
    "tracking-error": tracking_error_study,
    "volatility-ranking": volatility_ranking_study,
    "variance-sensitivity": variance_sensitivity_study,
}
