"""Reading single values of a rig: quantities, column entries, uncertainties and property tables."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from fitting.errors import InputError, setting_error, suggest
from fitting.pieces.registry import PIECES
from fitting.properties.table import PropertyTable
from fitting.rig.keys import KEYS, ColumnSpec, Key, LeftOut, Uncertainty
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import DIFFERENCES, LABELS, PROPERTIES, ROLES, TAPS
from fitting.vocabulary.units import find_unit, read_quantity, read_unit, split_quantity

MANOMETER_LIQUIDS = {"mercury": 13546.0, "water": 998.2, "ethanol": 789.3, "carbon tetrachloride": 1594.0, "air": 1.2}
"""Densities at 20 °C, in kg/m³. Air is for an inverted U-tube."""
UNCERTAIN = ROLES | dict.fromkeys(("minor_loss", "n_prime", "k_prime"), "number")
UNCERTAIN |= {size: KEYS[size].kind for piece in PIECES.values() for size in piece.sizes if size != "entry_length"}
UNCERTAIN |= {
    "yield_stress": "pressure",
    "plastic_viscosity": "viscosity",
    "manometer": "density",
    "manometer_angle": "angle",
}
_SPEC_KEYS = ("column", "sheet", "unit", "unit_column", "zero", "exponent", "scale", "antilog", "times", "minus", "at")


def check_names(table: object, known: Iterable[str], where: str, noun: str = "key") -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of {noun}s and values, not {quoted(table)}.")
    known = list(known)
    for name in table:
        if known and name not in known:
            raise setting_error(f"{where}: unknown {noun} {quoted(name)}. {suggest(name, known)}", name)
    return table


def read_value(value: Any, key: Key, where: str) -> Any:
    """A plain key's value, checked against its kind."""
    if key.kind == "switch":
        if not isinstance(value, bool):
            raise InputError(f"{where} must be true or false, not {quoted(value)}.")
        return value
    if key.kind == "texts":
        return tuple(_text(item, where) for item in (value if isinstance(value, list) else [value]))
    if key.kind == "text":
        text = _text(value, where)
        if key.choices and text.lower() not in key.choices:
            raise InputError(f"{where} must be {' or '.join(map(quoted, key.choices))}, not {quoted(text)}.")
        return text.lower() if key.choices else text
    if isinstance(value, list):
        raise InputError(f"{where} must be one value, not {len(value):,}.")
    quantity = read_quantity(value, "number" if key.kind == "count" else key.kind, where, difference=key.sign == "any")
    if key.sign != "any" and (quantity < 0 or (quantity == 0 and key.sign == "positive")):
        least = "absolute zero" if key.kind == "temperature" else "zero"
        raise InputError(f"{where} must be {'above' if key.sign == 'positive' else 'at least'} {least}, not {value}.")
    if key.kind == "count" and quantity != int(quantity):
        raise InputError(f"{where} must be a whole number, not {value}.")
    return int(quantity) if key.kind == "count" else quantity


def _text(value: object, where: str) -> str:
    if isinstance(value, bool | list | dict) or value == "":
        raise InputError(f"{where} must be a name or a text, not {quoted(value)}.")
    return str(value)


def read_manometer(value: object, where: str) -> float:
    name = str(value).strip().lower()
    if name in MANOMETER_LIQUIDS or name == "hg":
        return MANOMETER_LIQUIDS.get(name, MANOMETER_LIQUIDS["mercury"])
    if not re.match(r"[\d.]", name):
        raise InputError(
            f'{where}: unknown liquid {quoted(value)}. {suggest(name, MANOMETER_LIQUIDS)} Or give "827 kg/m3".'
        )
    return read_quantity(value, "density", where)


def read_column_spec(value: Any, role: str, where: str) -> ColumnSpec:
    if value is False:
        return ColumnSpec(unused=True)
    entry = check_names(value if isinstance(value, Mapping) else {"column": value}, _SPEC_KEYS, where)
    chosen = entry.get("column", [])
    columns = tuple(chosen) if isinstance(chosen, list) else (chosen,)
    for column in (*columns, entry.get("unit_column", 1), entry.get("times", 1), entry.get("minus", 1)):
        if isinstance(column, bool) or not isinstance(column, str | int) or (isinstance(column, int) and column < 1):
            label = f' For a column labelled {column}, write "{column}".' if isinstance(column, int) else ""
            raise InputError(f"{where}: a column is a header or a position from 1, not {quoted(column)}.{label}")
    sheet = _text(entry["sheet"], f"{where}.sheet") if "sheet" in entry else ""
    if sheet and not columns:
        raise InputError(f'{where}: a sheet needs its column, as in {{ sheet = "{sheet}", column = "Copper" }}.')
    if role in LABELS:
        return ColumnSpec(columns, sheet)
    dimension = UNCERTAIN[role]
    scale, has_unit, offset = None, False, 0.0
    if "scale" in entry:
        scale, text = split_quantity(entry["scale"], f"{where}.scale")
        if text:
            unit = read_unit(text, dimension, f"{where}.scale")
            scale, has_unit, offset = scale * unit.factor, True, 0.0 if role in DIFFERENCES else unit.offset
    if has_unit and ("unit" in entry or "unit_column" in entry):
        raise InputError(f"{where}: the scale already has a unit. Remove unit, or make the scale a plain number.")
    exponent = read_quantity(entry.get("exponent", 1), "number", f"{where}.exponent")
    if scale == 0 or exponent == 0:
        raise InputError(f"{where}: a scale or exponent of zero would erase the readings. Correct it.")
    units = tuple(map(str, entry["unit"])) if isinstance(entry.get("unit"), list) else ()
    if isinstance(entry.get("unit"), list) and len(units) != len(columns):
        raise InputError(f"{where}: give one unit for all its columns, or a list with one for each.")
    return ColumnSpec(
        columns=columns,
        sheet=sheet,
        unit=str(entry["unit"]) if "unit" in entry and not units else None,
        units=units,
        unit_column=entry.get("unit_column"),
        times=entry.get("times"),
        minus=entry.get("minus"),
        at=_places(entry, len(columns), role, where),
        zero=read_quantity(entry.get("zero", 0), "number", f"{where}.zero (in the column's own numbers)"),
        exponent=exponent,
        scale=scale,
        scale_has_unit=has_unit,
        scale_offset=offset,
        antilog=read_value(entry.get("antilog", False), Key("switch", "", ""), f"{where}.antilog"),
    )


def _places(entry: Mapping[str, Any], count: int, role: str, where: str) -> tuple[float, ...]:
    if "at" not in entry:
        return ()
    if role not in TAPS:
        raise InputError(f"{where}: only pressure_taps and head_taps have places. Remove at, or use one of those.")
    if not isinstance(entry["at"], list) or len(entry["at"]) != count or count < 2:
        raise InputError(f'{where}: list two or more columns, and a place for each, like at = ["0.5 m", "1.5 m"].')
    places = tuple(read_quantity(place, "length", f"{where}.at") for place in entry["at"])
    if len(set(places)) < count:
        raise InputError(f"{where}.at: two taps are at one place. Give each its own, measured along the flow.")
    return places


def read_uncertainty(value: Any, quantity: str, where: str) -> Uncertainty:
    """'1 %', '0.05 mm', a list of such parts, or a column."""
    if isinstance(value, Mapping):
        spec = read_column_spec(check_names(value, ("column", "unit"), where), quantity, where)
        if len(spec.columns) != 1:
            raise InputError(f'{where}: name one column, as in {{ column = "u(Q)" }}.')
        return Uncertainty(column=spec)
    absolute = relative = 0.0
    for part in value if isinstance(value, list) else [value]:
        text = str(part).strip().removeprefix("±").removeprefix("+/-")
        size, unit = split_quantity(text, where)
        if size < 0:
            raise InputError(f"{where}: an uncertainty cannot be negative. Give one standard uncertainty.")
        if ratio := find_unit(unit, "number"):
            relative = math.hypot(relative, size * ratio.factor)
        else:
            absolute = math.hypot(absolute, read_quantity(text, UNCERTAIN[quantity], where, difference=True))
    if relative and quantity == "temperature":
        raise InputError(f'{where}: a per cent of a temperature depends on its scale. Write it like "0.2 K".')
    return Uncertainty(absolute, relative)


def read_left_out(place: str, reason: object, where: str) -> LeftOut:
    match = re.fullmatch(r"(?:(.+):)?(\d+)(?:-(\d+))?", place)
    if not match or int(match[3] or match[2]) < int(match[2]):
        raise InputError(f'{where}: {quoted(place)} names no line. Write it like "7", "7-9" or "lab.csv:7".')
    if not isinstance(reason, str) or not reason.strip():
        raise InputError(f"{where}: {quoted(place)} needs its reason as a text, since the report lists it.")
    return LeftOut(match[1] or "", int(match[2]), int(match[3] or match[2]), reason)


def read_property_table(value: Any, where: str) -> PropertyTable:
    """Each entry is a list of quantities, or ``{ values = [...], unit = "..." }``."""
    columns: dict[str, list[float]] = {}
    for name, entry in check_names(value, ("temperature", *PROPERTIES, "file"), where).items():
        if name == "file":
            continue
        if isinstance(entry, Mapping):
            check_names(entry, ("values", "unit"), f"{where}.{name}")
            values = entry.get("values")
            entry = [f"{item} {entry.get('unit', '')}".strip() for item in values] if isinstance(values, list) else None
        if not isinstance(entry, list):
            raise InputError(f'{where}.{name}: write it like {{ values = [20, 40], unit = "degC" }}.')
        columns[name] = [read_quantity(item, ROLES[name], f"{where}.{name}") for item in entry]
    kelvin = columns.get("temperature", [])
    if len(columns) < 2 or len(kelvin) < 2 or any(len(column) != len(kelvin) for column in columns.values()):
        raise InputError(f"{where} needs two or more temperatures, and as many densities or viscosities.")
    if len(set(kelvin)) < len(kelvin) or any(item <= 0 for column in columns.values() for item in column):
        raise InputError(f"{where}: each temperature may stand once, and every property must be above zero.")
    order = sorted(range(len(kelvin)), key=kelvin.__getitem__)
    return PropertyTable(**{name: tuple(column[index] for index in order) for name, column in columns.items()})


def flatten(table: object, where: str) -> dict[str, Any]:
    """TOML reads ``power.c = 1`` as a table in a table; this gives {'power.c': 1}."""
    flat: dict[str, Any] = {}
    for name, value in check_names(table, (), where).items():
        inner = value if isinstance(value, Mapping) else {"": value}
        flat |= {f"{name}.{key}".rstrip("."): item for key, item in inner.items()}
    return flat


def read_bounds(value: Any, where: str) -> tuple[float, float]:
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(f'{where}: give the limits as [low, high] or "low:high"; an end may be left empty.')
    low, high = (
        default if end in ("", None) or str(end).lstrip("+-") == "inf" else read_quantity(end, "number", where)
        for end, default in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"{where}: the lower limit must be below the upper. To hold a value, use fix.")
    return low, high
