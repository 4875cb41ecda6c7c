"""A user's own classes, named as `file.py:Class`. Loading one runs the file."""

import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from volgear.core.arguments import suggest
from volgear.core.errors import SettingError
from volgear.scenarios.config.local_modules import source_digests as source_digests
from volgear.scenarios.runs.folders import digest

_PREFIX = "_volgear_user_"


def load_name(path: Path, name: str) -> Any:
    """What a Python file defines under `name`."""
    module = _module(path.resolve())
    if not callable(getattr(module, name, None)):
        defined = [key for key, value in vars(module).items() if callable(value)]
        raise SettingError(f"{path.name} defines no class {name!r}{suggest(name, defined)}")
    return getattr(module, name)


def _module(path: Path) -> ModuleType:
    import cloudpickle

    try:
        source = path.read_bytes()
    except OSError as error:
        raise SettingError(f"cannot read {path}: {error.strerror}") from None
    # A name of its own, so that strategies.py clashes with nothing and an edit is noticed.
    name = f"{_PREFIX}{digest(bytes(path) + source)[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # for the modules beside it
        try:
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            raise SettingError(blame(error) or f"{path.name}: {error}") from error
        cloudpickle.register_pickle_by_value(module)  # workers cannot import it
    return sys.modules[name]


def blame(error: BaseException) -> str | None:
    """One line on an error that came through a user's file. None if it did not."""
    places = [
        f"{Path(frame.f_code.co_filename).name}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).startswith(_PREFIX)
    ]
    return f"{places[-1]}: {type(error).__name__}: {error}" if places else None
