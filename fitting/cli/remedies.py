"""Remedies in the command's terms: as flags."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from fitting.rig.keys import KEYS
from fitting.rig.remedies import TYPED_TABLES, as_lines, toml_key, toml_value
from fitting.vocabulary.phrases import shell_word


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def _flags(key: str, value: Any) -> list[str] | None:
    """None where a setting has no flag of its own."""
    if value is None:
        return [
            flag_of({"columns": "column", "formulas": "formula", "laws": "law", "variables": "variable"}.get(key, key))
        ]
    if isinstance(value, bool) and (key not in KEYS or KEYS[key].kind == "switch"):
        return [flag_of(key if value else f"no_{key}")]
    if not isinstance(value, Mapping):
        return [f"{flag_of(key)} {shell_word(item)}" for item in _each(value)]
    if key in TYPED_TABLES:
        return [f"{flag_of(key.removesuffix('s'))} {shell_word(line)}" for line in as_lines(key, value, "=")]
    if key in ("random", "systematic", "fix", "bounds", "leave_out"):
        parts = [(name, item) for name, entry in value.items() for item in _each(entry)]
        plain = not any(isinstance(item, Mapping) for _, item in parts)
        return [f"{flag_of(key)} {shell_word(name)}={shell_word(item)}" for name, item in parts] if plain else None
    if key != "columns":
        return None
    entries = {role: entry if isinstance(entry, Mapping) else {"column": entry} for role, entry in value.items()}
    if any(entry.keys() - {"column", "unit"} or isinstance(entry.get("unit"), list) for entry in entries.values()):
        return None
    return [
        f"--{name} {role}={shell_word(item)}"
        for role, entry in entries.items()
        for name, items in entry.items()
        for item in _each(items)
    ]


def _each(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _set_flags(settings: Mapping[str, Any], path: str = "") -> Iterator[str]:
    for key, value in settings.items():
        name = path + (key if re.fullmatch(r"[^.=\"'\s][^.=\"']*(?<!\s)", key) else toml_key(key))
        if value and isinstance(value, Mapping):
            yield from _set_flags(value, f"{name}.")
        else:
            is_plain_text = isinstance(value, str) and set_value(value) == value
            yield f"--set {shell_word(f'{name}={value if is_plain_text else toml_value(value)}')}"


def set_value(text: str) -> Any:
    """What follows the = of --set: a value as a rig has it, or else text that needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def as_flags(settings: Mapping[str, Any]) -> str:
    flags = (_flags(key, value) or _set_flags({key: value}) for key, value in settings.items())
    return " ".join(flag for each in flags for flag in each)
