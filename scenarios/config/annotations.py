"""The types that a function's arguments take, which tell a scenario file what to build."""

import ast
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ForwardRef, Literal, get_args, get_origin

import pandas as pd

from volgear import datafeeds, engine, riskmodels
from volgear.datafeeds.readers.sources import Source

# What a quoted annotation may name without importing it, as under TYPE_CHECKING.
_KNOWN: dict[str, Any] = {
    **{
        name: getattr(layer, name)
        for layer in (datafeeds, riskmodels, engine)
        for name in layer.__all__
    },
    **{kind.__name__: kind for kind in (str, Path, os.PathLike, Mapping, pd.Series, pd.DataFrame)},
}


def types_of(parameter: inspect.Parameter, owner: Callable[..., Any]) -> list[object]:
    """The members of an argument's union, and what its containers hold."""
    return list(_members(parameter.annotation, vars(sys.modules.get(owner.__module__, sys))))


def _members(hint: object, scope: Mapping[str, Any]) -> Iterator[object]:
    origin, parts = get_origin(hint), get_args(hint)
    if isinstance(hint, str | ForwardRef):
        parts = tuple(_named(hint if isinstance(hint, str) else hint.__forward_arg__, scope))
    elif hint is Source or origin in (None, Literal):
        yield type(None) if hint is None else hint
        return
    yield origin
    for part in parts[1:] if origin is Mapping else parts:
        yield from _members(part, scope)


def _named(quoted: str, scope: Mapping[str, Any]) -> Iterator[object]:
    """Name by name, since `get_type_hints` gives up on the whole at `pd.Series[float]`."""
    with suppress(SyntaxError):  # an annotation may be any text
        for node in ast.walk(ast.parse(quoted, mode="eval")):
            if isinstance(node, ast.Name):
                yield scope.get(node.id, _KNOWN.get(node.id, Any))
            elif isinstance(node, ast.Attribute):
                yield _KNOWN.get(node.attr, Any)
            elif isinstance(node, ast.Constant) and not isinstance(node.value, str):
                yield node.value
