"""Finding a public data set in PIPEFIT_DATA or the cache, and downloading it when asked."""

import hashlib
import os
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from fitting.errors import InputError, suggest
from fitting.storage.output import write_file

_HERE = Path(__file__).parent
_HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Dataset:
    name: str
    title: str
    credit: str
    repository: str = ""
    commit: str = ""
    path: str = ""
    sha256: str = ""
    folder: str = ""
    """Its folder inside PIPEFIT_DATA."""
    converted: str = ""
    """A conversion that PIPEFIT_DATA may hold instead of the original, with a checksum and a rig of its own."""
    converted_sha256: str = ""

    @property
    def built_in(self) -> bool:
        return not self.repository

    @property
    def file(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def url(self) -> str:
        return (
            f"{os.environ.get('PIPEFIT_MIRROR', _HOST).rstrip('/')}/{self.repository}/{self.commit}/{quote(self.path)}"
        )


@cache
def catalogue() -> dict[str, Dataset]:
    entries = tomllib.loads((_HERE / "catalogue.toml").read_text("utf-8"))
    return {name: Dataset(name, **entry) for name, entry in entries.items()}


def find_dataset(name: str) -> Dataset:
    sets = catalogue()
    found = sets.get(name) or next((dataset for dataset in sets.values() if dataset.folder == name), None)
    if found is None:
        raise InputError(f"There is no data set '{name}'. {suggest(name, sets)}")
    return found


def _cached(dataset: Dataset) -> Path:
    import pooch

    return Path(os.environ.get("PIPEFIT_CACHE") or pooch.os_cache("pipefit")) / dataset.name / dataset.file


def _rig(name: str) -> Path:
    return _HERE / "rigs" / f"{name}.toml"


def _is_intact(path: Path, sha256: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256


def at_hand(dataset: Dataset) -> tuple[Path, Path] | None:
    """The data file and its rig, if they can be had without the network."""
    if local := os.environ.get("PIPEFIT_DATA"):
        copies = [
            (dataset.file, dataset.sha256, dataset.name),
            (dataset.converted, dataset.converted_sha256, f"{dataset.name}-converted"),
        ]
        for file, sha256, rig in copies:
            path = Path(local) / dataset.folder / file
            if _is_intact(path, sha256):
                return path, _rig(rig)
            if path.is_file():
                raise InputError(
                    f"{path} does not have the checksum of the published file. Restore it, or unset PIPEFIT_DATA."
                )
    return (_cached(dataset), _rig(dataset.name)) if _is_intact(_cached(dataset), dataset.sha256) else None


def fetch(dataset: Dataset) -> tuple[Path, Path]:
    """As ``at_hand``, downloading from the pinned commit where need be."""
    target = _cached(dataset)
    if dataset.built_in:
        from fluids.friction import oregon_smooth_data

        write_file(
            target, "Re,f_darcy\n" + "".join(f"{re!r},{f!r}\n" for re, f in zip(*oregon_smooth_data, strict=True))
        )
        return target, _rig(dataset.name)
    if found := at_hand(dataset):
        return found
    import pooch

    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(dataset.url, f"sha256:{dataset.sha256}", target.name, target.parent)
    except ValueError:
        raise InputError(
            f"{dataset.url} does not have the expected checksum, so it was not kept. Try again later."
        ) from None
    except OSError as error:
        raise InputError(
            f"{dataset.url} could not be downloaded ({type(error).__name__}). Check the connection, or put the file in "
            f"a folder {dataset.folder} and set PIPEFIT_DATA to the folder above it."
        ) from None
    return target, _rig(dataset.name)
