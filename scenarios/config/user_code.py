"""A user's own classes, named as `file.py:Class`. Loading one runs the file."""

import sys
import time
import traceback
from collections.abc import Mapping
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType
from typing import Any

from volgear.core.arguments import suggest
from volgear.core.errors import SettingError
from volgear.scenarios.config.local_modules import Source, file_sources, forget, is_local
from volgear.scenarios.runs.manifest import digest

_PREFIX = "_volgear_user_"
_STARTED = time.time()

_imported: dict[str, Source] = {}  # the modules that loaded files import, as they were then


def load_name(path: Path, name: str) -> Any:
    """What a Python file defines under `name`."""
    module = _module(path.resolve())
    if not callable(getattr(module, name, None)):
        defined = [key for key, value in vars(module).items() if callable(value)]
        raise SettingError(f"{path.name} defines no class {name!r}{suggest(name, defined)}")
    return getattr(module, name)


def _module(path: Path) -> ModuleType:
    import cloudpickle

    own, imported = file_sources(path)
    _put_on_path(path.parent, imported)
    _refresh(path.parent, imported)
    # A name of its own, so that strategies.py clashes with nothing and an edit is noticed.
    sources = [(str(one.path), one.digest) for one in (own, *imported.values())]
    name = f"{_PREFIX}{digest(repr(sorted(sources)).encode())[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(own.content, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            raise SettingError(blame(error) or f"{path.name}: {error}") from error
        cloudpickle.register_pickle_by_value(module)  # workers cannot import it
    return sys.modules[name]


def _put_on_path(folder: Path, imported: Mapping[str, Source]) -> None:
    """Last, so as to hide no library, yet before other folders with modules of the same names."""
    place = str(folder)
    if place not in sys.path:
        sys.path.append(place)
    names = [name for name, one in imported.items() if "." not in name and _beside(folder, one)]
    for at, entry in enumerate(sys.path[: sys.path.index(place)]):
        if any(PathFinder.find_spec(name, [entry]) for name in names):
            sys.path.remove(place)
            sys.path.insert(at, place)
            break


def _beside(folder: Path, source: Source) -> bool:
    return folder in source.path.parents[:2]


def _refresh(folder: Path, imported: Mapping[str, Source]) -> None:
    """Make imports give the code that is in these files now."""

    def stale(name: str, now: Source) -> bool:
        file = getattr(sys.modules.get(name), "__file__", None)
        if file is None or not file.endswith(".py"):
            return False
        if name in _imported or Path(file) != now.path:
            return _imported.get(name) != now or Path(file) != now.path
        # The user imported it, and may have edited it since.
        return _beside(folder, now) or now.path.stat().st_mtime > _STARTED

    if any(stale(name, now) for name, now in imported.items()):
        # All of them, since the others may hold names from the stale one.
        forget({*_imported, *imported, *(n for n in list(sys.modules) if n.startswith(_PREFIX))})
        _imported.clear()
    for name, now in imported.items():
        if name not in sys.modules and now.path.suffix == ".py":
            with suppress(OSError):  # a .pyc misses an edit of equal length in the same second
                Path(cache_from_source(str(now.path))).unlink()
    _imported.update(imported)


def blame(error: BaseException, *, anywhere: bool = False) -> str | None:
    """One line on an error that came through a scenario's Python files. None if it did not.

    With `anywhere`, any code of the user's counts, such as a script's.
    """
    frames = [
        (module, Path(frame.f_code.co_filename).name, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (module := frame.f_globals.get("__name__")) and is_local(module)
    ]
    if not any(anywhere or one.startswith(_PREFIX) or one in _imported for one, *_ in frames):
        return None
    _, file, line = frames[-1]
    return f"{file}, line {line}: {type(error).__name__}: {error}"
