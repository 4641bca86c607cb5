"""Do the default band, the verdicts and the causes hold on rigs like real ones? python -m benchmarks.conclusions [RUNS]

Prints tables of docs/validation.md. Every run is simulated and seeded. Prandtl's and Lees's laws are each the truth.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import fitting
from benchmarks import rigs

LAWS = {"prandtl": rigs.prandtl, "lees": rigs.lees}
CAUSES = {"diameter_suspect", "unit_suspect", "convention_suspect", "zero_offset", "rough_wall", "viscosity_suspect"}
CAUSES |= {"inlet_loss", "temperature_drift", "drag_reduced", "non_newtonian", "bore_dependence"}
BOTH_REGIMES = {"re": (600, 1e5), "n": 26}

SOUND = {
    "Lab": rigs.lab,
    "Lab, noise stated": partial(rigs.lab, stated=True),
    "Lab, gauge noise stated": partial(rigs.lab, stated=True, full_scale=0.0025),
    "Lab, 8 rows": partial(rigs.lab, n=8),
    "Lab, laminar to turbulent": partial(rigs.lab, **BOTH_REGIMES),
    "Precise, to Re 400,000": partial(rigs.lab, re=(5e3, 4e5), n=40, noise=(5e-4, 1e-3), d=0.05, length=5),
    "Teaching, bucket": rigs.teaching,
    "Teaching, bucket, noise stated": partial(rigs.teaching, stated=True),
    "Teaching, rotameter": partial(rigs.teaching, meter="rotameter"),
    "Teaching, rotameter, noise stated": partial(rigs.teaching, meter="rotameter", stated=True),
    "Teaching, bucket, timed to 0.1 s": partial(rigs.teaching, reaction=0.1),
    "Teaching, flows set to marks": partial(rigs.teaching, meter="marks"),
    "Fine manometer, coarse rotameter": rigs.fine_manometer,
    "Fine manometer, 20 s in a bucket": partial(rigs.fine_manometer, meter="bucket"),
    "Fine manometer, round flows held exactly": partial(rigs.fine_manometer, meter="controller"),
    "Five marks, each set once": partial(rigs.fine_manometer, meter="marks"),
    "Five marks, set anew for each repeat": partial(rigs.fine_manometer, meter="marks", shared=False),
    "Log, fitted row by row": rigs.logger,
}


def _signed(rig, key, sizes, **settings):
    return lambda rng, law: rig(rng, law=law, **{key: rng.choice(sizes)}, **settings)


def _any_slip(base, **settings):
    return lambda rng, law: rigs.wrong_unit(rng, rng.choice(list(rigs.UNITS)), base, law=law, **settings)


def _with_laws_of_its_own(rig, **settings):
    return lambda rng, law: rig(rng, **settings)


FAULTY = {
    "Lab: bore ±0.9 %": _signed(rigs.lab, "bore", (0.991, 1.009)),
    "Lab: bore ±3 %": _signed(rigs.lab, "bore", (0.97, 1.03)),
    "Lab: flow meter ±5 %, both regimes": _signed(rigs.lab, "flow_gain", (0.95, 1.05), **BOTH_REGIMES),
    "Lab: offset ±12 % of the lowest reading": _signed(rigs.lab, "offset", (-0.12, 0.12)),
    "Lab: ε/D 2.5e-4": partial(rigs.lab, eps=2.5e-4),
    "Lab: bore ±3 % and ε/D 1e-3": _signed(rigs.lab, "bore", (0.97, 1.03), eps=1e-3),
    "The same, both regimes": _signed(rigs.lab, "bore", (0.97, 1.03), eps=1e-3, **BOTH_REGIMES),
    "Lab: warming by 8 K, both regimes": _signed(rigs.lab, "order", ("up", "down"), warming=8, re=(600, 6e4), n=24),
    "Lab: warming by 20 K, turbulent": _signed(rigs.lab, "order", ("up", "down"), warming=20),
    "Lab: laminar to Re 6,000": partial(rigs.lab, re=(3e3, 1e5), transition=(6e3, 7.5e3)),
    "Lab: gauge saturates": partial(rigs.lab, clip=0.5),
    "Lab: a wrong unit": _any_slip(rigs.lab),
    "Teaching: bore ±3 %": _signed(rigs.teaching, "bore", (0.97, 1.03)),
    "Teaching: offset +20 mm": partial(rigs.teaching, offset_mm=20),
    "Teaching: ε/D 0.003": partial(rigs.teaching, eps=0.003),
    "Teaching: a wrong unit": _any_slip(rigs.teaching, meter="rotameter"),
    "Short tube, L/D 100": _with_laws_of_its_own(rigs.short_tube),
    "Short tube, L/D 667": _with_laws_of_its_own(rigs.short_tube, l_over_d=667),
    "Polymer, not declared": _with_laws_of_its_own(rigs.drag_reduction, asked=False),
    "Wall slip": _with_laws_of_its_own(
        rigs.rheology, k=2, n=0.5, v=(0.05, 1.5), slip=0.002, bores=(0.005, 0.01, 0.02), rows=10
    ),
}


def sound_run(name: str, law: str, seed: int) -> list[float]:
    """Whether the band holds at its low end, middle and high end; its width over offset_power's; whether a cause is
    named; whether the true law 'differs'; and of laws that are off by over 3 %, how many there are and how many
    'agree'.
    """
    table, rig, truth = SOUND[name](np.random.default_rng([seed, len(name), len(law)]), law=LAWS[law])
    analysis = fitting.analyze(table, rig)
    group = analysis.groups["all"]
    band = group.fits[group.best_model].band
    at = np.array(band.reynolds)[[0, 20, -1]]
    water = {key: rig[key] for key in ("diameter", "length", "fluid", "temperature")}
    unit = fitting.predict(flow=1e-3, **water)
    with warnings.catch_warnings(action="ignore"):
        low, high = fitting.predict(flow=1e-3 * at / unit.reynolds, results=analysis, **water).ci95["f_fanning"]
    np.testing.assert_allclose([low, high], np.array([band.lower, band.upper])[:, [0, 20, -1]], rtol=1e-6)
    plain = fitting.analyze(table, rig, models="offset_power").fits["offset_power"].band if name == "Lab" else band
    width = np.mean(np.log(np.divide(band.upper, band.lower))) / np.mean(np.log(np.divide(plain.upper, plain.lower)))
    wrong = []
    for other, comparison in group.comparisons.items():
        if comparison.n and other != "laminar":
            along = np.geomspace(*comparison.reynolds_range, 30)
            with warnings.catch_warnings(action="ignore"):
                off = fitting.friction_factor(along, law=other, convention="fanning") / truth["f"](along) - 1
            wrong += [comparison.agreement == "agrees"] * bool(np.abs(off).max() > 0.03)
    return [
        *((low <= truth["f"](at)) & (truth["f"](at) <= high)),
        width,
        any(finding.code in CAUSES for finding in group.findings),
        group.comparisons[law].agreement == "differs",
        len(wrong),
        sum(wrong),
    ]


def sound(name: str, law: str, runs: int) -> np.ndarray:
    """In per cent: three coverages, the width, causes, the true law 'differs', a wrong law 'agrees'."""
    means = np.mean([sound_run(name, law, seed) for seed in range(runs)], axis=0)
    return 100 * np.append(means[:6], means[7] / max(means[6], 1e-9))


def faulty_run(name: str, seed: int) -> tuple[bool, bool]:
    table, rig, truth = FAULTY[name](np.random.default_rng([seed, len(name)]), law=list(LAWS.values())[seed % 2])
    codes = {finding.code for finding in fitting.analyze(table, rig).findings}
    return truth["faults"] <= codes, bool(codes & CAUSES) and not truth["faults"] & codes


def faulty(name: str, runs: int) -> np.ndarray:
    """In per cent: runs in which all true causes are named, and in which only wrong ones are."""
    return 100 * np.mean([faulty_run(name, seed) for seed in range(runs)], axis=0)


def main(runs: int) -> None:
    cases = [(name, law) for name in SOUND for law in LAWS]
    with ProcessPoolExecutor() as pool:
        print(
            "| Sound rig | Truth | Holds: low | middle | high | A cause named | True law differs | Wrong law agrees |"
        )
        print("|---|---|--:|--:|--:|--:|--:|--:|")
        widths = []
        for (name, law), rates in zip(
            cases, pool.map(partial(sound, runs=runs), *zip(*cases, strict=True)), strict=True
        ):
            widths += [f"{rates[3] / 100:.2f}"] * (name == "Lab")
            print(
                f"| {name} | {law.title()} | {' | '.join(f'{rate:.1f}' for rate in np.delete(rates, 3))} |", flush=True
            )
        print(f"\nOn the lab rig the band is {' and '.join(widths)} times as wide as that of `offset_power` alone.")
        print("\n| Fault | Named | Only a wrong cause named |\n|---|--:|--:|")
        for name, rates in zip(FAULTY, pool.map(partial(faulty, runs=runs // 2), FAULTY), strict=True):
            print(f"| {name} | {rates[0]:.1f} | {rates[1]:.1f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
