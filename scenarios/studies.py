"""The built-in studies, by the names that `volgear run` and scenario files use."""

from collections.abc import Callable

from volgear.reports import Report
from volgear.scenarios.gearing import gearing_study

STUDIES: dict[str, Callable[..., Report]] = {
    "gearing": gearing_study,
}
