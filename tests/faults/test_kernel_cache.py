"""The cache of compiled kernels never stops a run, and mends itself."""

import os
import subprocess
import sys

import pytest

KERNELS = """
import importlib.util, sys
spec = importlib.util.spec_from_file_location("own", sys.argv[1])
spec.loader.exec_module(own := sys.modules.setdefault("own", importlib.util.module_from_spec(spec)))
print(own.double(2), sum(own.double.stats.cache_hits.values()))
"""
SOURCE = "from volgear.core.kernels import kernel\n@kernel\ndef double(x): return {} * x"
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
"""


@pytest.fixture
def run(tmp_path):
    """Gives the answer, and whether it came from the cache."""
    (tmp_path / "own.py").write_text(SOURCE.format(2))

    def run(before=""):
        done = subprocess.run(
            [sys.executable, "-B", "-c", before + KERNELS, tmp_path / "own.py"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"},
            capture_output=True,
            text=True,
        )
        assert "Traceback" not in done.stderr
        return done.stdout.strip()

    return run


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on the size of files")
def test_on_a_full_disk_it_compiles_in_memory_and_leaves_no_stale_code(run, tmp_path):
    assert [run(FULL_DISK), run()] == ["4 0", "4 0"]
    (tmp_path / "own.py").write_text(SOURCE.format(10))
    assert [run(FULL_DISK), run(), run()] == ["20 0", "20 0", "20 1"]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [("*.nbi", lambda _: b""), ("*.nbc", lambda code: code.replace(b"double", b"doubLe"))],
)
def test_a_damaged_cache_is_replaced(run, tmp_path, pattern, damage):
    run()
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == ["4 0", "4 1"]


def test_an_edit_to_a_kernel_that_another_file_calls_is_noticed(run, tmp_path):
    inner = "from volgear.core.kernels import kernel\n@kernel\ndef factor(): return {}"
    (tmp_path / "inner.py").write_text(inner.format(2))
    (tmp_path / "own.py").write_text("from inner import factor\n" + SOURCE.format("factor()"))
    found = f"import sys; sys.path.append({str(tmp_path)!r})"
    assert [run(found), run(found)] == ["4 0", "4 1"]
    (tmp_path / "inner.py").write_text(inner.format(10))
    assert run(found) == "20 0"
