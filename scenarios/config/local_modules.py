"""Which of a user's own modules some code imports. Finding them runs none of them."""

import ast
import dis
import functools
import hashlib
import importlib
import importlib.util
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, FunctionType

from volgear.core.errors import SettingError


@dataclass(frozen=True)
class Source:
    """A module's file, or the folder of a package that has no `__init__.py`."""

    path: Path
    content: bytes
    package: bool = False

    @property
    def digest(self) -> str:
        """A SHA-256 that is the same whatever the line ends."""
        return hashlib.sha256(b"\n".join(self.content.splitlines())).hexdigest()


def source_digests(path: Path) -> dict[str, str]:
    """The digests of a Python file and of the local modules that it imports, at any depth."""
    own, modules = file_sources(path.resolve())
    digests = {
        "/".join(one.path.parts[-1 - name.count(".") - one.package :]): one.digest
        for name, one in modules.items()
        if one.path.is_file()
    }
    return dict(sorted((digests | {path.name: own.digest}).items()))


def file_sources(path: Path) -> tuple[Source, dict[str, Source]]:
    """A Python file, and by name the local modules that it imports."""
    own = Source(path, _read(path))
    return own, local_sources(_imports(own.content, ""), path.parent)


def local_sources(names: Iterable[str], beside: Path | None = None) -> dict[str, Source]:
    """The local modules among `names`, and those that they import.

    Those in the folder `beside` come before other local ones. Without it, loaded ones do.
    """
    found: dict[str, Source] = {}
    specs: dict[str, ModuleSpec | None] = {}
    waiting = list(names)
    importlib.invalidate_caches()
    while waiting:
        name, spec = "", None
        for part in waiting.pop().split("."):
            name = f"{name}.{part}" if name else part
            if name not in specs:
                specs[name] = _top(name, beside) if spec is None else _within(spec, part)
            if (spec := specs[name]) is None:
                break
            if name not in found:
                found[name] = one = _source(spec)
                if one.path.suffix == ".py":
                    waiting += _imports(
                        one.content, name if one.package else name.rpartition(".")[0]
                    )
    return found


def is_local(name: str | None) -> bool:
    """Whether a module is the user's: not volgear, the standard library or an installed one."""
    top = (name or "").partition(".")[0]
    if top == "volgear":
        return False
    if top not in sys.modules:
        return not top or (top not in sys.stdlib_module_names and not _is_installed(_find(top)))
    module = sys.modules[top]
    return top == "__main__" or not _is_installed(getattr(module, "__spec__", None))


def forget(names: Iterable[str]) -> None:
    """Make the next import of these modules, and of those within them, run them again."""
    gone = set(names)
    within = tuple(f"{name}." for name in gone)
    for name in [name for name in sys.modules.copy() if name in gone or name.startswith(within)]:
        sys.modules.pop(name, None)
        parent, _, member = name.rpartition(".")
        if parent in sys.modules:  # or `from parent import member` would find the old one
            vars(sys.modules[parent]).pop(member, None)


def codes_within(code: CodeType) -> Iterator[CodeType]:
    """Some code, and that of its comprehensions, nested functions and classes."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_within(constant)


def code_imports(function: FunctionType) -> list[str]:
    """The modules that a function may import when it runs. It need have no source file."""
    return _code_imports(function.__code__, function.__globals__.get("__package__") or "")


@functools.lru_cache(1024)
def _code_imports(whole: CodeType, package: str) -> list[str]:
    names = []
    for code in codes_within(whole):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                names += _absolute(step.argval, level.argval, members.argval or (), package)
    return names


def _top(name: str, beside: Path | None) -> ModuleSpec | None:
    if name in ("volgear", "__main__") or name in sys.stdlib_module_names:
        return None
    loaded = None if beside else getattr(sys.modules.get(name), "__spec__", None)
    spec = loaded or _find(name)
    if _is_installed(spec):
        return None
    near = PathFinder.find_spec(name, [str(beside)]) if beside else None
    spec = near if near and (near.origin or not spec or not spec.origin) else spec
    return spec if spec and _place(spec) else None


def _find(name: str) -> ModuleSpec | None:
    """As an import would, but whatever is loaded already."""
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)


def _within(package: ModuleSpec, name: str) -> ModuleSpec | None:
    return PathFinder.find_spec(name, list(package.submodule_search_locations or ()))


def _place(spec: ModuleSpec) -> str | None:
    return spec.origin if spec.has_location else next(iter(_folders(spec)), None)


def _folders(spec: ModuleSpec) -> list[str]:
    return list(spec.submodule_search_locations or ())


def _is_installed(spec: ModuleSpec | None) -> bool:
    if spec is None:
        return False
    if (place := _place(spec)) is None:
        return spec.origin in ("built-in", "frozen")
    return _holds_libraries(place, 2 if spec.has_location and _folders(spec) else 1)


@functools.lru_cache(1024)
def _holds_libraries(place: str, up: int) -> bool:
    root = Path(place).absolute().parents[up - 1]
    standard = Path(sysconfig.get_path("stdlib"))
    return (
        bool({"site-packages", "dist-packages"} & set(root.parts))
        or root in (standard, standard / "lib-dynload", standard.parent / "DLLs")
        # As after pip install --target, where the user's own files may lie among the libraries.
        or any(
            line.startswith(Path(place).absolute().relative_to(root).parts[0] + end)
            for record in root.glob("*.dist-info/RECORD")
            for line in record.read_text("utf-8").splitlines()
            for end in "/,"
        )
    )


def _source(spec: ModuleSpec) -> Source:
    path = Path(_place(spec) or "").absolute()
    return Source(path, _read(path) if spec.has_location else b"", bool(_folders(spec)))


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise SettingError(f"cannot read {path}: {error.strerror}") from None


def _absolute(module: str, level: int, members: Iterable[str], package: str) -> list[str]:
    """The modules that `from module import members` may mean. `level` counts its leading dots."""
    try:
        name = importlib.util.resolve_name("." * level + module, package)
    except ImportError:
        return []
    return [name, *(f"{name}.{member}" for member in members)]


@functools.lru_cache(256)
def _imports(content: bytes, package: str) -> tuple[str, ...]:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        nodes = ast.walk(ast.parse(content))
        return tuple(name for node in nodes for name in _named(node, package) if name)
    return ()  # running it reports the mistake


def _named(node: ast.AST, package: str) -> Iterator[str]:
    match node:
        case ast.Import(names):
            yield from (one.name for one in names)
        case ast.ImportFrom(module, names, level):
            yield from _absolute(module or "", level, (one.name for one in names), package)
        case ast.Call(
            ast.Name("__import__" | "import_module") | ast.Attribute(attr="import_module"),
            [ast.Constant(str(name)), *_],
        ):
            yield from _absolute(name, 0, (), package)
