"""From a TOML file, a dict and flags to one checked ``Rig``."""

import codecs
import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from fitting.errors import InputError, about_setting, setting_error
from fitting.physics.rheology import pipe_consistency
from fitting.rig import piece_keys, pipe_tables, typed_entries
from fitting.rig.keys import FITTING, KEYS, KEYS_OF_FLUID, OWN, REPORT, ROWS, STAGES, Rig
from fitting.rig.values import (
    UNCERTAIN,
    check_names,
    flatten,
    read_bounds,
    read_column_spec,
    read_left_out,
    read_manometer,
    read_property_table,
    read_uncertainty,
    read_value,
)
from fitting.storage.paths import user_path
from fitting.storage.records import to_plain
from fitting.vocabulary.phrases import listing, plain
from fitting.vocabulary.quantities import as_quantity, as_written
from fitting.vocabulary.roles import LABELS, ROLES
from fitting.vocabulary.units import read_quantity, role_in

RigSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None
PropertyReader: TypeAlias = Callable[[Path], dict[str, Any]]

PIPE_KEYS = [
    name
    for name, key in KEYS.items()
    if key.topic not in (FITTING, OWN, ROWS, REPORT) and name not in ("pipes", "fluids", "strict")
] + ["variables"]
_ALTERNATIVES = (
    (("diameter",), ("nominal_size",)),
    (("diameter", "nominal_size", "inner_diameter"), ("width", "height", "depth"), ("area", "perimeter")),
    (("height",), ("depth",)),
    (("volume",), ("mass",)),
    (("roughness",), ("material",)),
    (
        ("viscosity",),
        ("kinematic_viscosity",),
        ("n_prime", "k_prime"),
        ("flow_index", "consistency"),
        ("plastic_viscosity",),
    ),
)
"""Ways of saying the same thing. One layer of settings may use one of them, and it displaces the others beneath."""
_PAIRS = (("n_prime", "k_prime"), ("flow_index", "consistency"), ("nominal_size", "schedule"))
_IN_QUOTES = 'Quantities go in quotes: diameter = "10 mm".'
_BACKSLASH = "Between double quotes a backslash starts an escape. Write a path with /, or between single quotes."
_TOML_HINTS = (
    (
        r'^(?:[^"#]|"[^"]*")*?[\xa0\u2007\u202f\u200b\u3000]',
        "That line has a no-break or other unusual space. Retype its spaces.",
    ),
    (r'^[^"#]*[“”„‘’]', 'That line has curly quotes, as a word processor makes. Retype them as ".'),
    (r'"[^"]*\\', _BACKSLASH),
    (r"= *[^\"']*\\", "Put the path between single quotes."),
)
"""Causes of bad TOML, by what its line looks like."""


def load_rig(
    source: RigSource,
    keys: Mapping[str, Any],
    read_properties: PropertyReader,
    earlier: Rig | None = None,
    stage: str = "ingest",
) -> Rig:
    """Keys win over the rig, and the rig over that of an ``earlier`` stage."""
    written = written_settings(source, keys, read_properties, earlier.written if earlier else {})
    name = "the rig" if source is None or isinstance(source, Mapping) else os.fspath(source)

    def place(key: str) -> str:
        return f"`{key}`" if keys.get(key) is not None else f"{name}, {key}"

    if earlier and written == earlier.written:
        return earlier
    rig = parse_rig(written, place)
    if earlier:
        _check_too_late(earlier, rig, stage)
    return rig


def written_settings(
    source: RigSource, keys: Mapping[str, Any], read_properties: PropertyReader, earlier: Mapping[str, Any] = {}
) -> dict[str, Any]:
    """Return the settings of a rig and of keys, laid over earlier ones. Only their names are checked."""
    for layer in (keys, source if isinstance(source, Mapping) else {}):
        _refuse_arrays(layer)
    if source is None or isinstance(source, Mapping):
        name, folder, from_rig = "the rig", Path(), _plain(source or {})
    else:
        name, folder, from_rig = os.fspath(source), user_path(source).parent, _read_toml(user_path(source))
    from_keys = _plain(keys)
    check_names(from_rig, KEYS, name)
    check_names(from_keys, KEYS, "the settings")
    written = merge(earlier, _with_files_read(from_rig, folder, read_properties))
    return merge(written, _with_files_read(from_keys, Path(), read_properties))


def _refuse_arrays(layer: Mapping[str, Any]) -> None:
    """A list of uncertainties means independent parts, which an array with a value for each row must not pass for."""
    for kind in ("random", "systematic"):
        for name, size in layer[kind].items() if isinstance(layer.get(kind), Mapping) else ():
            if getattr(size, "shape", ()):
                raise InputError(
                    f"{kind}.{name} is an array. For a value in each row, add it to the table as a column, and set "
                    f'`{kind}.{name} = {{ column = "its name" }}`.'
                )


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the rig file cannot be read ({error.strerror}). Check the path.") from None
    return settings_in(decoded_rig(raw, str(path)), str(path))


def decoded_rig(raw: bytes, name: str) -> str:
    try:
        return raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{name}: a rig file must be UTF-8 text. Save it again as UTF-8.") from None


def settings_in(text: str, name: str) -> dict[str, Any]:
    try:
        settings = _plain(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
        remedy = next((advice for pattern, advice in _TOML_HINTS if re.search(pattern, line)), _IN_QUOTES)
        raise InputError(f"{name} is not valid TOML: {error}. {remedy}") from None
    if escaped := re.search(r'(?m)^[^#\n]*\b(?:properties|drag_reduction) *= *"[^"\n]*(?<!\\)\\[bfnrt]', text):
        raise InputError(f"{name}, line {text.count(chr(10), 0, escaped.end()) + 1}: {_BACKSLASH}")
    return dict(settings)


def _plain(value: Any) -> Any:
    """Settings as JSON can hold them. None means not given."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        raise InputError("A setting cannot be a DataFrame. Give a file, or a dict of columns with their units.")
    if (quantity := as_quantity(value)) is not None:
        return as_written(quantity)
    return _plain(value.tolist()) if hasattr(value, "tolist") and not hasattr(value, "units") else str(value)


def _with_files_read(layer: dict[str, Any], folder: Path, read_properties: PropertyReader) -> dict[str, Any]:
    """Paths are relative to the rig file. Property files are copied in, so that later stages do not need them."""
    layer = dict(layer)
    if isinstance(layer.get("properties"), str):
        with about_setting("properties"):
            layer["properties"] = read_properties(beside(folder, layer["properties"]))
    if str(layer.get("drag_reduction", "")).endswith(".json"):
        layer["drag_reduction"] = str(beside(folder, layer["drag_reduction"]))
    for table in ("pipes", "fluids"):
        if isinstance(layer.get(table), dict):
            layer[table] = dict(layer[table])
            for name, entry in layer[table].items():
                with about_setting(table, name):
                    if isinstance(entry, dict):
                        layer[table][name] = _with_files_read(entry, folder, read_properties)
    return layer


def beside(folder: Path, name: str) -> Path:
    """A rig that was written on Windows works elsewhere too."""
    return folder / user_path(name.replace("\\", "/"))


def merge(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """A key that is set to false is taken back, so that a column or another key can serve."""
    merged = dict(under)
    for ways in _ALTERNATIVES:
        if used := [way for way in ways if any(over.get(key, False) is not False for key in way)]:
            displaced = {key for way in ways if way not in used for key in way}
            displaced |= {"yield_stress"} if {"plastic_viscosity", "consistency"} <= displaced else set()
            displaced |= {"schedule"} if "nominal_size" in displaced else set()
            merged = {key: value for key, value in merged.items() if key not in displaced}
    for key, value in over.items():
        if KEYS[key].kind == "table" and isinstance(value, dict) and isinstance(merged.get(key), dict):
            before = merged[key]
            value = before | {name: _merge_entry(key, before.get(name), entry) for name, entry in value.items()}
        merged[key] = _under_the_role_of_its_unit(value) if key == "columns" and isinstance(value, dict) else value
    return {key: value for key, value in merged.items() if value is not False or KEYS[key].kind in ("switch", "table")}


def _under_the_role_of_its_unit(columns: dict[str, Any]) -> dict[str, Any]:
    """A flow that is stated in m/s is a velocity, and a pressure drop in mm a head loss."""
    settled = dict(columns)
    for role, entry in columns.items():
        unit = entry.get("unit") if isinstance(entry, dict) and "column" in entry else None
        if isinstance(unit, str) and (own := role_in(unit, role)) not in (None, role):
            stated = columns.get(own)
            settled[own] = settled.pop(role) | (stated if isinstance(stated, dict) else {})
    return settled


def _merge_entry(table: str, under: Any, over: Any) -> Any:
    if table == "pipes" and isinstance(under, dict) and isinstance(over, dict) and over.keys() <= KEYS.keys():
        return merge(under, over)
    if table != "columns" or under is None or under is False or over is False:
        return over
    first, second = (entry if isinstance(entry, dict) else {"column": entry} for entry in (under, over))
    return first | second


def parse_rig(written: Mapping[str, Any], place: Callable[[str], str] = str) -> Rig:
    """Check and convert settings. ``place`` says where a key was written."""
    values: dict[str, Any] = {"written": dict(written)}
    for name in written:
        with about_setting(name):
            if name in ("viscosity", "minor_loss") and str(written[name]).strip().lower() == "unknown":
                values[f"{name}_unknown"] = True
            else:
                values[name] = _parse_value(name, written, place(name))
    _check_consistent(written, values, place)
    return piece_keys.resolved(_resolve(Rig(**values), place), place)


def _parse_value(name: str, written: Mapping[str, Any], where: str) -> Any:
    key, value = KEYS[name], written[name]
    if name == "manometer":
        return read_manometer(value, where)
    if name == "properties":
        return read_property_table(value, where)
    if name in ("k_prime", "consistency"):
        return read_value(re.sub(r"(?<=\d) *Pa[ .·*]?s\S*$", "", str(value)), key, where)
    if name in ("models", "compare"):
        texts = ",".join(read_value(value, key, where)).split(",")
        return tuple(dict.fromkeys(text.strip() for text in texts if text.strip()))
    return _parse_table(name, written, where) if key.kind == "table" else read_value(value, key, where)


def _parse_table(name: str, written: Mapping[str, Any], where: str) -> dict[str, Any]:
    table = written[name]
    if name == "columns":
        entries = check_names(table, [*ROLES, *LABELS], where, "role")
    elif name in ("random", "systematic"):
        entries = check_names(table, UNCERTAIN, where, "quantity")
    elif name in ("fix", "bounds"):
        entries = flatten(table, where)
    else:
        entries = check_names(table, (), where, "line" if name == "leave_out" else "name")
    parsed = {}
    for item, entry in entries.items():
        with about_setting(item):
            parsed[item] = _parse_entry(name, item, entry, written, where)
    return {item: value for item, value in parsed.items() if value is not None}


def _parse_entry(table: str, item: str, entry: Any, written: Mapping[str, Any], where: str) -> Any:
    """None for an entry that says nothing."""
    inside = f"{where}.{item}"
    if table == "columns":
        return read_column_spec(entry, item, inside)
    if table in ("random", "systematic"):
        size = read_uncertainty(entry, item, inside)
        return size if size.absolute or size.relative or size.column else None
    if table == "leave_out":
        return None if entry is False else read_left_out(item, entry, where)
    if table in typed_entries.READERS:
        return None if entry is False else typed_entries.READERS[table](item, entry, inside)
    if table == "fix":
        return read_quantity(entry, "number", inside)
    if table == "bounds":
        return read_bounds(entry, inside)
    shared = {key: value for key, value in written.items() if key != "pipes"} if table == "pipes" else {}
    own = check_names(entry, PIPE_KEYS if table == "pipes" else (*KEYS_OF_FLUID, "variables"), inside)
    return parse_rig(merge(piece_keys.inherited(shared, written[table], item), own), lambda key: f"{inside}.{key}")


def _check_consistent(written: Mapping[str, Any], values: Mapping[str, Any], place: Callable[[str], str]) -> None:
    def error(key: str, fault: str) -> InputError:
        return setting_error(place(key) + fault, key)

    for ways in _ALTERNATIVES:
        given = [next(key for key in way if key in written) for way in ways if written.keys() & set(way)]
        if len(given) > 1:
            raise error(given[0], f": {listing(given)} are different ways to say one thing. Keep one.")
    for pair in _PAIRS:
        for key, other in (pair, pair[::-1]):
            if key in written and other not in written and not (key == "schedule" and "pipes" in written):
                raise error(key, f" goes with {other}. Add `{other}`.")
    if "yield_stress" in written and not written.keys() & {"plastic_viscosity", "consistency"}:
        raise error("yield_stress", " goes with `plastic_viscosity`, or with `consistency` and `flow_index`.")
    if "plastic_viscosity" in written and "yield_stress" not in written:
        raise error("plastic_viscosity", " goes with yield_stress. Add `yield_stress`.")
    for factor, index in (("k_prime", "n_prime"), ("consistency", "flow_index")):
        power = re.search(r"s\^(-?[\d.]*\d)$", str(written.get(factor, "")))
        if power and abs(float(power[1]) - values[index]) > 0.01:
            raise error(factor, f" is in Pa s^{power[1]}, but {index} is {values[index]:g}. Correct one.")
    if values.get("inner_diameter", 0) >= values.get("diameter", math.inf):
        raise error("inner_diameter", ": the core of an annulus must be smaller than its diameter.")
    if values.get("laminar_below", Rig.laminar_below) > values.get("turbulent_above", Rig.turbulent_above):
        key = "laminar_below" if "laminar_below" in values else "turbulent_above"
        raise setting_error("laminar_below must not exceed turbulent_above. Set both limits.", key)
    if values.get("tolerance", 0) >= 1:
        raise error("tolerance", ' is a share of the friction factor. Write it like "3 %".')
    if values.get("re_min", 0) >= values.get("re_max", math.inf):
        raise error("re_min", " must be below re_max.")
    if values.get("manometer_angle", 0) > math.pi / 2 + 1e-9:
        raise error("manometer_angle", " is measured from the horizontal, so it is at most 90 deg.")
    if "area" in values and values.get("perimeter", math.inf) ** 2 < 2 * math.pi * values["area"]:
        raise error("perimeter", " is too short to hold that area. Check both units.")


def _resolve(rig: Rig, place: Callable[[str], str]) -> Rig:
    """Turn catalogue names and rheometer constants into the numbers that the reduction uses."""
    if rig.nominal_size and rig.schedule:
        with about_setting("nominal_size"):
            bore = pipe_tables.bore(rig.nominal_size, rig.schedule, place("nominal_size"))
        note = f"Nominal size {rig.nominal_size}, schedule {rig.schedule}, has a bore of {plain(bore * 1e3)} mm."
        note += " That is from its largest outside diameter, so measure the pipe." * ("1387" in rig.schedule)
        rig = replace(rig, diameter=bore, notes=(*rig.notes, note))
    if rig.material:
        with about_setting("material"):
            name, roughness = pipe_tables.roughness(rig.material, place("material"))
        note = f"The roughness is taken as {plain(roughness * 1e3)} mm, the handbook value for '{name}'."
        rig = replace(rig, roughness=roughness, notes=(*rig.notes, note))
    if rig.plastic_viscosity:
        rig = replace(rig, flow_index=1.0, consistency=rig.plastic_viscosity)
    if rig.flow_index and rig.consistency:
        rig = replace(rig, n_prime=rig.flow_index, k_prime=pipe_consistency(rig.flow_index, rig.consistency))
    return rig


def _check_too_late(before: Rig, after: Rig, stage: str) -> None:
    for name, key in KEYS.items():
        if STAGES.index(key.stage) < STAGES.index(stage) and getattr(before, name) != getattr(after, name):
            if name == "pipes" and stage == "fit" and _before_fit(before) == _before_fit(after):
                continue
            raise InputError(f"{name} is used by the {key.stage} stage. Run `pipefit {key.stage}` again to change it.")


def _before_fit(rig: Rig) -> dict[str, Any]:
    return {
        label: [getattr(own, name) for name, key in KEYS.items() if key.stage != "fit"]
        for label, own in rig.pipes.items()
    }


def in_si(rig: Rig, shared: Rig | None = None) -> dict[str, Any]:
    """The settings that differ from the defaults, for the record."""
    base = shared or Rig()
    values = {name: getattr(rig, name) for name in KEYS if getattr(rig, name) != getattr(base, name)}
    values.pop("pipes", None)
    if rig.pipes:
        values["pipes"] = {label: in_si(own, rig) for label, own in rig.pipes.items()}
    if "fluids" in values:
        values["fluids"] = {label: in_si(own) for label, own in rig.fluids.items()}
    return dict(to_plain(values))
