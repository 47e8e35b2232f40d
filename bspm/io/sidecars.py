"""Files that belong together by name, and names of a part of a file."""

from __future__ import annotations

import os
from pathlib import Path

from bspm.core.atomic import PathLike


def sidecar(file: Path, suffix: str) -> Path | None:
    """The file with the same stem and this suffix, in small or capital letters."""
    if not file.name:
        return None
    spellings = (file.with_suffix(suffix), file.with_suffix(suffix.upper()))
    return next((path for path in spellings if path.is_file()), None)


def split_variable(path: PathLike) -> tuple[Path, str | None]:
    """The file and the part of ``file.mat:torso`` or ``file.xlsx:Sheet``. The file must exist."""
    whole = Path(path).expanduser()
    file, _, variable = os.fspath(whole).rpartition(":")
    if not whole.exists() and Path(file).is_file():
        return Path(file), variable
    whole.stat()
    return whole, None
