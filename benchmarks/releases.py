"""Release 0.1.0 as a peer, taken from this repository's history."""

import io
import os
import subprocess
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT, FIRST = Path(__file__).parent.parent, "a5ecbef"
LAYERS = ("analyzers", "datafeeds", "engine", "reports", "riskmodels", "scenarios", "strategies")


@contextmanager
def first_release() -> Iterator[Path]:
    """A folder from which it can be imported."""
    command = ["git", "archive", FIRST, "api", *LAYERS]
    packed = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
    with TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        folder = Path(name)
        archive.extractall(folder, filter="data")
        package = (folder / "api").rename(folder / "volgear")
        for layer in LAYERS:
            (folder / layer).rename(package / layer)
        yield folder


def environment(release: Path | None = None) -> dict[str, str]:
    """The variables of a process that imports that release, or this one, as if installed."""
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return variables | ({"PYTHONPATH": str(release)} if release else {})
