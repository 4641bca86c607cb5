"""Paths as users write them."""

import os
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """With a leading ~ as the home folder. ``Path.expanduser`` would raise for a name such as '~$lab.xlsx'."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
