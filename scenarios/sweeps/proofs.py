"""A digest of all that some results depend on, or the reason why there can be none."""

import builtins
import copyreg
import dis
import functools
import hashlib
import importlib
import io
import pickle
import sys
import types
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from volgear.datafeeds import MarketData
from volgear.engine.weight_table import WeightTable
from volgear.scenarios.builds import BUILD
from volgear.scenarios.config.local_modules import (
    code_imports,
    codes_within,
    is_local,
    local_sources,
)
from volgear.scenarios.parcels import CACHED
from volgear.scenarios.runs.fingerprints import fingerprint
from volgear.scenarios.sweeps.outside import is_reader, only_writes

_PLAIN = (types.NoneType, types.EllipsisType, bool, int, float, complex, str, range)
# What Python keeps on a class for itself, some of it only once the class has been copied.
_BOOKKEEPING = {"__slotnames__", "_abc_impl", "__dataclass_fields__", "__firstlineno__"}
_BY_ANY_NAME = {"getattr", "vars", "attrgetter", "methodcaller", "getmembers", "__dict__"}
_HEAP_TYPE = 1 << 9  # the flag of a class that is not built into the interpreter


class UnprovableError(Exception):
    """Something may change unseen. The message completes a sentence after "because"."""


def proof(*values: object) -> str:
    """A SHA-256 of values, of the user's code that they reach, and of volgear and the libraries.

    It imports the local modules that this code would import when it runs.
    """
    walk = _Walk()
    try:
        parts = [walk.digest(values), *walk.module_members()]
        sources = {name: one.digest for name, one in local_sources(walk.local).items()}
    except UnprovableError:
        raise
    except Exception as error:  # an object may do anything when looked at, and still run well
        raise UnprovableError(f"its settings cannot be examined ({error!r})") from error
    return fingerprint(parts, sources, BUILD, sys.version, _libraries(), _contents(walk.installed))


def _libraries() -> set[str]:
    """All of them, since those that a sweep uses use others in turn."""
    # Importing setuptools puts its private copies on the path.
    path = [entry for entry in sys.path if Path(entry).name != "_vendor"]
    found = (one.metadata for one in metadata.distributions(path=path))
    return {f"{one['Name']} {one['Version']}" for one in found if one and "Version" in one}


def _contents(names: set[str]) -> dict[str, object]:
    """For a library that was copied into place, and has no version on record."""
    files = {name: getattr(sys.modules.get(name), "__file__", None) or "" for name in names}
    return {
        name: hashlib.sha256(Path(file).read_bytes()).digest()
        for name, file in files.items()
        if file.endswith(".py") and Path(file).is_file()
    }


class _Walk:
    """Digests values by their contents, and notes the modules that it meets on the way."""

    def __init__(self) -> None:
        self.local: set[str] = set()
        self.installed: set[str] = set()
        self._modules: list[types.ModuleType] = []
        self._names: set[str] = set()  # all that the user's code mentions
        self._known: dict[int, tuple[object, bytes]] = {}  # holding each keeps its id its own
        self._depth = 0

    def digest(self, value: object) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(repr(value).encode()).digest()
        if type(value) is bytes:
            return hashlib.sha256(b"\0" + value).digest()
        if id(value) not in self._known:
            self._known[id(value)] = value, b"%32d" % self._depth  # in case it holds itself
            self._depth += 1
            total = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                total.update(self.digest(part))
            self._depth -= 1
            self._known[id(value)] = value, total.digest()
        return self._known[id(value)][1]

    def module_members(self) -> Iterator[bytes]:
        """The members of local modules that any code names. They may lead to more of both."""
        done: set[tuple[int, str]] = set()
        while waiting := [
            (module, name)
            for module in self._modules
            for name in sorted(vars(module))
            if (id(module), name) not in done and self._is_named(name)
        ]:
            for module, name in waiting:
                done.add((id(module), name))
                yield self.digest((module.__name__, name, vars(module)[name]))

    def _is_named(self, name: str) -> bool:
        if name.startswith("__"):
            return name == "__getattr__"
        return name in self._names or not self._names.isdisjoint(_BY_ANY_NAME)

    def _parts(self, value: Any) -> list[object]:
        kind = type(value)
        if kind in (list, tuple):
            return list(value)
        if kind in (dict, types.MappingProxyType):
            return [*value, *value.values()]
        if kind in (set, frozenset):
            return [*sorted(map(self.digest, sorted(value, key=repr)))]
        if isinstance(value, types.ModuleType):
            if self._note(value.__name__):
                self._modules.append(value)
            return [value.__name__]
        if isinstance(value, type):
            return self._class(value)
        if kind is types.FunctionType:
            return self._function(value)
        if (parts := _wrapped(value)) is not None or (parts := _table(value)) is not None:
            return parts
        if is_dataclass(kind) and kind.__module__.startswith("volgear."):  # the rest is derived
            return [kind, *(getattr(value, field.name) for field in fields(kind) if field.init)]
        if isinstance(value, io.IOBase) and not value.closed and not value.readable():
            return []  # a log
        if isinstance(owner := getattr(value, "__module__", None), str) and callable(value):
            self._note(owner, getattr(value, "__name__", ""))
        # A class's own way of pickling may leave out what matters here.
        state = object.__getstate__(value) if is_local(kind.__module__) else None
        return [kind, state, *_reduced(value)]

    def _note(self, module: str | None, name: str = "") -> bool:
        """Record the use of a module, or of a name in it. Gives whether it is the user's."""
        module = module or ""
        if is_local(module):
            self.local.add(module or "__main__")
            return True
        if is_reader(name, module):
            raise UnprovableError(_reads("its code", name or module))
        self.installed.add(module)
        return False

    def _class(self, kind: type) -> list[object]:
        if not isinstance(kind.__module__, str):  # the class of Cython's functions
            return [kind.__qualname__]
        name: list[object] = [kind.__module__, kind.__qualname__]
        local = self._note(kind.__module__, kind.__name__)
        if not kind.__flags__ & _HEAP_TYPE or (not local and _importable(kind)):
            return name
        members = {key: one for key, one in vars(kind).items() if key not in _BOOKKEEPING}
        return [*name, type(kind), kind.__bases__, dict(sorted(members.items()))]

    def _function(self, function: types.FunctionType) -> list[object]:
        home, code = function.__globals__.get("__name__"), function.__code__
        parts: list[object] = [home, function.__qualname__]
        # A library's decorator gives its wrapper the name of the user's function.
        local = self._note(home, function.__name__)
        if not local and not is_local(function.__module__) and _importable(function):
            return parts
        held = []
        for cell in function.__closure__ or ():
            try:
                held.append([cell.cell_contents])
            except ValueError:  # not yet assigned
                held.append([])
        parts += [held, function.__defaults__, function.__kwdefaults__, vars(function)]
        if local:
            parts += [self._code(one, function) for one in codes_within(code)]
            parts += self._imported(function)
        return parts

    def _code(self, code: types.CodeType, function: types.FunctionType) -> list[object]:
        scope = function.__globals__
        self._names.update(code.co_names)
        used = {}
        for step in dis.get_instructions(code):
            name = step.argval
            if step.opcode not in dis.hasname or step.opname.startswith("STORE"):
                continue
            is_global = step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
            if is_global and name in scope and scope[name] is not builtins.open:
                used[name] = scope[name]
            elif is_global and name == "globals":
                used |= {key: one for key, one in scope.items() if not key.startswith("__")}
            elif is_reader(name) and not (name == "open" and only_writes(code)):
                raise UnprovableError(_reads(function.__qualname__, name))
        constants = [one for one in code.co_consts if not isinstance(one, types.CodeType)]
        signature = code.co_varnames, code.co_argcount, code.co_kwonlyargcount, code.co_flags
        return [code.co_code, code.co_exceptiontable, code.co_names, signature, constants, used]

    def _imported(self, function: types.FunctionType) -> list[object]:
        names = code_imports(function)
        for name in names:
            if is_reader("", name) and not is_local(name):
                raise UnprovableError(_reads(function.__qualname__, name))
        modules: list[object] = []
        for name in sorted(local_sources(names)) if names else ():
            if any(f"{one}.".startswith(f"{name}.") for one in names):
                self._names.update(name.split("."))
                try:
                    modules.append(importlib.import_module(name))
                except (Exception, SystemExit) as error:
                    raise UnprovableError(f"{name} cannot be imported ({error})") from None
        return modules


def _reads(who: str, name: str) -> str:
    return f"{who} uses {name}, and so may read something that changes unseen"


def _importable(value: Any) -> bool:
    found: object = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def _wrapped(value: Any) -> list[object] | None:
    """The functions within a method, a property, a cache or a compiled function."""
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod | CACHED):
        return [value.__wrapped__]
    if isinstance(value, property):
        return [type(value), value.fget, value.fset, value.fdel]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType):
        return [value.__name__]
    if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
        compiler = getattr(value, "_dispatcher", value)
        fixed = not getattr(value, "_can_compile", not getattr(value, "_frozen", False))
        given = getattr(value, "types", None) or getattr(value, "signatures", None)
        return [value.__wrapped__, getattr(compiler, "targetoptions", None), fixed and repr(given)]
    return None


def _table(value: Any) -> list[object] | None:
    """The contents of arrays and frames, whose pickles depend on how they lie in memory."""
    if isinstance(value, MarketData):
        return [fingerprint(value), value.metadata, value.first_prices]
    if type(value) is WeightTable:
        return [value.frame, value.dated]
    if type(value) is np.ndarray:
        return [
            value.dtype,
            value.shape,
            value.tolist() if value.dtype.hasobject else value.tobytes(),
        ]
    if type(value) is pd.DataFrame:
        return [value.axes, value.attrs, *(column.array for _, column in value.items())]
    if type(value) is pd.Series:
        return [value.index, value.attrs, value.name, value.array]
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return [value.dtype, list(getattr(value, "names", ())), np.asarray(value)]
    return None


def _reduced(value: Any) -> list[object]:
    """What pickle would make an object from."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # a name, which must lead back to the object
            return [pickle.dumps(value, 4)]
        return [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]
    except Exception:
        kind = type(value).__name__
        raise UnprovableError(f"it holds a {kind}, whose state cannot be compared") from None
