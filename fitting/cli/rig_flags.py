"""The rig's keys as flags, made from the one list of keys."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from fitting.cli.remedies import flag_of, set_value
from fitting.errors import InputError
from fitting.rig.keys import KEYS, Key

_PAIRS = {
    "column": (
        "columns",
        "ROLE=NAME",
        "the column, by header or position, that fills a role; repeat it for replicates; false for none",
    ),
    "unit": ("columns", "ROLE=UNIT", "the unit of a role's column"),
    "random": ("random", "QUANTITY=U", 'a standard uncertainty independent from row to row, such as flow="1 %"'),
    "systematic": ("systematic", "QUANTITY=U", 'a standard uncertainty shared by all rows, such as diameter="0.05 mm"'),
    "leave_out": ("leave_out", "LINE=REASON", 'leave a line out of the fits, such as 7="air bubble" or lab.csv:7-9=…'),
    "fix": ("fix", "NAME=VALUE", "hold a coefficient, such as c=-0.25 or power.c=-0.25"),
    "bounds": ("bounds", "NAME=LOW:HIGH", "limit a coefficient, such as a=0: or c=-0.5:-0.2"),
}
_TYPED = {
    "formula": ("formulas", '"NAME: TEXT"', 'a formula to fit, such as "mine: f_darcy = a * Re^b * C^c"'),
    "law": (
        "laws",
        '"NAME: TEXT"',
        'a law to compare with, such as "mine: f_darcy = 0.184 * Re^-0.2; range = [2e4, 1e6]"',
    ),
    "variable": ("variables", "NAME=COLUMN", "a further input of a formula; to predict, its value, such as C=60"),
}
_METAVARS = {"text": "TEXT", "texts": "NAME", "special": "TEXT", "count": "N", "number": "X"}


def add_rig_flags(parser: argparse.ArgumentParser, wanted: Callable[[str, Key], bool] = lambda name, key: True) -> None:
    parser.add_argument("--rig", metavar="FILE", help="a TOML file of settings; a flag wins over it")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help='any setting of a rig, by its dotted key, such as "pipes.Brass.diameter=10 mm"',
    )
    groups: dict[str, Any] = {}

    def add(name: str, key: Key, text: str, **options: Any) -> None:
        if key.topic not in groups:
            groups[key.topic] = parser.add_argument_group(key.topic)
        groups[key.topic].add_argument(flag_of(name), dest=f"key_{name}", help=text.replace("%", "%%"), **options)

    for name, key in KEYS.items():
        if not wanted(name, key):
            continue
        if key.kind == "switch":
            add(name, key, key.help, action=argparse.BooleanOptionalAction)
        elif key.kind != "table":
            add(
                name,
                key,
                key.help,
                action="append" if key.kind == "texts" else "store",
                metavar=_METAVARS.get(key.kind, "VALUE"),
            )
        for flag, (table, metavar, text) in (_PAIRS | _TYPED).items():
            if table == name:
                add(flag, key, text, action="append", metavar=metavar)


def rig_keys(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {
        name.removeprefix("key_"): value
        for name, value in vars(arguments).items()
        if name.startswith("key_") and value is not None
    }
    keys = {
        name: value[0] if isinstance(value, list) and len(value) == 1 else value
        for name, value in given.items()
        if name not in _PAIRS and name not in _TYPED
    }
    keys |= {name: False for name, value in keys.items() if value == "false" and KEYS[name].kind != "texts"}
    if typed := {table: given[flag] for flag, (table, _, _) in _TYPED.items() if flag in given}:
        from fitting.rig.typed_entries import from_lines  # it loads NumPy, which --help must not wait for

        keys |= {table: from_lines(table, lines) for table, lines in typed.items()}
    for flag, (table, metavar, _) in _PAIRS.items():
        for pair in given.get(flag, ()):
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not (name and equals and value):
                raise InputError(f"{flag_of(flag)} takes {metavar}, not '{pair}'.")
            entries = keys.setdefault(table, {})
            if entries.get(name) is False:
                raise InputError(f"{flag_of(flag)} {name}=false takes that setting back. Give it alone.")
            if flag == "unit":
                entries.setdefault(name, {})["unit"] = value
            elif flag in ("column", "leave_out") and value == "false":
                entries[name] = False
            elif flag == "column":
                entries.setdefault(name, {}).setdefault("column", []).append(value)
            elif name in entries and flag in ("random", "systematic"):
                entries[name] = [*(entries[name] if isinstance(entries[name], list) else [entries[name]]), value]
            else:
                entries[name] = value
    for pair in getattr(arguments, "set", ()):
        _set(keys, pair)
    return keys


def _set(keys: dict[str, Any], pair: str) -> None:
    """A name with a dot or an = in it stands in double quotes, as in a rig."""
    match = re.fullmatch(r'((?:"[^"]*"|[^="])+)=(.+)', pair, re.DOTALL)
    names = [name.strip().strip('"') for name in re.findall(r'"[^"]*"|[^."]+', match[1])] if match else []
    if not match or not names:
        raise InputError(f"--set takes KEY=VALUE, not '{pair}'.")
    for name in names[:-1]:
        keys = keys.setdefault(name, {})
        if not isinstance(keys, dict):
            raise InputError(f"--set {pair}: {name} has a value already, so it has no settings under it. Keep one.")
    value = set_value(match[2].strip())
    keys[names[-1]] = keys.get(names[-1], {}) if value == {} else value
