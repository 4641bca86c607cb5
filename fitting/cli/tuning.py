"""Settings for a process that is the command's own. A library must not do this to its host."""

import gc
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
"""Parameters of glibc's ``mallopt``."""


def tune_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle BLAS threads spin
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # one heap with NumPy holds less than two
    os.environ.pop("MPLBACKEND", None)  # a notebook's backend may not exist here, and no window is ever opened
    sys.setswitchinterval(0.0005)  # a thread that comes back from Arrow or NumPy must not wait long on an import
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage
    if not any(word.startswith("--scheduler") for word in sys.argv):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]  # pint imports it wherever it is installed


def reuse_freed_memory() -> None:
    """Left alone, glibc hands each block's arrays back to the system, and faults them in again for the next."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, 16 << 20)
        mallopt(_TRIM_THRESHOLD, 128 << 20)
        mallopt(_ARENA_MAX, 1)  # else each thread hoards its own
