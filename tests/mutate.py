"""Plants one fault at a time in engine/ and strategies/, and lists those that no test notices.

Run it with `make mutate`. No file is edited: each mutant lives in a forked process, so it needs
Linux or macOS. Kernels run uncompiled. Tests that are slow or need the reference data are left
out, which can only lower the score.
"""

import argparse
import ast
import gc
import importlib
import os
import pickle
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NoReturn

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("engine", "strategies")
PASS_MARK = 0.9
SURVIVED, KILLED, BROKEN = 0, 1, 2
# Imported once, before any fork. None of them may import a layer that is mutated.
HEAVY = ("bt", "hypothesis.strategies", "rich.progress", "scipy.stats", "volgear.riskmodels")

SWAPS: dict[type, tuple[type, ...]] = {
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Div,),
    ast.Div: (ast.Mult,),
    ast.FloorDiv: (ast.Mult,),
    ast.Mod: (ast.FloorDiv,),
    ast.Pow: (ast.Mult,),
    ast.BitAnd: (ast.BitOr,),
    ast.BitOr: (ast.BitAnd,),
    ast.And: (ast.Or,),
    ast.Or: (ast.And,),
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
}
OPPOSITES = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum"}
DELETABLE = (ast.Expr, ast.Assign, ast.AugAssign, ast.Return, ast.Raise, ast.Break, ast.Continue)

Line = tuple[str, int]


@dataclass(frozen=True)
class Mutant:
    """`new` in place of `old`, which is in the statement on `lines` of the module `tree`."""

    path: Path
    tree: ast.Module
    lines: range
    old: Any
    new: Any

    def code(self) -> CodeType:
        """This changes the tree, so only a forked process may call it."""
        old, new = self.old, ast.copy_location(self.new, self.old)

        class Swap(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> Any:
                return new if node is old else self.generic_visit(node)

        return compile(ast.fix_missing_locations(Swap().visit(self.tree)), self.path, "exec")

    def __str__(self) -> str:
        old, new = (" ".join(ast.unparse(node).split())[:80] for node in (self.old, self.new))
        place = f"{self.path.relative_to(ROOT)}:{self.old.lineno}:{self.old.col_offset + 1}"
        return f"{place}: {old} -> {new}"


def changed(node: ast.AST, **fields: Any) -> ast.AST:
    return type(node)(**dict(ast.iter_fields(node)) | fields)


def variants(node: ast.AST) -> Iterator[ast.AST]:
    """The faulty forms of one node."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            yield from (changed(node, op=other()) for other in SWAPS.get(type(op), ()))
        case ast.Compare(ops=ops):
            for i, comparison in enumerate(ops):
                for other in SWAPS[type(comparison)]:
                    yield changed(node, ops=[*ops[:i], other(), *ops[i + 1 :]])
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert()):
            yield node.operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(value + 1)
        case ast.Name(id=name, ctx=ast.Load()) if name in OPPOSITES:
            yield changed(node, id=OPPOSITES[name])
        case ast.Attribute(attr=name) if name in OPPOSITES:
            yield changed(node, attr=OPPOSITES[name])


def deletable(node: ast.AST, function: ast.FunctionDef) -> bool:
    match node:
        case ast.Expr(value=ast.Constant()):  # a docstring
            return False
        case ast.Assign(targets=[ast.Name() | ast.Tuple() as target]):
            # Deleting a name's only binding is a NameError, which would flatter the score.
            bindings = Counter(
                one.arg if isinstance(one, ast.arg) else one.id
                for one in ast.walk(function)
                if isinstance(one, ast.arg)
                or (isinstance(one, ast.Name) and isinstance(one.ctx, ast.Store))
            )
            return all(bindings[n.id] != 1 for n in ast.walk(target) if isinstance(n, ast.Name))
    return isinstance(node, DELETABLE)


def mutants_of(path: Path) -> Iterator[Mutant]:
    tree = ast.parse(path.read_text("utf-8"))

    def walk(node: Any, lines: range, function: ast.FunctionDef | None) -> Iterator[Mutant]:
        if isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "TypeAlias":
            return
        if isinstance(node, ast.stmt):
            body = getattr(node, "body", None)
            last = max(node.lineno, body[0].lineno - 1) if body else node.end_lineno
            lines = range(node.lineno, (last or node.lineno) + 1)
        mutant = partial(Mutant, path, tree, lines)
        yield from (mutant(node, new) for new in variants(node))
        # A comparison or a `not` has been negated already.
        test = node.test if isinstance(node, ast.If | ast.IfExp | ast.While) else None
        if test is not None and not isinstance(test, ast.Compare | ast.UnaryOp):
            yield mutant(test, ast.UnaryOp(ast.Not(), test))
        if function is not None and deletable(node, function):
            yield mutant(node, ast.Pass())
        types = (getattr(node, "annotation", None), getattr(node, "returns", None))
        for child in ast.iter_child_nodes(node):
            if child not in types:
                yield from walk(
                    child, lines, node if isinstance(node, ast.FunctionDef) else function
                )

    return walk(tree, range(0), None)


def serve(codes: dict[str, CodeType]) -> None:
    """From now on, importing one of these files runs the given code."""
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, fullname: str) -> CodeType | None:
        return codes.get(loader.path) or usual(loader, fullname)

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]


def import_layers() -> None:
    for layer in LAYERS:
        importlib.import_module(f"volgear.{layer}")


@dataclass
class Survey:
    """The unmutated run: how long each test takes, and which lines it reaches."""

    slowest: float
    seconds: dict[str, float] = field(default_factory=dict)
    reached: defaultdict[Line, set[str]] = field(default_factory=lambda: defaultdict(set))
    test: str = ""  # empty while modules are imported
    left_out: int = 0

    def trace(self) -> None:
        folders = tuple(f"{ROOT / layer}{os.sep}" for layer in LAYERS)

        def line(frame: FrameType, event: str, _: object) -> Any:
            self.reached[frame.f_code.co_filename, frame.f_lineno].add(self.test)
            return line

        sys.settrace(
            lambda frame, *_: line if frame.f_code.co_filename.startswith(folders) else None
        )

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Any:
        signal.signal(signal.SIGVTALRM, lambda *_: pytest.skip("too slow to run for each mutant"))
        self.test, start = item.nodeid, time.process_time()
        self.trace()
        signal.setitimer(signal.ITIMER_VIRTUAL, self.slowest)
        try:
            yield
            self.seconds[item.nodeid] = time.process_time() - start
        except Exception:
            if signal.getitimer(signal.ITIMER_VIRTUAL)[0]:
                raise
            pytest.skip("cut short, which its own clean-up did not survive")
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            self.test = ""
            self.left_out += item.nodeid not in self.seconds

    def tests_for(self, mutant: Mutant, favourites: Sequence[str]) -> list[str]:
        """Those that reach it: any that killed its neighbours, and then the quickest first."""
        tests = set().union(*(self.reached[str(mutant.path), line] for line in mutant.lines))
        # What runs on import, such as a constant or a default, can matter to any test.
        among = self.seconds.keys() if "" in tests else self.seconds.keys() & tests
        return sorted(among, key=lambda test: (test not in favourites, self.seconds[test]))


class Workshop:
    """A pytest plugin that forks a ready session, before it has imported any test."""

    def __init__(self, mutants: list[Mutant], workers: int, slowest: float, scratch: Path) -> None:
        self.mutants, self.workers, self.scratch = mutants, workers, scratch
        self.survey = Survey(slowest)
        self.status = BROKEN

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> bool:
        gc.freeze()  # or each fork's collector would copy every page
        _, status = os.waitpid(fork(partial(self.run_unmutated, session)), 0)
        if status:
            print("The tests must pass without a mutant first.")
            return True
        self.survey = pickle.loads((self.scratch / "survey").read_bytes())
        print(
            f"{len(self.mutants):,} mutants and {len(self.survey.seconds):,} tests "
            f"({self.survey.left_out} more are slow or need the reference data)"
        )
        # If the set-up itself failed, every mutant would seem to die.
        quickest = sorted(self.survey.seconds, key=self.survey.seconds.__getitem__)
        if os.waitpid(fork(partial(self.run_tests, session, None, quickest)), 0)[1]:
            print(f"The tests must pass in any order: {self.last_test(None)} did not.")
            return True
        killed = len(self.mutants) - self.run_mutants(session)
        score = killed / len(self.mutants)
        print(f"{killed:,} of {len(self.mutants):,} mutants died: {score:.1%}")
        self.status = int(score < PASS_MARK)
        return True

    def run_unmutated(self, session: pytest.Session) -> int:
        session.config.pluginmanager.register(self.survey)
        self.survey.trace()
        import_layers()
        for item in session.perform_collect():
            item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        sys.settrace(None)
        (self.scratch / "survey").write_bytes(pickle.dumps(self.survey))
        return BROKEN if session.testsfailed or not self.survey.seconds else SURVIVED

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            print(report.nodeid, report.longreprtext, sep="\n")

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            print(report.nodeid, report.longreprtext, sep="\n")

    def run_mutants(self, session: pytest.Session) -> int:
        """Print the survivors, and count them."""
        waiting, survivors = deque(self.mutants), 0
        running: dict[int, Mutant] = {}
        killers: defaultdict[Path, deque[str]] = defaultdict(lambda: deque(maxlen=8))
        while waiting or running:
            while waiting and len(running) < self.workers:
                mutant = waiting.popleft()
                tests = self.survey.tests_for(mutant, killers[mutant.path])
                running[fork(partial(self.run_tests, session, mutant, tests))] = mutant
            process, status = os.wait()
            mutant = running.pop(process)
            if status == SURVIVED:
                survivors += 1
                print(mutant)
            elif (killer := self.last_test(mutant)) not in killers[mutant.path]:
                killers[mutant.path].append(killer)
        return survivors

    def run_tests(self, session: pytest.Session, mutant: Mutant | None, tests: list[str]) -> int:
        """The process ends at the first failure, or when the alarm finds it stuck."""
        note = self.note(mutant).open("w", buffering=1)
        if mutant is not None:
            serve({str(mutant.path): mutant.code()})
            silence = os.open(os.devnull, os.O_WRONLY)
            os.dup2(silence, 1)
            os.dup2(silence, 2)
        session.config.pluginmanager.register(FirstFailure())
        signal.alarm(20)
        import_layers()
        items: dict[str, Any] = {}
        for test in tests:
            print(test, file=note)
            if test not in items:
                found = session.perform_collect([test.partition("::")[0]])
                items |= {item.nodeid: item for item in found}
            signal.alarm(5 + round(10 * self.survey.seconds[test]))
            items[test].ihook.pytest_runtest_protocol(item=items[test], nextitem=None)
        return SURVIVED

    def note(self, mutant: Mutant | None) -> Path:
        return self.scratch / str(id(mutant))

    def last_test(self, mutant: Mutant | None) -> str:
        return "".join(self.note(mutant).read_text().splitlines()[-1:])


class FirstFailure:
    """Ends the process before pytest spends time on describing the failure."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo is not None:
            os._exit(KILLED)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            os._exit(KILLED)


def fork(work: Callable[[], int]) -> int:
    """Start `work` in a copy of this process, whose exit status is its answer."""
    if process := os.fork():
        return process
    status = KILLED
    try:
        status = work()
    except Exception as error:
        print(repr(error))
    finally:
        os._exit(status)


def main() -> NoReturn:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", type=Path, help="files or folders to mutate")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--slowest", type=float, default=0.25, help="seconds that a test may take")
    options = parser.parse_args()
    only = [path.resolve() for path in options.only] or [ROOT]
    paths = sorted(path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    chosen = [path for path in paths if any(map(path.is_relative_to, only))]
    mutants = [mutant for path in chosen for mutant in mutants_of(path)]
    if not mutants:
        parser.error(f"there is nothing to mutate: name files or folders in {' or '.join(LAYERS)}")
    if options.workers < 1:
        parser.error("--workers must be at least 1")

    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    # As under pytest, the folders are imported as volgear's only.
    sys.path.remove(str(Path(__file__).resolve().parent))
    os.chdir(ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.pop("CI", None)  # there, missing reference data is a failure
        os.environ.update(
            NUMBA_DISABLE_JIT="1",
            OPENBLAS_NUM_THREADS="1",
            PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
            VOLGEAR_REFERENCE_DATA=str(Path(scratch, "none")),
        )
        for name in HEAVY:
            importlib.import_module(name)
        importlib.import_module("numpy").seterr(all="ignore")  # as silent as a compiled kernel
        if early := [layer for layer in LAYERS if f"volgear.{layer}" in sys.modules]:
            sys.exit(f"{early} was imported before it could be mutated")
        workshop = Workshop(mutants, options.workers, options.slowest, Path(scratch))
        flags = [
            "--capture=no",
            "-pno:cacheprovider",
            "-pno:terminal",
            "-oaddopts=--import-mode=importlib",
        ]
        pytest.main([*flags, *(f"tests/{name}" for name in (*LAYERS, "cases"))], [workshop])
    sys.exit(workshop.status)


if __name__ == "__main__":
    main()
