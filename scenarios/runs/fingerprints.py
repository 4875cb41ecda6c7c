"""Digests that tell whether data, or settings, are the same as before."""

import datetime as dt
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np
import pandas as pd

from volgear.datafeeds import MarketData
from volgear.engine.weight_table import WeightTable


def fingerprint(*values: object) -> str:
    """A SHA-256 of the values' contents, which is the same in every process.

    It covers the code of a user's classes and functions, and the plain constants and functions
    that this code names. It cannot cover files or libraries that the code reads.
    """
    total = hashlib.sha256()
    for part in _parts(values, set()):
        total.update(len(part).to_bytes(8) + part)
    return total.hexdigest()


def _parts(value: object, within: set[int]) -> Iterator[bytes]:
    if value is None or isinstance(value, str | bytes | Number | dt.date | PurePath | np.generic):
        yield repr(value.item() if isinstance(value, np.generic) else value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}".encode()
        # NaN has many bit patterns.
        yield (
            np.where(np.isnan(value), np.nan, value) if value.dtype.kind == "f" else value
        ).tobytes()
    elif id(value) not in within:
        yield type(value).__name__.encode()
        for inner in _contents(value):
            yield from _parts(inner, within | {id(value)})
        yield b")"


def _contents(value: object) -> list[object]:
    if isinstance(value, MarketData):
        facts = [value.returns, float(value.periods_per_year), value.excess, value.listings()]
        return [*facts, value.calendars] if value.calendars else facts
    if isinstance(value, WeightTable):
        return [value.frame, value.dated]
    if isinstance(value, pd.DataFrame | pd.Series):
        return [np.asarray(value), *(np.asarray(axis) for axis in value.axes)]
    if isinstance(value, Mapping):
        return [(key, value[key]) for key in sorted(value, key=repr)]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, list | tuple | range | np.ndarray):
        return list(value)
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, type | FunctionType | MethodType | CodeType | functools.partial):
        return _code(value)
    if is_dataclass(value):
        return [type(value), {f.name: getattr(value, f.name) for f in fields(value) if f.init}]
    if isinstance(value, np.random.Generator):
        return [value.bit_generator.state]
    return [type(value), getattr(value, "__dict__", {})]


def _code(value: object) -> list[object]:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    assert isinstance(value, type | FunctionType)
    if _is_installed(value):
        return [value.__module__, value.__qualname__]
    if isinstance(value, type):
        members = {
            name: getattr(member, "fget", getattr(member, "__func__", member))
            for name, member in vars(value).items()
            if not name.startswith(("__", "_abc")) or name in ("__init__", "__post_init__")
        }
        return [value.__qualname__, value.__bases__, members]
    named = inspect.getclosurevars(value)
    return [
        value.__code__,
        value.__defaults__,
        value.__kwdefaults__,
        named.nonlocals,
        named.globals,
    ]


def _is_installed(value: type | FunctionType) -> bool:
    package = (value.__module__ or "").partition(".")[0]
    if package == "volgear" or package in sys.stdlib_module_names:
        return True
    return "-packages" in (getattr(sys.modules.get(package), "__file__", None) or "")
