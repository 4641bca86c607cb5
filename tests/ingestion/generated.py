"""Simulated lab files from random mixes of layout, language, instruments, units and derived columns."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl

from benchmarks.simulation import DENSITY, VISCOSITY, colebrook

FLOWS = {"L/min": 1e-3 / 60, "L/h": 1e-3 / 3600, "m3/h": 1 / 3600, "mL/s": 1e-6, "gpm": 6.30902e-5, "L/s": 1e-3}
PRESSURES = {"Pa": 1, "kPa": 1e3, "mbar": 100, "bar": 1e5, "psi": 6894.757, "mmH2O": 9.80665}
LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1}
NAMES = "flow volume time drop head inlet outlet temperature bore length pipe"
LANGUAGES = [
    dict(zip(NAMES.split(), words.split("|"), strict=True))
    for words in (
        "Flow rate|Volume|Time|Pressure drop|Head loss|Upstream pressure|Downstream "
        "pressure|Temperature|Diameter|Length|Pipe",
        "Q|V|t|dP|hf|P1|P2|T|D|L|Tube",
        "Durchfluss|Volumen|Zeit|Druckverlust|Verlusthöhe|Druck vor|Druck nach|Temperatur|Innendurchmesser|Länge|Rohr",
        "Débit|Volume|Temps|Chute de pression|Perte de charge|Pression amont|Pression "
        "aval|Température|Diamètre|Longueur|Tube",
        "Caudal|Volumen|Tiempo|Caída de presión|Pérdida de carga|Presión entrada|Presión "
        "salida|Temperatura|Diámetro|Longitud|Tubo",
        "Расход|Объём|Время|Перепад давления|Потери напора|Давление на входе|Давление на "
        "выходе|Температура|Диаметр|Длина|Труба",
        "流量|体积|时间|压差|水头损失|入口压力|出口压力|温度|内径|管长|管道",
    )
]


@dataclass
class Generated:
    path: object
    rig: dict
    expected: np.ndarray
    """Re and Fanning's f."""


def generate(seed, folder):
    rng = np.random.default_rng(seed)

    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    def chance(share):
        return rng.random() < share

    words, style = pick(LANGUAGES), pick(["{} [{}]", "{} ({})", "{}, {}", "units row"])
    meter, gauge = pick(["meter", "meter", "bucket"]), pick(["drop", "drop", "head", "gauges", "levels", "trials"])
    flow_unit, pressure_unit, length_unit = pick(FLOWS), pick(PRESSURES), pick(LENGTHS)
    bare = {name: chance(0.25) for name in ("flow", "loss", "temperature")}
    extras = [
        name for name in ("run", "velocity", "reynolds", "friction", "remark", "pump", "temperature") if chance(0.35)
    ]
    layout = pick(["one", "one", "stacked", "gap", "touching", "sheets", "turned"])
    with_mean, in_file = chance(0.25) and layout != "turned", chance(0.5) or layout not in ("one", "turned")
    bores = rng.choice(
        [6, 8, 10, 12.7, 16, 21, 27], 1 if layout in ("one", "turned") else rng.integers(2, 4), replace=False
    )
    blocks, expected = [], []
    for number, bore in enumerate(bores):
        count, length, diameter = int(rng.integers(5, 12)), pick([0.8, 1, 1.5, 2]), bore / 1e3
        reynolds = np.geomspace(*pick([(5e3, 4e4), (8e3, 9e4), (300, 1800)]), count) * rng.normal(1, 0.03, count)
        friction = np.where(reynolds < 2300, 16 / reynolds, colebrook(np.maximum(reynolds, 2300))) * rng.normal(
            1, 0.01, count
        )
        velocity = reynolds * VISCOSITY / (DENSITY * diameter)
        flow, drop = velocity * np.pi * diameter**2 / 4, 2 * friction * DENSITY * velocity**2 * length / diameter
        expected.append(np.column_stack((reynolds, friction)))
        pressure, head = drop / PRESSURES[pressure_unit], drop / (DENSITY * 9.80665) / LENGTHS[length_unit]
        unit, volume = ("" if bare["loss"] else pressure_unit), np.full(count, 2.0)
        level_unit, base = "" if bare["loss"] else length_unit, float(f"{pressure.max():.1g}")
        columns = {
            "meter": [(words["flow"], "" if bare["flow"] else flow_unit, flow / FLOWS[flow_unit])],
            "bucket": [(words["volume"], "" if bare["flow"] else "L", volume), (words["time"], "s", 2e-3 / flow)],
        }[meter] + {
            "drop": [(words["drop"], unit, pressure)],
            "head": [(words["head"], level_unit, head)],
            "gauges": [(words["inlet"], unit, base + pressure), (words["outlet"], unit, base + 0 * pressure)],
            "levels": [
                ("h1", level_unit, 1.5 * head.max() + 0.6 * head),
                ("h2", level_unit, 1.5 * head.max() - 0.4 * head),
                ("Δh", level_unit, head),
            ],
            "trials": [
                (f"{words['drop']} {trial + 1}", unit, pressure * (1 + 0.01 * (trial - 1))) for trial in range(3)
            ],
        }[gauge]
        others = {
            "run": ("No", "", np.arange(1, count + 1)),
            "velocity": ("u", "m/s", velocity),
            "reynolds": ("Re", "", reynolds),
            "friction": ("f", "", 4 * friction),
            "remark": ("Remark", "", np.array(["ok"] * count)),
            "pump": ("Pump", "%", np.round(np.linspace(20, 90, count))),
            "temperature": (words["temperature"], "" if bare["temperature"] else "°C", np.full(count, 20)),
        }
        columns = (
            [others[name] for name in extras if name == "run"]
            + columns
            + [others[name] for name in extras if name != "run"]
        )
        header = [
            [name, unit] if style == "units row" else [style.format(name, unit) if unit else name]
            for name, unit, _ in columns
        ]
        body = [
            [value if isinstance(value, str) else float(f"{value:.6g}") for value in values.tolist()]
            for *_, values in columns
        ]
        if with_mean:
            body = [
                [*cells, "" if isinstance(cells[0], str) or top[0] == "No" else float(f"{np.mean(cells):.6g}")]
                for cells, top in zip(body, header, strict=True)
            ]
        rows = [top + cells for top, cells in zip(header, body, strict=True)]
        rows = rows if layout == "turned" else [list(row) for row in zip(*rows, strict=True)]
        title = f"{words['pipe']} {'ABC'[number]}: {words['bore']} = {bore:g} mm; {words['length']} = {length:g} m"
        blocks.append([[title]] * in_file + rows)

    rig = {"fluid": "water"} | ({} if "temperature" in extras else {"temperature": "20 degC"})
    rig |= {} if in_file else {"diameter": f"{bores[0]:g} mm", "length": f"{length:g} m"}
    top = [["Pipe friction, group 7"], []] if chance(0.5) else []
    sheets = blocks if layout == "sheets" else [top + _arranged(blocks, layout)]
    path = (
        _workbook(sheets, folder)
        if layout == "sheets" or chance(0.3)
        else _text(sheets[0], pick([",", ";", "\t"]), folder)
    )
    return Generated(path, rig, np.concatenate(expected))


def _arranged(blocks, layout):
    if layout not in ("gap", "touching"):
        return [row for block in blocks for row in [*block, []]]
    widths = [max(map(len, block)) + (layout == "gap") for block in blocks]
    return [
        [
            cell
            for block, width in zip(blocks, widths, strict=True)
            for cell in ((block[line] if line < len(block) else []) + [""] * width)[:width]
        ]
        for line in range(max(map(len, blocks)))
    ]


def _workbook(sheets, folder):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet{number + 1}")
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(folder / "lab.xlsx")
    return folder / "lab.xlsx"


def _text(rows, separator, folder):
    buffer, mark = io.StringIO(), "," if separator == ";" else "."
    cells = ([f"{cell:g}".replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows)
    csv.writer(buffer, delimiter=separator).writerows(cells)
    (folder / "lab.csv").write_text(buffer.getvalue(), "utf-8")
    return folder / "lab.csv"
