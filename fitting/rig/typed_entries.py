"""The entries of [formulas], [laws] and [variables]: read from a rig, and to and from one line of text each."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

from fitting.errors import InputError
from fitting.rig.keys import ColumnSpec, Formula, Key, TypedLaw
from fitting.rig.values import check_names, read_bounds, read_column_spec, read_value
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.units import read_quantity

_ROWS = Key("text", "", "", choices=("turbulent", "laminar", "all"))
_NAME = re.compile(r"[^\W\d][\w-]{0,39}")


def _entry(name: str, value: Any, keys: tuple[str, ...], where: str) -> dict[str, Any]:
    """A table, or a text in which further keys may follow the formula, each after a semicolon."""
    if not _NAME.fullmatch(name):
        raise InputError(f"{where}: {quoted(name)} cannot be a name. Use one short word, such as mine.")
    if isinstance(value, str):
        text, *more = re.split(r";(?=\s*(?:$|[\w.]+\s*=))", value)
        try:
            value = {**tomllib.loads("\n".join(part.strip() for part in more)), "formula": text.strip()}
        except (tomllib.TOMLDecodeError, RecursionError):
            example = "start.a = 0.3; rows = 'all'" if "start" in keys else "range = [3e3, 5e6]; source = 'Lee (1970)'"
            raise InputError(
                f"{where}: what follows the semicolon cannot be read. Write it like …; {example}"
            ) from None
    entry = dict(check_names(value, ("formula", *keys), where))
    if not isinstance(entry.get("formula"), str):
        raise InputError(f'{where} needs its formula as a text, like formula = "f_darcy = a * Re^b".')
    return entry


def read_formula(name: str, value: Any, where: str) -> Formula:
    entry = _entry(name, value, ("start", "rows"), where)
    starts = check_names(entry.get("start", {}), (), f"{where}.start", "coefficient")
    start = {key: read_quantity(own, "number", f"{where}.start.{key}") for key, own in starts.items()}
    return Formula(entry["formula"], start, read_value(entry.get("rows", "turbulent"), _ROWS, f"{where}.rows"), entry)


def read_law(name: str, value: Any, where: str) -> TypedLaw:
    entry = _entry(name, value, ("range", "source"), where)
    low, high = read_bounds(entry["range"], f"{where}.range") if "range" in entry else (None, None)
    stated = None if low is None or high is None else (max(low, 0.0), high)
    return TypedLaw(entry["formula"], stated, str(entry.get("source", "")), entry)


def read_variable(name: str, value: Any, where: str) -> float | ColumnSpec:
    """A number is the variable's value, and a text names a column."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    entry = check_names(value, ("column",), where) if isinstance(value, Mapping) else {"column": value}
    if not isinstance(entry.get("column"), str | int) or entry["column"] == "":
        raise InputError(f'{where}: give a number or name one column, as in {name} = "Concentration [ppm]".')
    return read_column_spec(entry, "pipe", where)


READERS = {"formulas": read_formula, "laws": read_law, "variables": read_variable}


def from_lines(table: str, lines: Iterable[str]) -> dict[str, Any]:
    """From 'mine: f_darcy = …' or, for variables, 'C = Concentration'. A formula with no name is given one."""
    entries: dict[str, Any] = {}
    for line in filter(str.strip, lines):
        if table == "variables":
            name, _, value = line.partition("=")
        elif named := re.match(r"([^:=;]*):(.*)", line, re.DOTALL):
            name, value = named.groups()
        else:
            stem = "mine" if table == "formulas" else "my_law"
            names = (f"{stem}{number}" if number > 1 else stem for number in count(1))
            name, value = next(name for name in names if name not in entries), line
        if name.strip() in entries:
            raise InputError(f"`{table}`: there are two named {quoted(name.strip())}. Give each its own name.")
        entries[name.strip()] = value.strip()
    return entries
