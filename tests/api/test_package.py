import ast
import functools
import graphlib
import inspect
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import volgear as vg
from commands import refuses, succeeds
from markets import frame
from reference import ROOT

LAYERS = [
    "core",
    "datafeeds",
    "riskmodels",
    "engine",
    "strategies",
    "analyzers",
    "reports",
    "scenarios",
]
PROMISED = Path(__file__).with_name("public_names.txt")


def python(code, **variables):
    command, env = [sys.executable, "-c", code], os.environ | variables
    return subprocess.run(
        command, env=env, cwd=Path(sys.prefix), check=True, capture_output=True, text=True
    )


@functools.cache
def imports():
    """Each module of the layers, and those that it imports anywhere, even for types alone."""
    paths = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    modules = {".".join(p.with_suffix("").parts).removesuffix(".__init__"): p for p in paths}
    graph = {}
    for module, path in modules.items():
        named = set()
        for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                named |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                named |= {alias.name for alias in node.names}
        ours = {name.removeprefix("volgear.") for name in named if name.startswith("volgear.")}
        graph[module] = {name if name in modules else name.rpartition(".")[0] for name in ours}
    return graph


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_downwards_only(layer):
    inside = [used for module, used in imports().items() if module.split(".")[0] == layer]
    used = {name.split(".")[0] for name in set().union(*inside)}
    assert layer in used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_no_imports_run_in_a_circle():
    assert set(graphlib.TopologicalSorter(imports()).static_order()) == set(imports())


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    folders = {p.parent.relative_to(ROOT) for name in LAYERS for p in (ROOT / name).rglob("*.py")}
    assert all((ROOT / folder / "__init__.py").is_file() for folder in folders)
    assert set(listed["packages"]) == {"volgear"} | {
        ".".join(("volgear", *f.parts)) for f in folders
    }


def signature(function):
    found = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def public_surface():
    """A line for each name and member. Run this file to print the list."""
    for name in vg.__all__:
        value = getattr(vg, name)
        is_class = inspect.isclass(value)
        yield name if is_class and issubclass(value, Exception) else name + signature(value)
        for member in dir(value) if is_class and not issubclass(value, Exception) else ():
            if not member.startswith("_"):
                found = getattr(value, member)
                yield f"{name}.{member}{signature(found) if callable(found) else ''}"


def test_the_public_names_are_a_promise():
    """New lines may be added. None may go, and a signature may only gain optional arguments."""
    assert list(public_surface()) == PROMISED.read_text("utf-8").splitlines()


def test_every_public_name_has_a_docstring_and_is_in_the_manual():
    manual = " ".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    # A dataclass without one is given its signature.
    docs = {name: getattr(vg, name).__doc__ or f"{name}(" for name in vg.__all__}
    assert not [name for name, text in docs.items() if text.startswith(f"{name}(")]
    # Only code counts: a name such as `report` or `load` is bound to turn up in prose.
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.S))
    assert not set(vg.__all__) - set(re.findall(r"(?:(?<=\bvg\.)|(?<=`))\w+", code))


def test_help_loads_nothing_heavy():
    code = """
import atexit, sys
atexit.register(lambda: print(sorted({"arch", "numba", "scipy", "matplotlib"} & set(sys.modules))))
from volgear.cli import main
main(["--help"])
"""
    printed = python(code).stdout
    assert "update" in printed
    assert printed.endswith("[]\n")


def test_the_gearing_study_imports_no_slow_library():
    code = """
import sys, volgear as vg
vg.gearing_study(vg.sample_data().select(start="2016"), frontier=False).files()
print(sorted({"arch", "matplotlib", "scipy.stats", "statsmodels"} & set(sys.modules)))
"""
    assert python(code).stdout == "[]\n"


KERNEL = """
import numpy as np
from volgear.engine.accounting.ledger import earnings
print(earnings(np.ones(2), np.ones(2)))
"""


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    first, second = (python(KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert ("compiling" in first.stderr, second.stderr) == (True, "")


def test_it_runs_where_no_cache_can_be_written():
    refuse = """
from numba.core import caching
def refuse(self): raise PermissionError
for locator in caching.CacheImpl._locator_classes: locator.ensure_cache_path = refuse
"""
    run = python(refuse + KERNEL)
    assert (run.stdout, "compiling" in run.stderr) == ("2.0\n", True)


def test_check_and_mistakes_on_the_command_line(tmp_path):
    frame(gold=[1.5, 1.6, 1.7]).to_csv(tmp_path / "p.csv", sep=";", decimal=",")
    printed = succeeds("check", tmp_path / "p.csv")
    assert all(text in printed for text in ("'gold'", "2024-01-01 to 2024-01-03", "260"))
    assert "Did you mean 'gearing'" in refuses("run", "gering")
    assert "--dta" in refuses("run", "gearing", "--dta")
    assert "none.csv" in refuses("check", tmp_path / "none.csv")
    assert "needs 261 rows" in refuses(
        "run", "gearing", "--data", tmp_path / "p.csv", "--out", tmp_path / "x"
    )
    assert "not a stored run" in refuses("update", tmp_path)


if __name__ == "__main__":
    print(*public_surface(), sep="\n")
