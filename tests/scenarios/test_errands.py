import os
import time

import pytest

import volgear as vg
from volgear.scenarios.jobs import Errands


def job(folder, number):
    (folder / f"{number} {os.getpid()}").touch()
    if number < 0:
        raise vg.DataError("no such number")
    return 10 * number


def started(folder):
    deadline = time.monotonic() + 120
    while not any(folder.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.05)


def test_a_spare_core_starts_before_it_is_asked_and_no_job_runs_twice(tmp_path):
    with Errands(job, tmp_path, {n: (n,) for n in range(30)}, workers=2) as errands:
        started(tmp_path)
        assert list(errands.answers("Jobs").items()) == [(n, 10 * n) for n in range(30)]
    runs = [path.name.split() for path in tmp_path.iterdir()]
    assert len(runs) == 30
    assert dict(runs)["0"] != str(os.getpid())


def test_a_workers_error_reaches_the_caller(tmp_path):
    with Errands(job, tmp_path, {"bad": (-1,), "good": (1,)}, workers=2) as errands:
        started(tmp_path)
        with pytest.raises(vg.DataError, match="no such number"):
            errands.answers("Jobs")


def test_with_one_core_nothing_runs_unless_it_is_asked_for(tmp_path):
    with Errands(job, tmp_path, {1: (1,), 2: (2,)}, workers=1):
        pass
    assert not any(tmp_path.iterdir())
