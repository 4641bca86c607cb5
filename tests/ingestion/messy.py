"""Simulated working spreadsheets, with scratch cells, unrelated tables and no units; and a user who knows them."""

import csv
from dataclasses import dataclass

import numpy as np
from openpyxl.utils import range_boundaries

from benchmarks.simulation import DENSITY, VISCOSITY, colebrook

FLOWS = {"L/min": 1e-3 / 60, "L/h": 1e-3 / 3600, "mL/s": 1e-6, "m3/h": 1 / 3600, "gpm": 6.30902e-5}
LOSSES = {"Pa": 1, "kPa": 1e3, "mbar": 100, "psi": 6894.757, "mm": DENSITY * 9.80665e-3, "cm": DENSITY * 9.80665e-2}
NAMES = {
    "flow": ["Flow", "Q", "Rota", "meter 2", "Setting"],
    "volume": ["Volume", "V", "bucket"],
    "duration": ["Time", "t", "watch"],
    "loss": ["dP", "Pressure drop", "Copper", "gauge", "U-Tube"],
    "inlet": ["h1", "Tap A", "first"],
    "outlet": ["h2", "Tap B", "second"],
}
UNRELATED = [
    ["Temp", "Viscosity"],
    ["Student", "Mark", "Week"],
    ["Time (s)", "Tank level (cm)"],
    ["x", "y"],
    ["Size", "Price", "Stock"],
    [],
]


@dataclass
class Messy:
    path: object
    rig: dict
    expected: np.ndarray
    """Re and Fanning's f."""
    cells: tuple
    """The first and last line, and the first and last column, of the true numbers; all from 1."""
    is_turned: bool
    columns: dict
    """For each true quantity: its header, its column or line, and its unit."""


def generate(seed, folder):
    rng = np.random.default_rng([22, seed])

    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    count, diameter = int(rng.integers(5, 11)), pick([0.008, 0.0127, 0.02])
    reynolds = np.geomspace(*pick([(5e3, 4e4), (300, 1800)]), count) * rng.normal(1, 0.03, count)
    friction = np.where(reynolds < 2300, 16 / reynolds, colebrook(np.maximum(reynolds, 2300)))
    friction *= rng.normal(1, 0.01, count)
    velocity = reynolds * VISCOSITY / (DENSITY * diameter)
    flow, drop = velocity * np.pi * diameter**2 / 4, 2 * friction * DENSITY * velocity**2 / diameter
    flow_unit, loss_unit = pick(FLOWS), pick(LOSSES)
    loss = drop / LOSSES[loss_unit]
    by_meter, by_gauge = {"flow": (flow / FLOWS[flow_unit], flow_unit)}, {"loss": (loss, loss_unit)}
    by_bucket = {"volume": (np.full(count, 2.0), "L"), "duration": (2e-3 / flow, "s")}
    by_taps = {"inlet": (loss.max() + 0.6 * loss, loss_unit), "outlet": (loss.max() - 0.4 * loss, loss_unit)}
    parts = [pick([by_meter, by_meter, by_bucket]), pick([by_gauge, by_gauge, by_taps])]
    parts += [{"No": (np.arange(1, count + 1), "")}] * (rng.random() < 0.4)
    parts += [{"temperature": (rng.normal(20, 0.1, count), "")}] * (rng.random() < 0.3)
    parts += [{"calc": (flow**2 * 1e7, "")}] * (rng.random() < 0.3)
    series = {name: own for at in rng.permutation(len(parts)) for name, own in parts[at].items()}

    style, is_turned = pick(["bare", "bare", "bare", "units", "none", "below"]), rng.random() < 0.15
    style = "bare" if is_turned and style == "below" else style
    headers = {name: pick(NAMES.get(name, [name])) for name in series}
    for name, (_, unit) in series.items():
        headers[name] = "" if style == "none" else headers[name] + f" ({unit})" * bool(style == "units" and unit)
    strips = [[f"{value:.6g}" for value in values] for values, _ in series.values()]
    for strip, header in zip(strips, headers.values(), strict=True) if style != "none" else ():
        strip.insert(len(strip) if style == "below" else 0, header)
    block = strips if is_turned else list(zip(*strips, strict=True))

    sheet = _Sheet(rng)
    for _ in range(rng.integers(3)):
        sheet.put(_unrelated(rng, pick(UNRELATED)), pick(["below", "beside"]))
    top, left = sheet.put(block, pick(["below", "beside"]))
    for _ in range(rng.integers(3)):
        sheet.put(_unrelated(rng, pick(UNRELATED)), pick(["below", "beside"]))
    sheet.scribble(rng.integers(5))
    with (folder / "messy.csv").open("w", newline="") as file:
        csv.writer(file).writerows(sheet.rows())

    skip = int(style in ("bare", "units"))
    runs, across = (skip, skip + count - 1), (0, len(series) - 1)
    lines, columns = (across, runs) if is_turned else (runs, across)
    return Messy(
        folder / "messy.csv",
        {"diameter": f"{diameter} m", "length": "1 m", "fluid": "water", "temperature": "20 degC"},
        np.column_stack((reynolds, friction)),
        (top + lines[0], top + lines[1], left + columns[0], left + columns[1]),
        is_turned,
        {name: (headers[name], (top if is_turned else left) + at, series[name][1]) for at, name in enumerate(series)},
    )


def _unrelated(rng, headers):
    width, height = len(headers) or int(rng.integers(2, 4)), int(rng.integers(2, 13))
    numbers = np.sort(rng.uniform(1, 10, (height, width)), axis=0) * 10.0 ** rng.integers(-1, 3, width)
    return [headers] * bool(headers) + [[f"{value:.3g}" for value in row] for row in numbers]


class _Sheet:
    def __init__(self, rng):
        self.rng, self.cells = rng, {}

    def size(self):
        return [max((place[axis] for place in self.cells), default=-1) for axis in (0, 1)]

    def put(self, block, where):
        """Beyond all that is there, with an empty line or column between. Gives its first line and column."""
        (bottom, right), (gap, shift) = self.size(), self.rng.integers(0, 3, 2)
        top, left = (bottom + 2 + gap, 1 + shift) if where == "below" else (1 + shift, right + 2 + gap)
        self.cells |= {(top + i, left + j): cell for i, row in enumerate(block) for j, cell in enumerate(row)}
        return int(top), int(left)

    def scribble(self, count):
        """Where it touches nothing."""
        for line, column in self.rng.integers(1, np.add(self.size(), 4), (count, 2)):
            if not any((line + i, column + j) in self.cells for i in (-1, 0, 1) for j in (-1, 0, 1)):
                self.cells[line, column] = self.rng.choice(["9.81", "0.00785", "check!", "998", "see p. 4"])

    def rows(self):
        bottom, right = self.size()
        return [[self.cells.get((i, j), "") for j in range(1, right + 1)] for i in range(1, bottom + 1)]


QUANTITIES = {"pressure_drop": "loss", "head_loss": "loss", "pressure_in": "inlet", "head_in": "inlet"}
QUANTITIES |= {"pressure_out": "outlet", "head_out": "outlet"}


def true_option(messy, rig, question):
    """The first option that says nothing false, and all that it can of the truth."""
    return next((own for own in question.options if _is_true(messy, rig, own.settings, question.key)), None)


def _is_true(messy, rig, settings, key):
    first, last, left, right = messy.cells
    if settings.keys() & {"pipes", "manometer"} or settings.get("sheet") == "*":
        return False
    if "range" in settings:
        west, north, east, south = range_boundaries(settings["range"])
        holds_all = north <= first and last <= south and west <= left and right <= east
        return (
            holds_all
            and south <= last + 1
            and north >= first - 1
            and settings.get("transpose", False) == messy.is_turned
        )
    if "transpose" in settings:
        return messy.is_turned
    if "leave_out" in settings:
        spans = [[int(end) for end in place.rpartition(":")[2].split("-")] for place in settings["leave_out"]]
        return all(settings["leave_out"].values()) and not any(own[0] <= last and first <= own[-1] for own in spans)
    entries = {QUANTITIES.get(role, role): entry for role, entry in settings.get("columns", {}).items()}
    is_whole = entries.keys() != {"duration"} or key.endswith(".unit")
    return is_whole and all(_is_true_of(messy, rig, name, entry) for name, entry in entries.items())


def _is_true_of(messy, rig, name, entry):
    if entry is False or name not in messy.columns:
        return entry is False and name not in messy.columns
    header, place, unit = messy.columns[name]
    west, *_ = range_boundaries(rig.get("range", "A1:A1"))
    start = messy.cells[0] if messy.is_turned else west
    return entry["column"] in (header, place - start + 1) and entry.get("unit", unit) == unit
