"""What the product gives for every case, sample and simulated rig, as plain data.

``side_by_side`` runs this once with an earlier commit's package and once with the working tree's. So it uses
nothing but the public interface and the catalogue of data sets.
"""

import os
import pickle
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import fitting
from benchmarks import conclusions, pieces, rigs
from fitting.datasets.catalogue import at_hand, catalogue
from tests.meet.draws import ROUND_OF_SEEDS, draw

ROOT = Path(__file__).parents[1]
Run = Callable[[], Any]

_FURTHER_RIGS = {
    "short tube": rigs.short_tube,
    "short tube, K unknown": partial(rigs.short_tube, unknown=True),
    "gas at the inlet": rigs.gas,
    "gas at the outlet": partial(rigs.gas, given="outlet"),
    "log in plateaus": partial(rigs.logger, steady=True),
    "power law": partial(rigs.rheology, models="power_law_fluid,power"),
    "yield stress": partial(rigs.rheology, ty=5.0, bores=(0.02, 0.04), models="herschel_bulkley,power"),
    "drag reduction": rigs.drag_reduction,
    "concentrations": partial(rigs.concentrations, batch=0.02),
}
_WATER = {"fluid": "water", "temperature": "20 degC"}
_FLUIDS = {
    "water": _WATER | {"roughness": "0.05 mm", "minor_loss": 2, "rise": "1 m"},
    "oil": {"density": 888, "viscosity": 0.8},
    "power law": {"density": 1000, "n_prime": 0.6, "k_prime": 0.1},
    "paste": {"density": 1200, "yield_stress": 10, "plastic_viscosity": 0.01},
    "air": {"fluid": "air", "temperature": "20 degC", "pressure": "6 bar", "pressure_at": "inlet"},
    "ideal gas": {"density": 3.5, "viscosity": 1.8e-5, "pressure": "3 bar", "pressure_at": "outlet"},
    "dense gas": {"fluid": "CO2", "temperature": "35 degC", "pressure": "200 bar"},
}
_DRAWS_VERSION = zlib.crc32(b"".join((ROOT / "tests/meet" / name).read_bytes() for name in ("forward.py", "draws.py")))
"""Part of a draw's name, since an earlier commit's outcomes are kept by name."""


def runs() -> Iterator[tuple[str, Run]]:
    """Yield each run with its name."""
    for folder in ("tests/cases", "tests/inputs", "data"):
        for rig in sorted((ROOT / folder).rglob("*.toml")):
            for table in sorted(set(rig.parent.glob(f"{rig.stem}.*")) - {rig}):
                yield str(table.relative_to(ROOT)), partial(_analysed, table, rig)
    for name, dataset in catalogue().items() if os.environ.get("PIPEFIT_DATA") else ():
        if not dataset.built_in and (files := at_hand(dataset)):
            yield f"public/{name}", partial(_analysed, *files)
    on_prandtl = {
        name: partial(rig, law=rigs.prandtl) for name, rig in (conclusions.SOUND | conclusions.FAULTY).items()
    }
    for name, rig in (on_prandtl | pieces.CASES | _FURTHER_RIGS).items():
        yield f"simulated/{name}", partial(_simulated, rig)
    for name, fluid in _FLUIDS.items():
        yield f"predicted/{name}", partial(_by_the_laws, fluid)
    for seed in range(ROUND_OF_SEEDS):
        yield f"drawn/{seed:02} ({_DRAWS_VERSION:08x})", partial(_drawn, seed)


def _attempt(action: Run) -> Any:
    try:
        return action()
    except fitting.InputError as error:
        return {"refused": True, "message": str(error)}
    except Exception as error:  # a traceback is an outcome too
        return {"crashed": True, "message": repr(error)}


def _simulated(rig: Callable[..., Any]) -> dict[str, Any]:
    table, settings, *_ = rig(np.random.default_rng(0))
    return _analysed(table, settings)


def _drawn(seed: int) -> dict[str, Any]:
    """Run a draw with a little noise in its losses. With none, the statistics of a fit would be rounding errors."""
    drawn = draw(seed, scatter=0.003)
    return _analysed(drawn.table, drawn.rig)


def _analysed(table: Any, rig: Any) -> dict[str, Any]:
    analysis = fitting.analyze(table, rig)
    outcome = analysis.to_dict()
    outcome["groups"] = {group["name"]: group for group in outcome["groups"]}
    for name, group in outcome["groups"].items():
        group["finding_codes"] = {finding["code"]: True for finding in group["findings"]}
        group["findings"] = {finding["code"]: finding for finding in group["findings"]}
        group["predicted"] = _attempt(partial(_at_a_middle_row, analysis, name))
    outcome["rows"] = {name: column.tolist() for name, column in analysis.rows.items()}
    return outcome


def _at_a_middle_row(analysis: fitting.Analysis, group: str) -> dict[str, Any]:
    rows = analysis.rows[analysis.rows["group"] == group].dropna(subset="reynolds")
    row = rows.iloc[len(rows) // 2] if len(rows) else {}
    known = {"results": analysis, "group": group}
    if not analysis.groups[group].piece:
        known |= {"diameter": 0.02, "length": 3.0, "density": 998.0, "viscosity": 1e-3}
    flow = row.get("flow", 1e-3)
    forward = fitting.predict(flow=flow, **known)
    return {"drop": forward.to_dict(), "flow": fitting.predict(pressure_drop=forward.pressure_drop, **known).to_dict()}


def _by_the_laws(fluid: dict[str, Any]) -> dict[str, Any]:
    known, flows = fluid | {"length": 20.0}, np.geomspace(1e-5, 3e-2, 12)
    drops = np.geomspace(1e2, 4e5, 12)
    prices = {"pipe_price": 40, "reference_diameter": 0.05, "energy_price": 0.2}
    return {
        "drop": _attempt(lambda: fitting.predict(flow=flows, diameter=0.03, **known).to_dict()),
        "flow": _attempt(lambda: fitting.predict(pressure_drop=drops, diameter=0.03, **known).to_dict()),
        "bore": _attempt(lambda: fitting.predict(flow=flows, pressure_drop=5e4, **known).to_dict()),
        "size": _attempt(lambda: fitting.size(flow=5e-3, **prices, **known).to_dict()),
    }


def main(target: str, only: str = "") -> None:
    warnings.simplefilter("ignore")
    outcomes = {name: _attempt(run) for name, run in runs() if any(part in name for part in only.split(","))}
    Path(target).write_bytes(pickle.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
