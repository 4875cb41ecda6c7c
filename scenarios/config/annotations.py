"""The types that a function's arguments take, which tell a scenario file what to build."""

import ast
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import GenericAlias, UnionType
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
        with suppress(SyntaxError):  # an annotation may be any text
            text = hint if isinstance(hint, str) else hint.__forward_arg__
            yield from _members(_resolved(ast.parse(text, mode="eval").body, scope), scope)
    elif hint is Source or origin in (None, Literal):
        yield type(None) if hint is None else hint
    else:
        yield origin
        for part in parts[1:] if origin is Mapping else parts:
            yield from _members(part, scope)


def _resolved(node: ast.expr, scope: Mapping[str, Any]) -> Any:
    """Part by part, since `get_type_hints` gives up on the whole at `pd.Series[float]`."""
    match node:
        case ast.Name(name):
            return scope.get(name, _KNOWN.get(name, Any))
        case ast.Attribute(_, name):
            return _KNOWN.get(name, Any)
        case ast.Constant(value):
            return value
        case ast.BinOp(left, _, right):
            return GenericAlias(UnionType, (_resolved(left, scope), _resolved(right, scope)))
        case ast.Subscript(generic, inner):
            origin, items = _resolved(generic, scope), getattr(inner, "elts", [inner])
            return GenericAlias(
                get_origin(origin) or origin, tuple(_resolved(i, scope) for i in items)
            )
    return Any
