"""Frozen dataclasses to strict JSON and back."""

import dataclasses
import json
import math
import types
import typing
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

Record = TypeVar("Record")
_encoded = json.JSONEncoder(allow_nan=False).encode


NOT_STORED = {"stored": False}
"""The metadata of a field that lives only in memory."""


@cache
def _stored_fields(kind: Any) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(kind) if field.metadata != NOT_STORED]


def to_plain(value: Any) -> Any:
    """Dicts, lists and scalars only. NaN and the infinities become None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) is tuple and set(map(type, value)) == {float} and math.isfinite(sum(value)):
        return list(value)
    if dataclasses.is_dataclass(value):
        return {
            field.name: to_plain(getattr(value, field.name)) for field in _stored_fields(typing.cast(Any, type(value)))
        }
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return to_plain(value.tolist()) if hasattr(value, "tolist") else value


def to_json(value: Any) -> str:
    """Indented, with each list of numbers on one line."""
    return _indented(to_plain(value), "\n") + "\n"


def _indented(value: Any, margin: str) -> str:
    inner = margin + "  "
    if isinstance(value, dict) and value:
        return (
            "{"
            + ",".join(f"{inner}{_encoded(key)}: {_indented(item, inner)}" for key, item in value.items())
            + margin
            + "}"
        )
    if isinstance(value, list) and value and isinstance(value[0], dict | list | str):
        return "[" + ",".join(inner + _indented(item, inner) for item in value) + margin + "]"
    return repr(value) if type(value) is float else _encoded(value)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in _stored_fields(kind)}


def from_plain(kind: type[Record], value: Any) -> Record:
    """Rebuild a record. Unknown keys are passed over and missing ones take their defaults, so formats can grow."""
    return typing.cast(Record, _build(kind, value))


def _build(kind: Any, value: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if value is None:
        return math.nan if kind is float else None
    if origin in (types.UnionType, typing.Union):
        return _build(arguments[0], value)
    if origin in (dict, Mapping):
        return {key: _build(arguments[1], item) for key, item in value.items()}
    if origin is tuple:
        return tuple(_build(arguments[0], item) for item in value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return kind(**{name: _build(hint, value[name]) for name, hint in _hints(kind).items() if name in value})
    return value
