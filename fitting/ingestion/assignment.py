"""Which column fills which role. Where two readings are plausible, this refuses and names both."""

from dataclasses import dataclass, field, replace

import numpy as np

from fitting import roles, schema
from fitting.errors import InputError, suggest
from fitting.ingestion import cells, refusals
from fitting.ingestion.bindings import Binding, read_quantity_column
from fitting.ingestion.headers import Header, fold, is_one_of, mentions, parse_header, unit_in
from fitting.ingestion.tables import Table
from fitting.phrases import listing, percent, quoted
from fitting.rig import ColumnSpec, Rig
from fitting.rig_values import UNCERTAIN
from fitting.units import DIMENSIONS, Unit, find_unit, read_unit, readings

_STANDS_FOR = {
    "pressure_drop": ("pressure", "piezometer"),
    "head_loss": ("head", "height"),
    "pressure_in": ("piezometer_in",),
    "pressure_out": ("piezometer_out",),
    "diameter": ("radius",),
}
"""Headers that fill a role where none names it outright."""
_SAME_WITHIN = 0.05


@dataclass
class Assignment:
    table: Table
    rig: Rig
    where: str
    headers: list[Header] = field(default_factory=list)
    unit_columns: dict[int, int] = field(default_factory=dict)
    bindings: dict[str, Binding] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.headers = [self._understand(index) for index in range(len(self.table.headers))]

    @property
    def used(self) -> set[int]:
        return {index for binding in self.bindings.values() for index in binding.all_columns}

    @property
    def piezometers(self) -> bool:
        inlet = self.bindings.get("pressure_in")
        return inlet is not None and self.headers[inlet.columns[0]].role == "piezometer_in"

    def _understand(self, index: int) -> Header:
        """A header, completed by a unit in its cells or in the next column, or by cells that are stopwatch times."""
        texts, columns = self.table.headers, self.table.first.columns
        header = parse_header(texts[index])
        if header.unit or header.role in roles.LABELS:
            return header
        unit = cells.common_unit(columns[index])
        if (
            not unit
            and index + 1 < len(texts)
            and any(is_one_of(word, "unit") for word in fold(texts[index + 1]).split())
        ):
            unit = next((text for text in cells.texts(columns[index + 1][:50]).to_pylist() if readings(text)), "")
            if unit:
                self.unit_columns[index] = index + 1
        if unit:
            return replace(parse_header(f"{header.name} [{unit}]"), text=header.text, unit_text="")
        if "time" in header.concepts and cells.numbers(columns[index][:50], clock=True).clock is not None:
            return replace(header, role="duration", unit=find_unit("s", "time"), unit_text="")
        return header

    def locate(self, column: str | int, purpose: str) -> int:
        """A column by its header, by its header without the unit, or by its position from 1."""
        texts = self.table.headers
        if isinstance(column, str):
            for same in (
                lambda header: header.text == column.strip(),
                lambda header: fold(header.text) == fold(column) != "",
                lambda header: fold(header.name) == fold(column) != "",
            ):
                found = [index for index, header in enumerate(self.headers) if same(header)]
                if len(found) > 1:
                    raise InputError(
                        f"{self.where}: {quoted(column)}, named for {purpose}, fits columns "
                        f"{listing(index + 1 for index in found)}. Name one by its whole header or its position."
                    )
                if found:
                    return found[0]
        if str(column).isdecimal() and 1 <= int(column) <= len(texts):
            return int(column) - 1
        advice = suggest(column, filter(None, texts)) if any(texts) else f"It has {len(texts)} columns and no header."
        raise InputError(f"{self.where}: there is no column {quoted(column)}, which is named for {purpose}. {advice}")

    def candidates(self, role: str, loosely: bool = False) -> list[int]:
        """Free, filled columns with a unit that could fill a role: by name, or ``loosely`` by a hint or by the unit."""
        used = self.used
        free = [
            (index, header)
            for index, header in enumerate(self.headers)
            if index not in used and header.role and (header.unit or role in roles.LABELS)
        ]
        tiers = [[index for index, header in free if header.role == role and not header.by_unit_only]]
        if loosely:
            tiers.append([index for index, header in free if header.role in _STANDS_FOR.get(role, ())])
            tiers.append([index for index, header in free if header.role == role])
        for tier in tiers:
            if filled := [index for index in tier if not cells.blanks(self.table.first.columns[index]).all()]:
                return filled
        return []

    def binding(self, role: str, columns: list[int], spec: ColumnSpec | None = None) -> Binding:
        spec = spec or ColumnSpec()
        if role in roles.LABELS:
            return Binding(role, tuple(columns))
        if len(set(columns)) < len(columns):
            raise InputError(f"{self.where}: a column is listed twice for {role}. List each once.")
        dimension = UNCERTAIN[role]
        unit_column = self.unit_columns.get(columns[0])
        if spec.unit_column is not None:
            unit_column = self.locate(spec.unit_column, f"the unit of {role}")
        units: list[Unit | None] = []
        for index in columns:
            header, place = self.headers[index], f"{self.where}, column {quoted(self.table.label(index))}"
            written = spec.unit or header.unit_text or (header.unit.text if header.unit else "")
            if spec.scale_has_unit or unit_column is not None:
                units.append(None)
            elif dimension == "number" and not spec.unit:
                units.append(find_unit(written, "number") or find_unit("1", "number"))
            elif not written and (readings(header.text) or not header.concepts):
                units.append(
                    find_unit(header.text, dimension) or refusals.no_unit(self.where, {role: self.table.label(index)})
                )
            elif not written:
                refusals.no_unit(self.where, {role: self.table.label(index)})
            else:
                units.append(read_unit(written, dimension, f"{place} (set its unit with --unit {role}=…)"))
            if header.scaled and not spec.unit and spec.scale is None and not spec.antilog:
                raise InputError(
                    f"{place}: the power in this header may multiply or divide the readings. "
                    f'Give the unit of the numbers as they stand, like --unit {role}="1e-3 {DIMENSIONS[dimension].si}".'
                )
        doubled = role == "diameter" and self.headers[columns[0]].role == "radius"
        return Binding(role, tuple(columns), tuple(units), unit_column, spec, 2.0 if doubled else 1.0)

    def values(self, binding: Binding) -> np.ndarray:
        """The first rows in SI, to see whether columns agree."""
        columns = {index: self.table.first.columns[index] for index in binding.columns}
        marks = cells.decide_marks(columns, self.table.first.lines, self.table.separator, self.rig.decimal, self.where)
        return read_quantity_column(binding, self.table.first, marks).values

    def choose(self, role: str, found: list[int], spec: ColumnSpec | None = None) -> None:
        """Bind a role to its only candidate, or to several that are plainly one quantity."""
        if len(found) > 1:
            found = self._reconcile(role, found, spec)
        self.bindings[role] = self.binding(role, found, spec)
        header = self.headers[found[0]]
        hinted = role in ("pressure_drop", "head_loss") and header.role != role
        if spec is None and (header.by_unit_only or hinted):
            self.notes.append(
                f"{quoted(header.text)} is taken as the {role}, as no other column could be. Check that it is."
            )

    def _reconcile(self, role: str, found: list[int], spec: ColumnSpec | None) -> list[int]:
        names = [fold(self.headers[index].name) for index in found]
        if role not in roles.LABELS:
            values = np.array([self.values(self.binding(role, [index], spec)) for index in found])
            filled = ~np.isnan(values)
            units = {self.headers[index].unit for index in found}
            one_name = len(set(names)) == 1 and len(units) == len(found)
            shared = filled.sum(axis=0) > 1
            spread = (
                _disagreement(np.nanmax(values[:, shared], axis=0), np.nanmin(values[:, shared], axis=0))
                if shared.any()
                else 0
            )
            if one_name and spread < _SAME_WITHIN:
                return found[:1] if filled[0].all() else found
            if means := [index for index, name in zip(found, names, strict=True) if mentions(name, "mean")]:
                if len(means) == 1 and spread < 4 * _SAME_WITHIN:
                    return means
            elif shared.any() and spread < 4 * _SAME_WITHIN and all(mentions(name, "replicate") for name in names):
                return found
            if (
                role == "temperature"
                and len(found) == 2
                and {mentions(name, "inlet") + 2 * mentions(name, "outlet") for name in names} == {1, 2}
            ):
                return found
        refusals.several_candidates(self.where, role, {index: self.table.label(index) for index in found})


def _disagreement(one: np.ndarray, other: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        ratios = np.abs(one / other - 1)
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if len(ratios) else 0.0


def assign(table: Table, rig: Rig, where: str) -> Assignment:
    job = Assignment(table, rig, where)
    bind_stated(job)
    stated_reduced = job.bindings.keys() & {"f_fanning", "f_darcy"}
    flow, loss = (_way(job, ways) for ways in (roles.FLOW_WAYS, roles.LOSS_WAYS))
    stated_raw = job.bindings.keys() & {*flow, *loss}
    if flow and loss and (stated_raw or not stated_reduced):
        for ways, way in ((roles.FLOW_WAYS, flow), (roles.LOSS_WAYS, loss)):
            stated = any(role in job.bindings for role in way)
            _bind_way(job, way)
            if not stated:
                _cross_check(job, way, ways)
        _bind_conditions(job)
        _check_stopwatch(job)
    elif reduced := _way(job, roles.REDUCED_WAYS):
        _bind_way(job, reduced)
        job.notes.append("The table is already reduced: Re and the friction factor are taken as they stand.")
        _bind_conditions(job, ("diameter",))
    else:
        refusals.no_readings(job.where, job.table, job.headers, bool(flow), bool(loss), job.used)
    _bind_uncertainties(job)
    return job


def bind_stated(job: Assignment) -> None:
    """Roles whose column, or only whose unit, the rig gives."""
    specs = sorted(job.rig.columns.items(), key=lambda item: not item[1].columns)
    for role, spec in specs:
        if spec.columns:
            columns = [job.locate(column, role) for column in spec.columns]
            if role not in roles.LABELS and (taken := set(columns) & job.used):
                raise InputError(
                    f"{job.where}: {quoted(job.table.label(min(taken)))} is named for two roles. Name it once."
                )
            job.bindings[role] = job.binding(role, columns, spec)
            continue
        dimension = UNCERTAIN.get(role, "")
        free = [(index, header) for index, header in enumerate(job.headers) if index not in job.used]
        for wanted in ((role,), _STANDS_FOR.get(role, ())):
            if found := [index for index, header in free if {header.role_with(dimension), header.role} & set(wanted)]:
                job.choose(role, [index for index in found if job.headers[index].role in wanted] or found, spec)
                break
        else:
            raise InputError(
                f"{job.where}: a unit is given for {role}, but no header names it. Add --column {role}=NAME."
            )


def _way(job: Assignment, ways: tuple[roles.Way, ...]) -> roles.Way:
    """The first way that the columns allow. One that the rig has begun comes first, and a loose match last."""
    begun = tuple(way for way in ways if all(role in job.bindings for role in way))
    begun = begun or tuple(way for way in ways if any(role in job.bindings for role in way))
    for loosely in (False, True):
        for way in sorted(begun or ways, key=lambda way: loosely and way != ("pressure_in", "pressure_out")):
            if all(role in job.bindings or job.candidates(role, loosely) for role in way):
                return way
    return ()


def _bind_way(job: Assignment, way: roles.Way) -> None:
    if way[0] not in job.bindings and way[0].endswith("_in"):
        taps = [index for index, header in enumerate(job.headers) if header.role == "tap"]
        if taps:
            pair = [index for role in way for index in job.candidates(role, loosely=True)]
            refusals.several_taps(job.where, way, [job.table.label(index) for index in sorted(pair + taps)])
    for role in way:
        if role not in job.bindings:
            job.choose(role, job.candidates(role, loosely=True))


def _cross_check(job: Assignment, chosen: roles.Way, ways: tuple[roles.Way, ...]) -> None:
    """Where a table has both a result and the readings behind it, they must agree."""
    behind = {"flow": "volume", "mass_flow": "mass", "pressure_drop": "pressure_in", "head_loss": "head_in"}
    way = next((way for way in ways if way[0] == behind.get(chosen[0])), ())
    found = [job.candidates(role) for role in way]
    if not way or any(len(columns) != 1 for columns in found) or (way[0] == "pressure_in" and job.rig.rise):
        return
    first, second = (job.values(job.binding(role, columns)) for role, columns in zip(way, found, strict=True))
    with np.errstate(all="ignore"):
        derived = first / second if way[1] == "duration" else np.abs(first - second)
    gap = _disagreement(job.values(job.bindings[chosen[0]]), derived)
    if gap > _SAME_WITHIN:
        own = quoted(job.table.label(job.bindings[chosen[0]].columns[0]))
        others = [quoted(job.table.label(columns[0])) for columns in found]
        raise InputError(
            f"{job.where}: {own} differs by {percent(100 * gap)} from what {listing(others)} give, so a unit may be "
            f"wrong. Choose with --column {chosen[0]}={own}, or with --column {way[0]}={others[0]}."
        )


def _bind_conditions(job: Assignment, wanted: tuple[str, ...] = roles.CONDITIONS) -> None:
    rig = job.rig
    has_width = rig.width is not None or bool(job.candidates("width"))
    for role in (*roles.LABELS, *wanted):
        if role in job.bindings or (role in ("height", "depth") and not has_width):
            continue
        found = job.candidates(role, loosely=True)
        overruled = getattr(rig, role, None) is not None
        if len(found) == 1 or (found and not overruled and role != "pressure"):
            job.choose(role, found)
        free = [header for index, header in enumerate(job.headers) if index not in job.used]
        named = [header for header in free if header.role == role and header.by_word and not header.unit]
        if named and not found and not overruled and role in (*roles.PROPERTIES, "temperature", "diameter", "length"):
            index = job.headers.index(named[0])
            if wanted == roles.CONDITIONS and not cells.blanks(job.table.first.columns[index]).all():
                job.bindings[role] = job.binding(role, [index])  # raises, with the cause
    line = job.bindings.get("pressure")
    if line and "pressure" not in rig.columns and rig.pressure is None and not line.datum:
        label, values = quoted(job.table.label(line.columns[0])), job.values(line)
        if np.median(values[~np.isnan(values)] if np.any(~np.isnan(values)) else 0) < 5e4:
            del job.bindings["pressure"]
            job.notes.append(
                f"{label} is too low to be taken as the absolute line pressure unasked, and is not used. "
                'If it is a gauge pressure, add --unit pressure="kPa(g)", with its own unit.'
            )
        else:
            job.notes.append(
                f"{label} is taken as absolute. If it is gauge, give a unit like barg with --unit pressure=…."
            )


def _check_stopwatch(job: Assignment) -> None:
    binding = job.bindings.get("duration")
    if not binding:
        return
    column = job.table.first.columns[binding.columns[0]]
    read = cells.numbers(column, clock=True)
    if read.clock is None:
        return
    seconds, label = read.values[read.clock], quoted(job.table.label(binding.columns[0]))
    whole_minutes = np.all(seconds % 60 == 0) and seconds.min() >= 1200
    time_of_day = seconds.min() >= 3 * 3600 and np.all(np.diff(seconds) >= 0)
    in_hours = (
        "h" in job.headers[binding.columns[0]].unit_text.lower()
        and not cells.matches(cells.texts(column), ":.*:").any()
    )
    if in_hours or ((whole_minutes or time_of_day) and "duration" not in job.rig.columns):
        raise InputError(
            f"{job.where}, column {label}: {quoted(column[int(np.argmax(read.clock))].as_py())} may be a time of day, "
            "hours and minutes, or minutes and seconds. Write each collection time in seconds, or confirm that it is "
            f"hours:minutes:seconds with --column duration={label}."
        )
    job.notes.append(f"Times in {label} are read as minutes:seconds, or hours:minutes:seconds.")


def _bind_uncertainties(job: Assignment) -> None:
    for kind, stated in (("random", job.rig.random), ("systematic", job.rig.systematic)):
        for quantity, uncertainty in stated.items():
            if (spec := uncertainty.column) is None:
                continue
            index = job.locate(spec.columns[0], f"the {kind} uncertainty of {quantity}")
            text = job.table.label(index)
            written = spec.unit or unit_in(text)
            if not written and UNCERTAIN[quantity] != "number":
                raise InputError(
                    f"{job.where}: the uncertainty column {quoted(text)} has no unit. "
                    f'Write {quantity} = {{ column = "{text}", unit = "%" }} under [{kind}], or give its own unit.'
                )
            relative = find_unit(written, "number") if "%" in written else None
            unit = relative or read_unit(written or "1", UNCERTAIN[quantity], f"{job.where}, column {quoted(text)}")
            name = schema.input_column(kind, quantity, relative is not None)
            job.bindings[name] = Binding(name, (index,), (replace(unit, offset=0.0),))
