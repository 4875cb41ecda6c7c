"""Values for another process, with the source of the user's modules that they need."""

import functools
import importlib.util
import io
import marshal
import os
import pickle
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from volgear.core.errors import SettingError
from volgear.scenarios.config.local_modules import (
    code_imports,
    forget,
    is_local,
    local_sources,
)

CACHED = type(functools.cache(len))
_Files = dict[str, tuple[str, bytes, bool]]  # by module: its path, its source, and if a package
_RANDOM = uuid.uuid4().hex


def _process() -> str:
    return f"{_RANDOM} {os.getpid()}"


class Packer:
    """Packs the values of one set of jobs. They all get one version of each module."""

    def __init__(self) -> None:
        self._sender = uuid.uuid4().hex
        self._asked: set[str] = set()
        self._files: _Files = {}

    def pack(self, value: object) -> bytes:
        """What `unpack` and `call` take."""
        try:
            payload, names = _pickled(value)
        except (TypeError, pickle.PicklingError) as error:
            raise SettingError(
                f"a setting cannot be sent to a worker ({error}): give workers=1"
            ) from None
        if not names <= self._asked:
            self._asked |= names
            self._files = _files(names) | self._files
        return pickle.dumps((_process(), self._sender, self._files, payload))


def _files(names: set[str]) -> _Files:
    sources = local_sources(names)
    # A package with compiled parts can neither travel nor be loaded twice.
    compiled = {
        name.partition(".")[0]
        for name, one in sources.items()
        if one.path.suffix != ".py" and one.content
    }
    return {
        name: (one.path.as_posix(), one.content, one.package)
        for name, one in sources.items()
        if name.partition(".")[0] not in compiled
    }


def _pickled(value: object) -> tuple[bytes, set[str]]:
    # Unlike pickle, cloudpickle carries a class from a user's script or notebook by value.
    import cloudpickle

    names: set[str] = set()

    class Noting(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, CodeType):  # cloudpickle would drop the file's name
                return marshal.loads, (marshal.dumps(part),)
            if isinstance(part, ModuleType) and is_local(part.__name__):
                names.add(part.__name__)
                if sys.modules.get(part.__name__) is not part:  # another has taken its name
                    kept = {k: v for k, v in vars(part).items() if not k.startswith("__")}
                    return ModuleType, (part.__name__,), kept
            elif isinstance(part, type | FunctionType | CACHED) and is_local(part.__module__):
                names.add(part.__module__ or "")
                if isinstance(part, FunctionType):
                    names.update(code_imports(part))
                elif isinstance(part, CACHED):  # it would go by name, even from a script
                    return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    with io.BytesIO() as file:
        Noting(file).dump(value)
        return file.getvalue(), names - {""}


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def unpack(parcel: bytes) -> Any:
    """The value in a parcel."""
    with _opened(parcel) as value:
        return value


def call(shared: object, parcel: bytes) -> Any:
    """Run the function in a parcel, on `shared` and the arguments packed with it."""
    with _opened(parcel) as (function, arguments):
        return function(shared, *arguments)


@contextmanager
def _opened(parcel: bytes) -> Iterator[Any]:
    process, sender, files, payload = pickle.loads(parcel)  # packed by the caller's own process
    if process == _process() or not files:  # a Dask worker may be a thread of the sender
        yield pickle.loads(payload)
    else:
        with _GUESTS.serving(sender, files):
            yield pickle.loads(payload)


class _Loader(SourceFileLoader):
    """Runs the source that was sent, whatever the file or its .pyc holds by now."""

    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


class _Guests:
    """The import hook for modules that were sent. It serves one sender at a time."""

    def __init__(self) -> None:
        self._turn = threading.Condition()
        self._sender, self._jobs = "", 0
        self._files: _Files = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    @contextmanager
    def serving(self, sender: str, files: _Files) -> Iterator[None]:
        with self._turn:
            self._turn.wait_for(lambda: sender == self._sender or not self._jobs)
            if sender != self._sender:
                forget(self._files)
                if self._folder is not None:
                    self._folder.cleanup()
                self._sender, self._files, self._folder = sender, {}, None
            forget(files.keys() - self._files.keys())  # the worker's own copies
            self._files |= files
            if not self._jobs:
                sys.meta_path.insert(0, self)
            self._jobs += 1
        try:
            yield
        finally:
            with self._turn:
                self._jobs -= 1
                if not self._jobs:
                    sys.meta_path.remove(self)
                self._turn.notify_all()

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if fullname not in self._files:
            return None
        place, source, package = self._files[fullname]
        if not place.endswith(".py"):  # a folder with no __init__.py
            spec = ModuleSpec(fullname, None, is_package=True)
            spec.submodule_search_locations = [place]
            return spec
        own = PathFinder.find_spec(fullname.rpartition(".")[2], path)
        file = self._file(fullname, [place, own.origin if own and own.origin else place], source)
        return importlib.util.spec_from_file_location(
            fullname,
            file,
            loader=_Loader(fullname, str(file), source),
            submodule_search_locations=[str(file.parent)] if package else None,
        )

    def _file(self, name: str, places: list[str], source: bytes) -> Path:
        """A real file, which numba's cache needs. A copy that is here has its data beside it."""
        for place in map(Path, places):
            with suppress(OSError):
                if place.read_bytes().splitlines() == source.splitlines():
                    return place
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="volgear-")
        file = Path(self._folder.name, name, Path(places[0]).name)
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(source)
        return file


_GUESTS = _Guests()
