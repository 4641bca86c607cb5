"""Running blocks of work on all cores, in order and in bounded memory."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
"""Beyond this the single parquet writer is the limit, and more threads only hold more blocks in memory."""


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(available, _MOST_THREADS)


def ordered_map(function: Callable[[Item], Result], items: Iterable[Item], spare: int = 0) -> Iterator[Result]:
    """``map`` on threads, reading only a few items ahead. NumPy and Arrow release the interpreter lock.

    ``spare`` cores are left to a caller that has much to do itself.
    """
    iterator = iter(items)
    first = list(islice(iterator, 2))
    if len(first) < 2:
        yield from map(function, first)
        return
    threads = max(cores() - spare, 1)
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in chain(first, iterator):
            pending.append(pool.submit(function, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def process_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """``map`` in fresh processes, for work that holds the interpreter lock. Where those fail, it is done here."""
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    done = 0
    if cores() > 1:
        with suppress(OSError, NotImplementedError, BrokenProcessPool):
            pool = ProcessPoolExecutor(cores(), get_context("spawn"), _start_worker, (function,))
            try:
                for result in pool.map(_call_in_worker, items, chunksize=10):
                    done += 1
                    yield result
            finally:
                pool.shutdown(cancel_futures=True)
    yield from map(function, items[done:])


_of_this_worker: list[Callable[[Any], Any]] = []


def _start_worker(function: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops it
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    _of_this_worker.append(function)


def _end_with_the_parent() -> None:
    """A parent that is killed cannot stop its workers, which would then wait for work for ever."""
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def _call_in_worker(item: Any) -> Any:
    return _of_this_worker[0](item)
