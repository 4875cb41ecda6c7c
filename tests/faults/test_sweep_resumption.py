"""A sweep reuses only what it can prove unchanged."""

import os
import sys
from dataclasses import replace

import pandas as pd
import pytest

import volgear as vg
from commands import refuses
from markets import simulated
from volgear.scenarios.config.local_modules import source_digests
from volgear.scenarios.config.user_code import load_name
from volgear.scenarios.runs.fingerprints import fingerprint
from volgear.scenarios.sweeps import cells, proofs, sweep_files
from volgear.scenarios.sweeps.journal import Journal
from volgear.scenarios.sweeps.proofs import UnprovableError, proof

DATA = simulated(days=300)
TREND = vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.10))
GRID = {"gearing.risk": [vg.EWMA(10), vg.EWMA(20)], "buffer": [0, 0.1]}
SCENARIO = """\
data = { type = "simulate_market", assets = 3, days = 120 }
portfolios.mine.strategy = { type = "mine.py:Mine" }
sweep.grid = { lag = [0, 1] }
"""
MINE = """\
import volgear as vg
{}
class Mine(vg.Strategy):
    def weights(self, market):
        {}
"""


@pytest.fixture(autouse=True)
def own_imports(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(vars(module).get("__file__")):
            del sys.modules[name]


def write(folder, files):
    """Every version of a file has the same time, as after an edit within a second."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))


def script(source):
    """The proof of `x` in a notebook, where there is no file to compare."""
    names = {"__name__": "__main__"}
    exec("import functools, numba, numpy as np, pandas as pd\n" + source, names)
    return proof(names["x"])


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(proofs, "_libraries", set)


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize(
    "source",
    [
        "K = #\ndef x(v): return [K * one for one in v]",
        "K = #\ndef x():\n def inner(): return lambda: K\n return inner",
        "K = #\ndef x():\n class Inner: k = K",
        "K = #\ndef x(name): return globals()[name]",
        "def x(k=#): return x(k)",
        "def x(*, k=#): return k",
        "def x(): return x.k\nx.k = #",
        "x = (lambda k: lambda: k)(#)",
        "class A: k = #\nclass B(A): pass\nx = B()",
        "class A:\n def __call__(self): return #\nx = A()",
        "class A: __slots__ = ('k',)\nx = A(); x.k = #",
        "class A:\n def __getstate__(self): return {}\nx = A(); x.k = #",
        "class A:\n @functools.cached_property\n def k(self): return #\nx = A()",
        "class A:\n k = property(None, lambda self, v: #)\nx = A()",
        "class A:\n @classmethod\n def k(cls): return #\nx = A()",
        "class M(type): k = #\nclass x(metaclass=M): pass",
        "from dataclasses import *\n@dataclass\nclass A: k: int = field(init=False)\nx=A();x.k=#",
        "import enum\nclass A(enum.Enum): k = #\nx = A.k",
        "import collections\nx = collections.namedtuple('A', 'k')(#)",
        "import collections\nx = collections.deque([#])",
        "import re\nx = re.compile('#')",
        "import types\nm = types.ModuleType('m'); m.K = #\ndef x(): return m.K",
        "import types\nm = types.ModuleType('m'); m.K = #\ndef x(k): return getattr(m, k)",
        "import contextlib\n@contextlib.contextmanager\ndef x(): yield #",
        "K = #\n@functools.cache\ndef x(): return K",
        "K = #\n@numba.njit\ndef x(): return K",
        "@numba.njit(fastmath=# > 1)\ndef x(): return 0",
        "@numba.vectorize\ndef x(v): return v * #",
        "x = np.vectorize(lambda v: #)",
        "x = functools.partial(max, #)",
        "x = {'k': #}.get",
        "x = np.random.RandomState(#)",
        "x = np.ma.array([1, 1], mask=[0, # - 1])",
        "x = pd.Series([0.0], name=#)",
        "x = pd.DataFrame({'a': ['#']}, pd.to_datetime(['2020-01-01']))",
        "x = dict.fromkeys(['a', 'b'][:: 3 - 2 * #])",
    ],
)
def test_an_edit_to_anything_that_code_reaches_is_noticed(source):
    first, again, edited = (script(source.replace("#", k)) for k in "112")
    assert first == again != edited


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import threading\nx = threading.Lock()", "holds a lock"),
        ("x = (k for k in [1])", "holds a generator"),
        ("x = np.frompyfunc(lambda v: v, 1, 1)", "holds a ufunc"),
        ("def x(): return list(open('a'))", "x uses open"),
        ("def x(p): return list(open(p['a']))", "x uses open"),
        ("def x(p): return open(p, 'a+')", "x uses open"),
        ("def x(p): print(*open(p), file=open(p, 'a'))", "x uses open"),
        ("def x(p): return p.read_text()", "x uses read_text"),
        ("def x(p): return [pd.read_csv(one) for one in p]", "x uses read_csv"),
        ("from numpy import loadtxt as get\ndef x(): return get('k')", "uses loadtxt"),
        ("def x():\n import sqlite3", "x uses sqlite3"),
        ("import os\ndef x(): return os.environ['K']", "x uses environ"),
    ],
)
def test_what_cannot_be_compared_has_no_proof(source, reason):
    with pytest.raises(UnprovableError, match=reason):
        script(source)


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize(
    "line",
    [
        "with open(os.path.join(p, 'log'), 'a') as log: log.write('k')",
        "print(1, file=open(f'{p}.log', mode='a', encoding='utf-8'))",
        "pathlib.Path(p).open('a').write('k')",
        "time.sleep(os.path.exists(p) + pathlib.Path(p).exists())",
        "LOG.info('k'); print(1, file=sys.stderr)",
    ],
)
def test_code_that_only_logs_sleeps_or_looks_has_a_proof(line):
    top = "import logging, os, pathlib, sys, time\nLOG = logging.getLogger('mine')\n"
    assert script(f"{top}def x(p):\n {line}") == script(f"{top}def x(p):\n {line}")


def test_volgear_libraries_and_metadata_are_part_of_the_proof(tmp_path, monkeypatch):
    sectors = replace(DATA, metadata=pd.DataFrame({"sector": "Energy"}, list(DATA.assets)))
    assert fingerprint(sectors) == fingerprint(DATA)
    seen = [proof(DATA), proof(sectors)]
    monkeypatch.setattr(proofs, "BUILD", "0.1.0 (source edited)")
    seen.append(proof(DATA))
    sys.path.append(str(tmp_path))
    for version in "12":
        write(tmp_path, {"lib.dist-info/METADATA": f"Name: lib\nVersion: {version}\n"})
        seen.append(proof(DATA))
    assert len(set(seen)) == 5


@pytest.fixture
def interrupted(monkeypatch):
    """As if every sweep were killed at its last moment. Gives the cells that have been run."""
    ran, summaries = [], cells.summaries
    monkeypatch.setattr(Journal, "remove", lambda self: None)
    monkeypatch.setattr(cells, "summaries", lambda *a: ran.extend(a[1]) or summaries(*a))
    return ran


@pytest.mark.usefixtures("quick")
def test_cells_are_reused_only_for_the_same_data_and_settings(tmp_path, interrupted):
    def count(data, portfolio, **options):
        interrupted.clear()
        vg.sweep(data, portfolio, {"buffer": [0, 0.1]}, folder=tmp_path, **options)
        return len(interrupted)

    assert [count(DATA, TREND), count(DATA, TREND), count(DATA, TREND, fresh=True)] == [2, 0, 2]
    assert count(simulated(days=300, seed=1), TREND) == count(DATA, replace(TREND, lag=1)) == 2
    assert count(DATA, TREND, max_gap=3) == 2


@pytest.mark.usefixtures("quick", "undrawn")
@pytest.mark.parametrize(
    ("top", "line"),
    [
        ("import helpers", "return [helpers.K, 0, 0]"),
        ("", "from helpers import K; return [K, 0, 0]"),
    ],
)
def test_an_edit_to_an_imported_module_gives_new_results(tmp_path, interrupted, top, line):
    files = {"s.toml": SCENARIO, "mine.py": MINE.format(top, line)}
    write(tmp_path, files | {"helpers.py": "from parts.deep import K", "parts/__init__.py": ""})
    found = []
    for k in "112":
        write(tmp_path, {"parts/deep.py": f"K = 0.{k}"})
        [page] = sweep_files.sweep_file(tmp_path / "s.toml")
        found.append(pd.read_csv(page.with_name("sweep.csv"))["volatility"][0])
    assert len(interrupted) == 4
    assert found[0] == found[1] == pytest.approx(found[2] / 2, rel=0.01)


@pytest.mark.parametrize("top", ["import helpers", ""])
def test_two_folders_may_have_modules_of_one_name(tmp_path, top):
    mine = f"{top}\ndef k():\n    {'' if top else 'import helpers; '}return helpers.K"
    for name in "abc":
        write(tmp_path / name, {"mine.py": mine, "helpers.py": f"K = {name!r}"})
    sys.path.insert(0, str(tmp_path / "c"))
    __import__("helpers")
    assert [load_name(tmp_path / name / "mine.py", "k")() for name in "abac"] == list("abac")


def test_source_digests_run_nothing_and_ignore_line_ends(tmp_path):
    files = {
        "mine.py": "import numpy, os, volgear, absent\ndef f():\n    from parts import a\n",
        "parts/__init__.py": "raise SystemExit\n",
        "parts/a.py": "from .b import k\n",
        "parts/b.py": "import mine\n",
    }
    write(tmp_path, files | {"parts/unused.py": "", "numpy.py": ""})
    before = source_digests(tmp_path / "mine.py")
    assert set(before) == set(files)
    (tmp_path / "parts/a.py").write_bytes(b"from .b import k\r\n")
    (tmp_path / "parts/b.py").write_text("k = 2")
    after = source_digests(tmp_path / "mine.py")
    assert [name for name in files if before[name] != after[name]] == ["parts/b.py"]


def test_code_that_reads_a_file_is_run_again_and_says_why(tmp_path, interrupted, caplog):
    class Reads(vg.Strategy):
        def weights(self, market):
            return dict.fromkeys(market.assets, float((tmp_path / "k").read_text()))

    write(tmp_path, {"k": "0.1"})
    for _ in range(2):
        vg.sweep(DATA, vg.Portfolio(Reads()), {"lag": [0]}, folder=tmp_path)
    assert len(interrupted) == len(caplog.messages) == 2
    assert "cannot be resumed" in caplog.messages[0]
    assert "Reads.weights uses read_text" in caplog.messages[0]


@pytest.mark.usefixtures("quick")
def test_a_journal_cut_at_any_byte_loses_only_unfinished_work(tmp_path, interrupted):
    whole = vg.sweep(DATA, TREND, GRID, folder=tmp_path)
    [path] = tmp_path.iterdir()
    text = path.read_bytes()
    path.write_bytes(text[:-1])
    interrupted.clear()
    for _ in range(2):
        assert vg.sweep(DATA, TREND, GRID, folder=tmp_path).table.equals(whole.table)
    assert len(interrupted) == 2

    journal, day = Journal(tmp_path, fresh=False), pd.Timestamp("2020-01-02")
    journal.open("small")
    for number in range(2):
        journal.add(day, {number: {"figures": {"sharpe": 0.25}}})
    text = journal.path.read_bytes()
    for size in range(len(text) + 1):
        journal.path.write_bytes(text[:size])
        journal.add(day, {9: {}})
        assert list(journal.open("small")[1]) == [*range(2 * size // len(text)), 9]


@pytest.mark.usefixtures("undrawn")
def test_journals_go_once_the_report_is_stored(tmp_path, monkeypatch, caplog):
    files = {"s.toml": SCENARIO, "mine.py": MINE.format("", "return [1, 0, 0]")}
    write(tmp_path, files | {f"out/cells-{'0' * 16}.jsonl": "{", "out/cells-mine.jsonl": ""})
    with monkeypatch.context() as patch:
        patch.setattr(sweep_files, "store", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sweep_files.sweep_file(tmp_path / "s.toml", tmp_path / "out")
    sweep_files.sweep_file(tmp_path / "s.toml", tmp_path / "out")
    assert "Resuming from 2" in caplog.text
    assert [path.name for path in tmp_path.glob("out/*.jsonl")] == ["cells-mine.jsonl"]
    vg.sweep(DATA, TREND, {"lag": [0]}, folder=tmp_path / "python")
    assert not list(tmp_path.glob("python/*"))


def test_the_command_fails_if_every_cell_does(tmp_path, caplog):
    mine = MINE.format("import helpers", "return helpers.k()")
    write(tmp_path, {"s.toml": SCENARIO, "mine.py": mine, "helpers.py": "\nk = lambda: 1 / 0"})
    line = refuses("sweep", tmp_path / "s.toml")
    assert "every cell" in line
    assert "helpers.py, line 2: ZeroDivisionError" in line
    assert not caplog.messages
    assert not [path for path in tmp_path.glob("runs/**/*") if path.is_file()]
