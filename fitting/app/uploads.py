"""The files that the page may read. A name is only a label: no path is ever made from what a request says."""

import re
import secrets
from collections.abc import AsyncIterable
from pathlib import Path

from fitting.errors import InputError
from fitting.ingestion.formats.sources import Input
from fitting.vocabulary.phrases import printable

MOST_BYTES = 200_000_000
TOO_LARGE = "The page takes files of up to 200 MB. For a larger one, use the command: pipefit run FILE"


class TooLarge(InputError):
    pass


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._inputs: dict[str, Input] = {}

    def add(self, name: str, content: Path | bytes) -> str:
        """Gives the key by which the page asks for it."""
        key = secrets.token_hex(8)
        self._inputs[key] = Input(printable(re.split(r"[/\\]", name)[-1])[-200:].replace("\n", " ") or "data", content)
        return key

    async def receive(self, name: str, chunks: AsyncIterable[bytes]) -> str:
        path = self._folder / f"upload-{secrets.token_hex(8)}"
        try:
            with path.open("wb") as file:
                async for chunk in chunks:
                    if file.tell() + len(chunk) > MOST_BYTES:
                        raise TooLarge(TOO_LARGE)
                    file.write(chunk)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        return self.add(name, path)

    def __getitem__(self, key: str) -> Input:
        if key not in self._inputs:
            raise InputError("The server does not have that file. Drop it on the page again.")
        return self._inputs[key]


def size_of(item: Input) -> int:
    return item.content.stat().st_size if isinstance(item.content, Path) else len(item.content)


def bytes_of(item: Input) -> bytes:
    return bytes(item.content.read_bytes() if isinstance(item.content, Path) else item.content)
