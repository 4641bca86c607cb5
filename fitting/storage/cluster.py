"""Running tasks on a Dask cluster, and giving up in good order when it goes away."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from fitting.errors import InputError, import_extra

Result = TypeVar("Result")

GRACE = 15.0
"""Seconds for which a cluster may be without a worker, as while one restarts."""
_LOOK_EVERY = 1.0


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at an address, or None for no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask", "`scheduler`")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs a traceback for each lost connection
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
    try:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address} has no workers. Start one with `dask worker`.") from None
        yield client
    finally:
        with suppress(OSError):  # with no scheduler to say goodbye to, it times out
            client.close(timeout=2)


def on_cluster(client: Any, tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    from distributed import KilledWorker

    try:
        for future in [client.submit(task, pure=False) for task in tasks]:
            yield _awaited(client, future)
    except KilledWorker:
        raise _lost("its workers died on one file, perhaps for lack of memory") from None
    except (Exception, CancelledError):
        if _workers(client) is None:
            raise _lost("its scheduler no longer answers") from None
        raise


def _awaited(client: Any, future: Any) -> Any:
    last_seen = time.monotonic()
    while True:
        try:
            return future.result(timeout=_LOOK_EVERY)
        except TimeoutError:
            if future.status == "error":
                raise
        if (workers := _workers(client)) is None:
            raise ConnectionError
        if workers:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > GRACE:
            raise _lost(f"it has had no worker for {GRACE:g} s")


def _workers(client: Any) -> int | None:
    """None where the scheduler is gone."""
    try:
        return len(client.nthreads(callback_timeout=GRACE)) if client.status == "running" else None
    except (OSError, RuntimeError, AttributeError, CancelledError):  # a client that is closing raises any of these
        return None


def _lost(cause: str) -> InputError:
    return InputError(
        f"The run on the Dask cluster stopped: {cause}. Earlier output is untouched. Restart the cluster and run "
        "again, or leave out `scheduler`."
    )
