"""Write files whole or not at all, and never over another without being asked."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]
PARTIAL_SUFFIX = ".bspm-partial"


def refuse_existing(path: PathLike) -> None:
    if os.path.lexists(path):
        raise FileExistsError(
            f"{path} already exists. Choose another name, or replace it with "
            "--overwrite (overwrite=True in Python)."
        )


@contextmanager
def atomic_write(path: PathLike, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A binary file that appears at ``path``, folders made, only if the block ends well."""
    target = Path(path).expanduser()
    if not overwrite:
        refuse_existing(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
    try:
        with naming(target):
            with partial.open("xb") as file:
                yield file
            if overwrite:
                partial.replace(target)
            else:
                _publish_new(partial, target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def naming(target: Path) -> Iterator[None]:
    """A system error in this block names ``target``, not a temporary file or none."""
    try:
        yield
    except OSError as error:
        if not error.errno:
            raise
        raise OSError(error.errno, error.strerror, str(target)) from None


def _publish_new(partial: Path, target: Path) -> None:
    try:
        # Unlike a rename, a link fails if another process took the name meanwhile.
        os.link(partial, target)
    except OSError:
        # Either it did, or this file system has no links.
        refuse_existing(target)
        partial.replace(target)
