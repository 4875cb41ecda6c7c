"""From a scenario's tables to objects.

The keys of a table are the arguments of the class or function that it names, and the object checks
their values. So whatever Python can set, a file can, with no second list of settings to keep true.
"""

import importlib
import inspect
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import NoneType
from typing import Any

import pandas as pd

from volgear import datafeeds, engine, riskmodels, strategies
from volgear.core.arguments import check_number, check_type, suggest
from volgear.core.errors import SettingError, VolgearError
from volgear.datafeeds import MarketData, SimulatedEquities, SimulatedMarket
from volgear.datafeeds.parsing.options import ReadOptions
from volgear.datafeeds.readers.sources import Source
from volgear.engine import (
    Account,
    Cash,
    CostModel,
    Costs,
    Gearing,
    Limits,
    RebalanceRule,
    Strategy,
    TradingRule,
)
from volgear.riskmodels import RiskModel
from volgear.scenarios.config.annotations import types_of
from volgear.scenarios.config.documents import Document, Place, PlacedError
from volgear.scenarios.config.user_code import blame, load_name

_PLUGGABLE = (
    strategies.Forecast,
    Strategy,
    Gearing,
    RiskModel,
    RebalanceRule,
    TradingRule,
    CostModel,
)
# What makes an argument of each type from a table that names no type.
_IMPLIED: dict[type, Callable[..., Any]] = {
    Account: Account,
    CostModel: Costs,
    Costs: Costs,
    Limits: Limits,
    MarketData: datafeeds.load,
    datafeeds.Loadings: datafeeds.Loadings,
}
_PATHS = (Source, os.PathLike, Path)
_SELECTION = ("assets", "start", "end")
_ENGINE: tuple[str, ...] = (
    "Schedule",
    "RiskBand",
    "DriftBand",
    "Buffer",
    "RiskAware",
    "Costs",
    "Limits",
    "Cash",
)
_ENGINE += ("Account", "Commission", "Spread", "Impact")
_PUBLIC = {
    name: getattr(layer, name)
    for layer in (datafeeds, riskmodels, strategies)
    for name in layer.__all__
} | {name: getattr(engine, name) for name in _ENGINE}


class Builder:
    """Builds the values of one document.

    Attributes:
        paths: The files that have been named so far, as they were written.
        tables: The dated tables that have been read from files, by their place in the document.
    """

    def __init__(self, document: Document, base: Path) -> None:
        self.document, self.base = document, base
        self.paths: list[str] = []
        self.tables: dict[str, pd.DataFrame] = {}

    def table(
        self, place: Place, value: object, keys: Iterable[str] | None = None
    ) -> dict[str, Any]:
        """A table that has only known keys."""
        if not isinstance(value, dict):
            raise self.document.error(place, f"this must be a table, not {value!r}")
        known = list(value if keys is None else keys)
        for key in value:
            if key not in known:
                hint = suggest(key, known) or f". The keys here are {', '.join(known) or 'none'}"
                raise self.document.error((*place, key), f"there is no key {key!r}{hint}")
        return dict(value)

    def arguments(
        self, place: Place, make: Callable[..., Any], table: object, skip: Iterable[str] = ()
    ) -> dict[str, Any]:
        """The built arguments of `make`. Those in `skip` are the caller's to give."""
        parameters = {k: p for k, p in inspect.signature(make).parameters.items() if k not in skip}
        hints = {k: types_of(p, make) for k, p in parameters.items()}
        rest = [hints.pop(k) for k, p in parameters.items() if p.kind is p.VAR_KEYWORD]
        if rest and ReadOptions in rest[0]:
            hints |= {name: [] for name in ReadOptions.__annotations__}
            rest = []
        given = self.table(place, table, None if rest else hints)
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key in hints and key not in given:
                raise self.document.error(place, f"the key {key!r} is missing")
        return {key: self.value((*place, key), given[key], hints.get(key, ())) for key in given}

    def call(self, place: Place, make: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
        """`make(**arguments)`, with any error laid at the key that it names."""
        named = dict(arguments)
        spread = [
            k for k, p in inspect.signature(make).parameters.items() if p.kind is p.VAR_POSITIONAL
        ]
        positional = named.pop(spread[0]) if spread else ()
        try:
            return make(
                *(positional if isinstance(positional, list | tuple) else [positional]), **named
            )
        except PlacedError:
            raise
        except Exception as error:
            message = str(error) if isinstance(error, VolgearError) else blame(error)
            if message is None:
                raise
            found = {
                k: m.start() for k in arguments if (m := re.search(rf"\b{re.escape(k)}\b", message))
            }
            key = sorted(found, key=found.__getitem__)[:1]
            raise self.document.error((*place, *key), message) from error

    def value(self, place: Place, value: Any, types: Sequence[object]) -> Any:
        """One value. `types` are those of the argument that it is for."""
        kinds = tuple(kind for kind in _PLUGGABLE if kind in types)
        implied = next((make for kind, make in _IMPLIED.items() if kind in types), None)
        is_path = any(kind in types for kind in _PATHS)
        if isinstance(value, list):
            return [self.value((*place, i), item, types) for i, item in enumerate(value)]
        if isinstance(value, str):
            if value == "none" and NoneType in types and (str not in types or int in types):
                return None
            if is_path:
                return self._path(value)
            if implied is datafeeds.Loadings:
                return self._object(place, {"table": value}, (), implied)
            named = kinds and (str not in types or value in _PUBLIC or ".py:" in value)
            return self._object(place, {"type": value}, kinds, None) if named else value
        if not isinstance(value, dict):
            return value
        if isinstance(value.get("file"), str) and "type" not in value:
            return self._file(place, value, series=pd.Series in types and pd.DataFrame not in types)
        if Cash in types and "rate" in value:
            return self._object(place, value, (), Cash)
        if kinds or implied or isinstance(value.get("type"), str):
            return self._object(place, value, kinds, implied)
        if pd.Series in types and Mapping not in types:  # values by date
            return pd.Series(value, dtype=object)
        inner: list[object] = [Source] if is_path and place[-1] != "metadata" else []
        inner += [NoneType] * (place[-1] == "lots")
        return {key: self.value((*place, key), item, inner) for key, item in value.items()}

    def _path(self, written: str) -> Path:
        self.paths.append(written)
        return resolved(self.base, written)

    def _file(self, place: Place, table: Mapping[str, Any], *, series: bool) -> Any:
        def read(file: str, scale: float = 1.0, **options: Any) -> Any:
            frame = datafeeds.read_table(self._path(file), **options) * check_number("scale", scale)
            if series and frame.shape[1] != 1:
                raise SettingError(f"the file has {frame.shape[1]} columns: choose one with column")
            self.tables[f"{file} ({'.'.join(map(str, place))})"] = frame
            return frame.iloc[:, 0] if series else frame

        keys = ["file", "scale", "column", *ReadOptions.__annotations__]
        return self.call(place, read, self.table(place, table, keys))

    def _object(
        self, place: Place, table: Mapping[str, Any], kinds: tuple[type, ...], implied: Any
    ) -> Any:
        given = dict(table)
        if "type" in given:
            make = self.call(place, self._maker, {"type": given.pop("type"), "kinds": kinds})
        elif (make := implied) is None:
            self.table(place, {k: v for k, v in given.items() if suggest(k, ["type"])}, ["type"])
            raise self.document.error(place, f"the key 'type' is missing{_choices('', kinds)}")
        if implied is not datafeeds.load:
            return self._made(place, make, given)

        taken = inspect.signature(make).parameters
        selection = {key: given.pop(key) for key in _SELECTION if key in given and key not in taken}
        fields = self.table((*place, "fields"), given.pop("fields", {}))
        if make is datafeeds.load and not given:
            make = datafeeds.sample_data
        self.table(
            place, given, [*taken, *_SELECTION, "type", "fields", *ReadOptions.__annotations__]
        )
        data = self._made(place, make, given)
        data = data.data if isinstance(data, SimulatedMarket | SimulatedEquities) else data
        self.call(
            place,
            check_type,
            {"name": "type", "value": data, "kind": MarketData, "example": "load"},
        )
        if fields:
            built = {key: self._field((*place, "fields", key), one) for key, one in fields.items()}
            data = self.call((*place, "fields"), partial(datafeeds.with_fields, data), built)
        for end in selection.keys() - {"assets"}:
            selection[end] = str(selection[end])
        return self.call(place, data.select, selection) if selection else data

    def _field(self, place: Place, value: Any) -> Any:
        """A file, or values by date. The key `delay` is no field."""
        return (
            value if place[-1] == "delay" else self.value(place, value, [pd.Series, pd.DataFrame])
        )

    def _made(self, place: Place, make: Callable[..., Any], table: Mapping[str, Any]) -> Any:
        arguments = self.arguments(place, make, table)
        try:
            return self.call(place, make, arguments)
        except VolgearError:
            raise
        except (TypeError, ValueError, ArithmeticError, LookupError, AttributeError) as error:
            # A file can name any function, and give it what no Python caller would.
            cause = f"{make.__name__} cannot take these values: {type(error).__name__}: {error}"
            raise self.document.error(place, cause[:300]) from error

    def _maker(self, type: object, kinds: tuple[type, ...]) -> Callable[..., Any]:
        if not isinstance(type, str):
            raise SettingError(f"type must be a name in quotes, not {type!r}")
        file, _, name = type.rpartition(":")
        if file:
            make = load_name(self._path(file), name)
        else:
            owner, _, method = name.partition(".")
            make = (
                importlib.import_module("arch.univariate")
                if owner == "arch"
                else _PUBLIC.get(owner)
            )
            make = getattr(make, method, None) if method and not method.startswith("_") else make
            if not callable(make):
                raise SettingError(f"there is no type {type!r}{_choices(type, kinds)}")
        if kinds and inspect.isclass(make) and not issubclass(make, kinds) and file:
            raise SettingError(f"the type {name} must be a subclass of volgear.{kinds[0].__name__}")
        if inspect.isabstract(make):
            lacking = ", ".join(sorted(make.__abstractmethods__))
            raise SettingError(f"the type {name} must define the method {lacking}")
        return make  # type: ignore[no-any-return]


def resolved(base: Path, written: str) -> Path:
    """A path as written in a scenario, which may have come from Windows."""
    return base / Path(written.replace("\\", "/")).expanduser()


def _choices(word: str, kinds: tuple[type, ...]) -> str:
    names = [
        name
        for name, make in _PUBLIC.items()
        if not kinds or (inspect.isclass(make) and issubclass(make, kinds) and make not in kinds)
    ]
    return suggest(word, names) or (
        f". It can be {', '.join(names)} or file.py:Class" if kinds else ""
    )


def risk_model(written: str) -> RiskModel:
    """A model from the command line: its name, or its table as a scenario file has it."""
    value = written if written.lstrip().startswith("{") else json.dumps(written)
    document = Document("--risk", f"risk = {value}")
    model: RiskModel = Builder(document, Path()).value(
        ("risk",), document.values["risk"], [RiskModel]
    )
    return model
