"""What has changed since a commit? python -m benchmarks.side_by_side [COMMIT] [--only NAME,NAME] [--words]

Runs that commit and the working tree on every case, sample and simulated rig. Lists each difference in the rows,
flags, fits, verdicts, finding codes and predictions, and ends with status 1 if there is one.
"""

import argparse
import math
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
RELEASE_3 = "b8e954d"
_ROUNDING_OF_ROWS, _ROUNDING_OF_RESULTS = 1e-6, 1e-3
"""A fit whose coefficients are nearly collinear magnifies the rounding of its rows."""
_AS_GOOD_AS_ZERO = 1e-8
_ABSENT = "(absent)"
_WORDS = {"message", "title", "seen", "cause", "advice", "conclusion", "remarks", "verdict", "notes", "warnings"}
_WORDS |= {"reason", "caution", "uncertainty", "own_values", "label", "fluid", "created", "checked"}
"""The keys of sentences. To reword one changes no result."""


def outcomes(package_root: Path, only: str) -> dict[str, Any]:
    """Run everything with the package that lies in this folder."""
    with tempfile.TemporaryDirectory() as scratch:
        target = Path(scratch) / "outcomes.pickle"
        paths = {"PYTHONPATH": os.pathsep.join(map(str, (package_root, ROOT))), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-P", "-m", "benchmarks.outcomes", str(target), only]
        subprocess.run(command, env=os.environ | paths, check=True)
        return pickle.loads(target.read_bytes())


def outcomes_of_commit(commit: str, names: set[str]) -> dict[str, Any]:
    """Return at least these outcomes. They are kept in .cache/, since a commit does not change."""
    commit = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=ROOT, text=True).strip()
    cache = ROOT / ".cache" / f"outcomes-{commit}.pickle"
    known = pickle.loads(cache.read_bytes()) if cache.exists() else {}
    if lacking := names - known.keys():
        with tempfile.TemporaryDirectory() as folder:
            archive = subprocess.check_output(["git", "archive", commit, "fitting"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
            known |= outcomes(Path(folder), ",".join(name.partition(",")[0] for name in lacking))
        cache.parent.mkdir(exist_ok=True)
        cache.write_bytes(pickle.dumps(known))
    return known


def differences(old: Any, new: Any, path: str, with_words: bool) -> Iterator[str]:
    """Yield a line for each value that differs. Of a list, only the first such item is given."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            if key not in old and isinstance(new[key], list) and not new[key]:
                continue  # a new field that holds nothing
            if with_words or key not in _WORDS or isinstance(old.get(key), dict):
                yield from differences(old.get(key, _ABSENT), new.get(key, _ABSENT), f"{path}/{key}", with_words)
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        each = (
            list(differences(*pair, f"{path}[{at}]", with_words)) for at, pair in enumerate(zip(old, new, strict=True))
        )
        yield from next(filter(None, each), [])
    elif not _is_same(old, new, _ROUNDING_OF_ROWS if path.startswith("/rows") else _ROUNDING_OF_RESULTS):
        yield f"{path}: {old!r:.150} → {new!r:.150}"


def _is_same(old: Any, new: Any, rounding: float) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        both_empty = math.isnan(old) and math.isnan(new)
        return both_empty or math.isclose(old, new, rel_tol=rounding, abs_tol=_AS_GOOD_AS_ZERO)
    return old is new or repr(old) == repr(new) or bool(old == new)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE_3)
    parser.add_argument("--only", default="", help="parts of the names of the runs, with commas between them")
    parser.add_argument("--words", action="store_true", help="also list sentences that differ")
    parser.add_argument("--most", type=int, default=8, help="lines to print for each run")
    options = parser.parse_args()
    new = outcomes(ROOT, options.only)
    old = outcomes_of_commit(options.commit, set(new))
    changed = 0
    for name in new:
        if lines := list(differences(old[name], new[name], "", options.words)):
            changed += 1
            print(f"{name}: {len(lines)} differences", *lines[: options.most], sep="\n    ")
    print(f"{changed} of {len(new)} runs differ from {options.commit}.")
    return int(changed > 0)


if __name__ == "__main__":
    sys.exit(main())
