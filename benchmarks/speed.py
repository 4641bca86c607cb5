"""pipefit beside the hand script, the I/O floor and the kernels of fluids: python -m benchmarks.speed [--longest ROWS]

Prints the table of docs/performance.md. Commands are timed as whole processes, taking turns, and the median counts.
The logs are simulated, and written to a temporary folder; the longest needs about 160 bytes of disk a row.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import untidy
from benchmarks.simulation import RIG, simulated_run, wandering_log

BASELINE = Path(__file__).parent / "baseline"
PIPEFIT = str(Path(sys.executable).with_name("pipefit"))
LOOP = ["--diameter", "20 mm", "--length", "2 m", "--fluid", "water"]
ENVIRONMENT = dict(os.environ)
"""For the commands. Starting a Dask cluster changes this process's own: it allows one thread, and slows malloc."""
Line = tuple[str, str, str, str]


def timed(command: list, out: Path | None = None) -> tuple[float, float]:
    """Seconds and peak megabytes. Earlier output is removed and flushed first, so that no run pays for another."""
    if out:
        shutil.rmtree(out, ignore_errors=True)
        out.mkdir()
        os.sync()
    # A child's peak starts from its parent's size, so a small interpreter stands in between.
    measure = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    seconds, peak = subprocess.check_output(
        [sys.executable, "-c", measure, *map(str, command)], env=ENVIRONMENT
    ).split()
    return float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def in_turns(commands: list[list], repeats: int, out: Path | None = None) -> list[tuple[float, float]]:
    rounds = [[timed(command, out) for command in commands] for _ in range(repeats)]
    return [tuple(map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]


def log_of(rows: int, folder: Path) -> Path:
    path = folder / f"log-{rows}.csv"
    subprocess.run([sys.executable, BASELINE / "make_log.py", str(rows), path], check=True)
    return path


def whole_runs(folder: Path, longest: int) -> Iterator[Line]:
    out = folder / "out"

    def rivals(log: Path) -> list[list]:
        return [
            [PIPEFIT, "run", log, *LOOP, "--out", out],
            [sys.executable, BASELINE / "hand_script.py", log, out],
            [sys.executable, BASELINE / "io_floor.py", log, out / "floor.parquet"],
            [PIPEFIT, "run", log, *LOOP, "--lean", "--out", out],
        ]

    (ours, _), (script, _) = in_turns(rivals(log_of(300, folder))[:2], 11, out)
    yield "300 rows, the whole run", f"{ours:.2f} s", f"hand script {script:.2f} s", f"{script / ours:.1f} × as fast"
    commands = rivals(log_of(10_000_000, folder))
    rounds = np.array([in_turns(commands, 1, out) for _ in range(7)])
    (ours, peak), (script, script_peak), (floor, _), (lean, lean_peak) = np.median(rounds, axis=0)
    lean_size = sum(path.stat().st_size for path in out.iterdir()) / 1e6
    own, others = rounds[:, 0, 0], rounds[:, 1, 0]
    yield (
        "10 million rows, the whole run",
        f"{ours:.1f} s",
        f"hand script {script:.1f} s",
        f"{script / ours:.1f} × as fast",
    )
    yield (
        "The same, from round to round",
        f"{own.min():.1f} to {own.max():.1f} s",
        f"{others.min():.1f} to {others.max():.1f} s",
        f"{min(others / own):.1f} to {max(others / own):.1f} ×",
    )
    yield "The same", f"{ours:.1f} s", f"I/O floor {floor:.1f} s", f"{ours / floor:.1f} × the floor"
    yield "Its peak memory", f"{peak:.0f} MB", f"hand script {script_peak:.0f} MB", f"{peak / script_peak:.2f} ×"
    yield (
        f"The same with `--lean` ({lean_size:.0f} MB written, {lean_peak:.0f} MB of memory)",
        f"{lean:.1f} s",
        f"hand script {script:.1f} s",
        f"{script / lean:.1f} × as fast",
    )
    long, long_peak = timed(rivals(log_of(longest, folder))[0], out)
    times = longest / 1e7
    yield (
        f"{longest / 1e6:g} million rows",
        f"{long:.1f} s",
        f"{times:g} × 10 million rows",
        f"{long / ours:.1f} × the time",
    )
    yield "Its peak memory", f"{long_peak:.0f} MB", "at 10 million rows", f"{long_peak / peak:.2f} ×"
    shutil.rmtree(out)


def on_a_cluster(folder: Path) -> Iterator[Line]:
    from distributed import LocalCluster

    log, out = log_of(1_000_000, folder), folder / "out"
    files = [shutil.copy(log, folder / f"part-{number}.csv") for number in range(16)]
    command, seconds = [PIPEFIT, "run", *files, *LOOP, "--out", out], {}
    ((alone, _),) = in_turns([command], 3, out)
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            ((seconds[workers], _),) = in_turns([[*command, "--scheduler", cluster.scheduler_address]], 3, out)
    for workers, own in seconds.items():
        work = f"16 files of a million rows, on a local Dask cluster with {workers} worker{'s' if workers > 1 else ''}"
        yield work, f"{own:.1f} s", f"no cluster {alone:.1f} s", f"{own / alone:.2f} × the time"


def untidy_logs(folder: Path) -> Iterator[Line]:
    lines, out = untidy.tidy_lines(1_000_000), folder / "out"
    commands = [[PIPEFIT, "run", folder / f"{name}.csv", *LOOP, "--out", out] for name in ("tidy", "untidy")]
    (folder / "tidy.csv").write_text(untidy.written(lines, []))
    for name, quirks in untidy.kinds():
        (folder / "untidy.csv").write_text(untidy.written(lines, quirks))
        (tidy, _), (own, _) = in_turns(commands, 3, out)
        yield f"A million rows, with {name}", f"{own:.1f} s", f"tidy {tidy:.1f} s", f"{own / tidy:.2f} × the time"


def start_up() -> Iterator[Line]:
    (ours, _), (numpy, _) = in_turns([[PIPEFIT, "--help"], [sys.executable, "-c", "import numpy"]], 11)
    yield "`pipefit --help`", f"{ours:.3f} s", f"`import numpy` {numpy:.3f} s", f"{ours / numpy:.1f} × the time"


def many_groups(folder: Path) -> Iterator[Line]:
    seconds = {}
    for count in (250, 1000):
        runs = (
            simulated_run(np.geomspace(5e3, 2e5, 30), seed=seed, noise=0.01).assign(Series=seed)
            for seed in range(count)
        )
        pd.concat(runs).to_csv(folder / "groups.csv", index=False)
        rig = [f"--{key}={value}" for key, value in RIG.items()]
        seconds[count], _ = timed(
            [PIPEFIT, "run", folder / "groups.csv", *rig, "--by", "Series", "--out", folder / "out"], folder / "out"
        )
    size = (folder / "out" / "report.html").stat().st_size / 1e3
    yield (
        f"1,000 groups of 30 rows (report {size:.0f} kB)",
        f"{seconds[1000]:.1f} s",
        f"250 groups {seconds[250]:.1f} s",
        f"{seconds[1000] / seconds[250]:.1f} × the time",
    )


def wandering_variable(folder: Path) -> Iterator[Line]:
    flags = [f"--{key}={value}" for key, value in RIG.items()]
    flags += ["--variable=C=C", "--formula=mine: f_fanning = a*Re^b*C^c", "--out", folder / "out"]
    measured = []
    for rows in (300_000, 1_000_000):
        wandering_log(rows).to_csv(folder / "wandering.csv", index=False, float_format="%.6g")
        measured.append(timed([PIPEFIT, "run", folder / "wandering.csv", *flags], folder / "out"))
    (seconds, peak), (longer_seconds, longer_peak) = measured
    yield (
        "300,000 rows with a variable that wanders",
        f"{seconds:.1f} s, {peak:.0f} MB",
        f"a million rows {longer_seconds:.1f} s, {longer_peak:.0f} MB",
        f"{longer_peak / peak:.2f} × the memory",
    )


def in_process() -> Iterator[Line]:
    os.environ.setdefault("NUMBA_FUNCTION_CACHE_SIZE", "0")
    import fluids.numba_vectorized

    import fitting

    rng, count = np.random.default_rng(0), 4_000_000
    reynolds, roughness = np.exp(rng.uniform(np.log(4e3), np.log(1e8), count)), 0.05 * rng.random(count) ** 4
    calls = (
        lambda: fitting.friction_factor(reynolds, roughness, convention="darcy"),
        lambda: fluids.numba_vectorized.Clamond(reynolds, roughness, False),
    )
    gap = np.abs(calls[0]() / calls[1]() - 1).max()
    ours, theirs = np.median(
        [[timeit.timeit(call, number=1) / count * 1e9 for call in calls] for _ in range(15)], axis=0
    )
    yield (
        f"Colebrook, 4 million points (equal to {gap:.0e})",
        f"{ours:.1f} ns a point",
        f"`numba_vectorized.Clamond` {theirs:.1f} ns",
        f"{theirs / ours:.1f} × as fast",
    )

    frame = simulated_run(np.geomspace(5e3, 2e5, 25), noise=0.01)
    keys = {
        "diameter": "10 mm",
        "length": "1 m",
        "fluid": "water",
        "temperature": "20 degC",
        "models": ["offset_power"],
    }
    keys |= {"random": {"pressure_drop": "1 %"}, "systematic": {"diameter": "0.05 mm", "temperature": "0.2 K"}}
    each = timeit.repeat(lambda: fitting.analyze(frame, **keys), number=1, repeat=21)[1:]
    yield "`analyze`, 25 rows, one model, with uncertainties", f"{statistics.median(each):.3f} s", "", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--longest", type=float, default=1e8, metavar="ROWS")
    longest, began = int(parser.parse_args().longest), time.monotonic()
    compileall.compile_dir(BASELINE.parents[1] / "fitting", quiet=1)  # as pip has done for the script's libraries
    print("| Work | pipefit | Beside | Ratio |\n|---|--:|---|---|")
    with tempfile.TemporaryDirectory() as name:
        for lines in (
            start_up(),
            in_process(),
            many_groups(Path(name)),
            wandering_variable(Path(name)),
            untidy_logs(Path(name)),
            on_a_cluster(Path(name)),
            whole_runs(Path(name), longest),
        ):
            for line in lines:
                print("| " + " | ".join(line) + " |", flush=True)
    print(f"\n{os.cpu_count()} cores; {time.monotonic() - began:.0f} s in all.")


if __name__ == "__main__":
    main()
