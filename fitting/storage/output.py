"""Writing a folder of output so that a failed or killed run leaves the earlier output whole."""

import errno
import os
import shutil
import socket
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fitting.errors import InputError

_PREFIX = ".pipefit-partial-"
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def staged(folder: Path, inputs: Iterable[Path] = (), names: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files replace their namesakes in ``folder`` once all are complete.

    Subfolders of the scratch folder are for work in progress, and are thrown away. ``names`` lets a clash with an
    input be refused before the work is done.
    """
    inputs = list(inputs)
    _check_targets(folder, names, inputs)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    scratch = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _sweep(folder)
        scratch = Path(tempfile.mkdtemp(prefix=f"{_owner()}{os.getpid()}-", dir=folder)).absolute()
        scratch.chmod(folder.stat().st_mode)  # workers on shared storage write here too
        yield scratch
        written = sorted(path.name for path in scratch.iterdir() if path.is_file())
        _check_targets(folder, written, inputs)
        _publish(scratch, folder, written)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"{folder}: the output could not be written ({cause}). Earlier output is untouched. "
            f"{'Free some space, or choose' if error.errno in _FULL else 'Choose'} another output folder."
        ) from error
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()  # succeeds only where nothing was published


def write_file(path: Path, content: str | bytes, inputs: Iterable[Path] = ()) -> None:
    """Replace one file atomically."""
    with staged(path.parent, inputs) as scratch:
        (scratch / path.name).write_bytes(content.encode() if isinstance(content, str) else content)


def _check_targets(folder: Path, names: Iterable[str], inputs: list[Path]) -> None:
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(
                f"{target} is a folder, and a file of that name must be written. Choose another output folder."
            )
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            raise InputError(
                f"{target} is an input of this run and would be overwritten. Choose another output folder."
            )


def _publish(scratch: Path, folder: Path, names: list[str]) -> None:
    """Rename the files into place back to back, and put the old ones back if that is interrupted.

    The links also put off freeing the old files' space, which is the slow part of replacing a large file.
    """
    old = Path(tempfile.mkdtemp(dir=scratch))
    existed = {name for name in names if (folder / name).exists()}
    for name in existed:
        with suppress(OSError):
            (old / name).hardlink_to(folder / name)
    try:
        for name in names:
            (scratch / name).replace(folder / name)
    except BaseException:
        for name in names:
            with suppress(OSError):
                if name in existed:
                    (old / name).replace(folder / name)
                else:
                    (folder / name).unlink()
        raise


def _owner() -> str:
    return f"{_PREFIX}{socket.gethostname()}-"


def _sweep(folder: Path) -> None:
    """Remove what killed runs on this machine left behind."""
    if os.name != "posix":
        return
    for path in folder.glob(f"{_PREFIX}*"):
        process = path.name.removeprefix(_owner()).split("-")[0]
        if process.isdigit():
            try:
                os.kill(int(process), 0)
            except ProcessLookupError:
                shutil.rmtree(path, ignore_errors=True)
            except (PermissionError, OverflowError):
                continue
