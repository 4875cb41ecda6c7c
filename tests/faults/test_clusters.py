"""Sweeps on a Dask cluster of this machine's processes."""

import contextlib
import importlib
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import volgear as vg
from markets import simulated
from processes import process, wait_for
from volgear.scenarios import clusters, jobs, parcels
from volgear.scenarios.sweeps.sweep_files import sweep_file

pytestmark = pytest.mark.filterwarnings("ignore")

DATA = simulated(days=300)
GRID = {"gearing.risk": [vg.EWMA(com) for com in (10, 20, 30)], "buffer": [0, 0.1]}
SCENARIO = """\
data = { type = "simulate_market", assets = 3, days = 120 }
portfolios.mine.strategy = { type = "mine.py:Mine" }
sweep.grid = { strategy.k = [1, 0] }
"""
MINE = """\
import functools, volgear as vg
import beside

@functools.cache
def power(k, n):
    return k * power(k, n - 1) if n else 1

class Mine(vg.Strategy):
    def __init__(self, k=1):
        self.k = k
    def weights(self, market):
        from later.deep import K
        return [beside.K * K / power(self.k, 2), 0, 0]
"""


class Cluster(contextlib.ExitStack):
    """A scheduler and workers, which are started again only if a test has killed them."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.scheduler, self.workers = folder, None, []

    def ready(self, count):
        from distributed import Client

        file = self.folder / "scheduler.json"
        place = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        place += ("--scheduler-file", file)
        if self.scheduler is None or self.scheduler.poll() is not None:
            self.close()
            file.unlink(missing_ok=True)
            scheduler = process("distributed.cli.dask_scheduler", *place, "--port", 0)
            self.scheduler = self.enter_context(scheduler)
            self.client = Client(scheduler_file=file, timeout=120, set_as_default=False)
            self.callback(clusters._close, self.client)
        self.workers = [one for one in self.workers if one.poll() is None]
        while len(self.workers) < count:
            worker = ("distributed.cli.dask_worker", *place, "--nthreads", 1, "--no-nanny")
            env = {**os.environ, "NUMBA_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
            self.workers.append(self.enter_context(process(*worker, cwd=self.folder, env=env)))
        wait_for(lambda: len(self.client.nthreads()) == len(self.workers))
        return self.client.scheduler.address


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as one:
        yield one


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def kill(*processes):
    for one in processes:
        one.kill()
        one.wait()


def stalling(mark, com):
    """A portfolio whose first run with this risk model leaves its process id, and hangs."""

    class Stalls(vg.TSMOM):
        def weights(self, market):
            chosen = any(one.model == vg.EWMA(com) for one in market.estimates)
            if chosen and market.age[0] == 200:
                with contextlib.suppress(FileExistsError):
                    mark.symlink_to(str(os.getpid()))
                    time.sleep(600)
            return super().weights(market)

    return vg.Portfolio(Stalls(60), vg.ExAnte(0.1))


@pytest.mark.usefixtures("undrawn")
def test_a_file_brings_its_modules_and_names_its_own_lines(cluster, tmp_path):
    (tmp_path / "later").mkdir()
    for name, text in {"s.toml": SCENARIO, "mine.py": MINE, "beside.py": "K = 0.1"}.items():
        (tmp_path / name).write_text(text)
    tables = []
    for k, client in [(1, cluster.ready(1)), (2, cluster.ready(1)), (2, None)]:
        (tmp_path / "later/deep.py").write_text(f"K = {k}")
        [page] = sweep_file(tmp_path / "s.toml", client=client)
        tables.append(pd.read_csv(page.with_name("sweep.csv")))
    assert tables[1].equals(tables[2])
    assert tables[1]["volatility"][0] == pytest.approx(2 * tables[0]["volatility"][0], rel=0.01)
    assert tables[0]["error"][1].startswith("mine.py, line 13: ZeroDivisionError")


def test_an_imported_class_runs_in_its_present_version_without_its_file(cluster, tmp_path):
    sys.path.append(str(tmp_path / "own"))
    for k in (1, 2):
        (tmp_path / "own").mkdir()
        (tmp_path / "own/ordinary.py").write_text(
            f"import numba\nclass Job:\n  k = staticmethod(numba.njit(cache=True)(lambda: {k}))\n"
            "  def __call__(self, shared): return self.k(), __file__"
        )
        importlib.invalidate_caches()
        job = importlib.import_module("ordinary").Job()
        with jobs.Workers(None, cluster.ready(1)) as pool:
            pool._pack(job)
            shutil.rmtree(tmp_path / "own")  # as on another machine
            [(_, (answer, file))] = pool.run(job, {0: ()}, "")
        del sys.modules["ordinary"]
        assert (answer, file.endswith("ordinary.py")) == (k, True)


def test_a_job_has_one_thread(cluster):
    def threads(_=None):
        import numba
        from threadpoolctl import threadpool_info

        from volgear.core.threads import thread_count

        blas = [one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"]
        return thread_count(None), numba.get_num_threads(), max(blas)

    assert jobs.run_jobs(threads, 0, {0: ()}, client=cluster.ready(1), label="") == {0: (1, 1, 1)}
    assert cluster.client.submit(threads).result()[:2] == (2, 2), "other work is left alone"


def test_another_volgear_is_refused(cluster, monkeypatch):
    theirs = clusters.BUILD
    monkeypatch.setattr(clusters, "BUILD", ours := f"{vg.__version__} (source edited)")
    with pytest.raises(vg.SettingError, match="install the same") as refusal:
        jobs.run_jobs(max, 0, {0: (1,)}, client=cluster.ready(1), label="")
    assert f"has volgear {theirs}, and this process has volgear {ours}" in str(refusal.value)


def test_a_volgear_that_cannot_name_its_source_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "volgear.scenarios.builds", None)
    with pytest.raises(ImportError, match=f"worker has volgear {vg.__version__} .other source"):
        clusters._entry()(clusters.BUILD, "")


def test_losing_one_worker_gives_the_serial_table(cluster, tmp_path, monkeypatch):
    sent, pack = [], parcels.Packer.pack
    monkeypatch.setattr(parcels.Packer, "pack", lambda *a: sent.append(type(a[1])) or pack(*a))
    portfolio, address = stalling(mark := tmp_path / "victim", 10), cluster.ready(2)
    running = ThreadPoolExecutor(1).submit(vg.sweep, DATA, portfolio, GRID, client=address)
    wait_for(mark.is_symlink)
    # The worst case: Dask has dropped the idle worker's spare copy of the data.
    wait_for(lambda: all(len(holders) <= 1 for holders in cluster.client.who_has().values()))
    kill(*(one for one in cluster.workers if str(one.pid) == mark.readlink().name))
    found = running.result(180)
    assert len(cluster.client.nthreads()) == 1
    assert found.table["error"].isna().all()
    assert found.table.equals(vg.sweep(DATA, portfolio, GRID, workers=1).table)
    assert sent.count(vg.MarketData) == 1, "the warm-up and the run share one copy of the data"


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_lost_cluster_is_reported_and_finished_cells_kept(
    cluster, tmp_path, monkeypatch, caplog, lost
):
    portfolio, address = stalling(mark := tmp_path / "victim", 30), cluster.ready(1)
    running = ThreadPoolExecutor(1).submit(
        vg.sweep, DATA, portfolio, GRID, client=address, folder=tmp_path
    )
    wait_for(mark.is_symlink)
    wait_for(lambda: any(path.read_text().endswith("}}}") for path in tmp_path.glob("*.jsonl")))
    monkeypatch.setattr(clusters, "_GRACE", 2)
    kill(*(cluster.workers if lost == "workers" else [cluster.scheduler]))
    cause = "lost all its workers" if lost == "workers" else "scheduler at .* has closed"
    with pytest.raises(vg.SimulationError, match=f"{cause}.* finished cells of 6 are kept") as stop:
        running.result(180)
    assert ("no workers left" in caplog.text) == (lost == "workers")
    assert not [record for record in caplog.records if record.exc_info]
    part = stop.value.finished.table
    done = part["error"].isna()
    assert set(part["error"][~done]) == {"not run"}
    whole = vg.sweep(DATA, portfolio, GRID, folder=tmp_path).table
    assert f"Resuming from {done.sum()} finished cells" in caplog.text
    assert part[done].equals(whole[done])
