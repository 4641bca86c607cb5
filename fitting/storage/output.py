"""Writing a folder of output so that a failed or killed run leaves the earlier output whole."""

import errno
import os
import secrets
import shutil
import socket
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
        scratch = subfolder(folder, f"{_owner()}{os.getpid()}-{secrets.token_hex(4)}").absolute()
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


def subfolder(folder: Path, name: str) -> Path:
    """With its parent's permissions, since what is made in it keeps them, and a cluster's workers write there too.

    A temporary folder would be private, and on Windows so would every file that is moved out of it.
    """
    (folder / name).mkdir(exist_ok=True)
    with suppress(OSError):  # some drives have no such permissions
        (folder / name).chmod(folder.stat().st_mode)
    return folder / name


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
    """Rename the files into place back to back, and put the old ones back if that is interrupted."""
    old, touched = subfolder(scratch, "earlier"), []
    try:
        for name in names:
            touched.append(name)
            if (folder / name).exists():
                _keep(folder / name, old / name)
            (scratch / name).replace(folder / name)
    except BaseException as error:
        if stuck := [name for name in touched if not _put_back(name, old, scratch, folder)]:
            kept = old.rename(folder / f"earlier-{secrets.token_hex(4)}")
            raise InputError(
                f"{folder} now holds files of two runs, as {', '.join(stuck)} could not be put back. The earlier ones "
                f"are in {kept}. Close any program that has them open, and run again."
            ) from error
        if isinstance(error, PermissionError):
            raise InputError(
                f"{folder / touched[-1]} cannot be replaced. If it is open in Excel or another program, close it and "
                "run again; or choose another output folder. Earlier output is untouched."
            ) from error
        raise


def _keep(path: Path, spare: Path) -> None:
    """A link leaves the file in place, and puts off freeing its space, which is slow for a large one.

    Some drives have no links, and on Windows one to an open file could not be removed again.
    """
    if os.name == "posix":
        with suppress(OSError):
            spare.hardlink_to(path)
            return
    path.replace(spare)


def _put_back(name: str, old: Path, scratch: Path, folder: Path) -> bool:
    was_replaced = not (scratch / name).exists()
    try:
        if (old / name).exists() and (was_replaced or not (folder / name).exists()):
            (old / name).replace(folder / name)
        elif was_replaced:
            (folder / name).unlink()
    except OSError:
        return False
    return True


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
