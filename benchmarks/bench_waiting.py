"""What a user waits for besides the day loop: a report, a whole study, and the first compiling."""

import logging
import statistics
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import volgear as vg
from harness import Row, race, seconds
from reference import filled_futures
from releases import environment, first_release

FIRST = {
    "backtest": [
        "-c",
        "import volgear as vg\n"
        "vg.backtest(vg.sample_data(), vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.1)))",
    ],
    "study": ["-m", "volgear", "run", "gearing"],
}


def python(arguments: list[str], folder: str, variables: dict[str, str]) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)


def run() -> Iterator[Row]:
    import quantstats

    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # of the fonts that quantstats wants
    data = vg.load(filled_futures(), kind="returns", excess=True, periods_per_year=260)
    result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)), progress=False)
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        theirs, report, study = race(
            partial(quantstats.reports.html, result.returns, output=f"{folder}/theirs.html"),
            partial(vg.report, result, f"{folder}/ours.html"),
            partial(python, FIRST["study"], folder, environment()),
        )
    detail = f"{report:.2f} s against {theirs:.1f} s"
    yield Row("a report on 43 years", theirs / report, "times quantstats", detail, at_least=3)
    yield Row(
        "volgear run gearing", study / theirs, "quantstats reports", f"{study:.1f} s", at_most=1.5
    )
    with first_release() as released:
        for name, arguments in FIRST.items():
            rounds = [[cold_and_warm(arguments, one) for one in (None, released)] for _ in range(3)]
            (cold, extra), (old_cold, old_extra) = (
                [statistics.median(figures) for figures in zip(*side, strict=True)]
                for side in zip(*rounds, strict=True)
            )
            detail = f"{extra:.1f} s of {cold:.1f}, against {old_extra:.1f} s of {old_cold:.1f}"
            what = f"extra wait for the first {name}"
            yield Row(what, extra / old_extra, "times 0.1.0's", detail, at_most=0.5)


def cold_and_warm(arguments: list[str], release: Path | None) -> tuple[float, float]:
    """The seconds with no kernel cached, and how many of them a second run saves."""
    with TemporaryDirectory() as folder:
        variables = environment(release) | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        python(["-c", "import volgear.cli, volgear.scenarios"], folder, variables)  # as pip would
        work = partial(python, arguments, folder, variables)
        cold, warm = (seconds(work, 1, warm=False) for _ in range(2))
    return cold, cold - warm
