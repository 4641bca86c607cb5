"""From what the user names to open files, and from a file's first bytes to the reader for its format."""

import glob
import gzip
import hashlib
import io
import os
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

from fitting.errors import InputError
from fitting.ingestion.formats import frames, labview, tdms
from fitting.ingestion.formats.python_tables import as_frame, is_table
from fitting.ingestion.formats.tables import Grid, Table
from fitting.ingestion.formats.text import read_text
from fitting.ingestion.formats.workbook import read_workbook
from fitting.rig.keys import Rig
from fitting.storage.paths import user_path
from fitting.storage.store import EVALUATED, MEASUREMENTS
from fitting.vocabulary.phrases import listing, printable

Reader: TypeAlias = Callable[[IO[bytes], Rig, str], Sequence[Grid | Table]]

FORMATS: dict[bytes, Reader] = {
    b"PK\x03\x04": read_workbook,
    b"\xd0\xcf\x11\xe0": read_workbook,
    b"PAR1": frames.read_parquet,
    b"TDSm": tdms.read_tdms,
    labview.SIGNATURE: labview.read_lvm,
    b"": lambda stream, rig, where: [read_text(stream, rig, where)],
}
"""Readers by the bytes that a file starts with. The extension is not trusted."""
_EXTENSIONS = {"csv", "tsv", "txt", "dat", "tab", "prn", "asc", "log", "lvm", "tdms", "parquet"}
_EXTENSIONS |= {"xlsx", "xlsm", "xlsb", "xls", "ods"}


@dataclass(frozen=True)
class Input:
    name: str
    content: Any
    """A path, the bytes of a stream, or a DataFrame."""


def gather(source: Any) -> tuple[list[Input], list[str]]:
    """The inputs that a path, a folder, '-', a DataFrame or a list of those stands for, and notes on the choice."""
    single = (
        isinstance(source, str | os.PathLike)
        or is_table(source)
        or hasattr(source, "read")
        or not hasattr(source, "__iter__")
    )
    inputs: list[Input] = []
    notes: list[str] = []
    seen: set[Path] = set()
    for item in [source] if single else source:
        if is_table(item):
            inputs.append(Input("DataFrame", as_frame(item)))
        elif isinstance(item, io.IOBase):
            content = item.read()
            inputs.append(Input("stream", content.encode() if isinstance(content, str) else content))
        elif not isinstance(item, str | os.PathLike):
            raise InputError(f"A source must be a path, a DataFrame or a dict of columns, not {type(item).__name__}.")
        elif os.fspath(item).endswith(".toml"):
            raise InputError(f"{item} is a rig, not a data file. Give it as `rig`.")
        elif item == "-":
            inputs.append(Input("standard input", sys.stdin.buffer.read()))
        else:
            for path in _paths(user_path(item), notes):
                if path.resolve() in seen:
                    notes.append(f"{path} was named twice and is read once.")
                    continue
                seen.add(path.resolve())
                is_pipe = path.exists() and path.is_fifo()
                inputs.append(Input(printable(path.name), path.read_bytes() if is_pipe else path.absolute()))
    if not inputs:
        raise InputError(" ".join([*notes, "No input was given. Name at least one file."]))
    return _named_apart(inputs), notes


def _matching(pattern: Path) -> list[Path]:
    """For shells that do not expand patterns. Brackets are first taken as they stand, as in 'Lab [2]'."""
    if pattern.exists() or pattern.parent == pattern:
        return [pattern]
    return [
        folder / name
        for folder in _matching(pattern.parent)
        for name in sorted(
            glob.glob(pattern.name.replace("[", "[[]"), root_dir=folder) or glob.glob(pattern.name, root_dir=folder)  # noqa: PTH207
        )
    ]


def _paths(path: Path, notes: list[str]) -> list[Path]:
    if not path.is_dir():
        found = _matching(path) or [path]
        locks = [own for own in found if own.name.startswith("~$")]
        notes += [f"{own.name} is a spreadsheet program's lock file, and is not read." for own in locks]
        return [own for own in found if own not in locks]
    visible = sorted(item for item in path.iterdir() if not item.name.startswith((".", "~$")))
    chosen = [
        item
        for item in visible
        if item.is_file()
        and item.name not in (MEASUREMENTS, EVALUATED)
        and item.name.lower().removesuffix(".gz").rpartition(".")[2] in _EXTENSIONS
    ]
    if not chosen:
        raise InputError(f"The folder {path} holds no data file ({', '.join(sorted(_EXTENSIONS))}). Name the files.")
    if others := [item.name for item in visible if item not in set(chosen)]:
        notes.append(f"In the folder {path.name}, not read: {listing(others)}.")
    return chosen


def _named_apart(inputs: list[Input]) -> list[Input]:
    """Inputs are known by their file name, or by as much of the path as tells them apart."""
    counts = Counter(item.name for item in inputs)
    named = []
    for number, item in enumerate(inputs, 1):
        name = item.name
        if counts[name] > 1 and isinstance(item.content, Path):
            twins = [
                other.content.resolve() for other in inputs if other.name == name and isinstance(other.content, Path)
            ]
            name = printable(item.content.resolve().relative_to(os.path.commonpath(twins)).as_posix())
        elif counts[name] > 1:
            name = f"{name} {number}"
        named.append(Input(name, item.content))
    return named


def digest(item: Input) -> str:
    if isinstance(item.content, bytes):
        return hashlib.sha256(item.content).hexdigest()
    if isinstance(item.content, Path):
        with item.content.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    from pandas.util import hash_pandas_object

    try:
        rows = hash_pandas_object(item.content, index=False)
    except TypeError:
        rows = hash_pandas_object(item.content.astype(str), index=False)
    return hashlib.sha256(repr(list(item.content.columns)).encode() + rows.to_numpy().tobytes()).hexdigest()


@contextmanager
def opened(item: Input, rig: Rig) -> Iterator[Sequence[Grid | Table]]:
    """The sheets of an input. Long ones can be read on only while this stays open."""
    if not isinstance(item.content, bytes | Path):
        yield [frames.read_frame(item.content, item.name)]
        return
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = (
                io.BytesIO(item.content)
                if isinstance(item.content, bytes)
                else stack.enter_context(item.content.open("rb"))
            )
        except OSError as error:
            raise InputError(f"{error.filename} cannot be opened ({error.strerror}). Check the path.") from None
        try:
            if _start(stream).startswith(b"\x1f\x8b"):
                stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
            start = _start(stream)
            reader = next(reader for signature, reader in FORMATS.items() if start.startswith(signature))
            yield reader(stream, rig, item.name)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{item.name}: the gzip data is damaged or cut short ({error}). Copy it again.") from None


def _start(stream: IO[bytes]) -> bytes:
    start = stream.read(32)
    stream.seek(0)
    return start
