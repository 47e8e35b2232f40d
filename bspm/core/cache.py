"""Arrays kept between runs in the user's cache folder."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bspm._version import __version__
from bspm.core.atomic import atomic_write

LARGEST_BYTES = 500_000_000


def cache_folder() -> Path:
    """``$BSPM_CACHE_DIR``, or the system's usual place."""
    if chosen := os.environ.get("BSPM_CACHE_DIR"):
        return Path(chosen).expanduser()
    usual = {"darwin": "Library/Caches", "win32": "AppData/Local"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual, "bspm")


def cached(kind: str, inputs: Iterable[ArrayLike], compute: Callable[[], np.ndarray]) -> np.ndarray:
    """The array stored for these inputs. One that is absent or damaged is computed anew."""
    digest = hashlib.sha256(__version__.encode())
    for array in map(np.asarray, inputs):
        digest.update(f"{array.shape} {array.dtype}".encode() + array.tobytes())
    try:
        path = cache_folder() / f"{kind}-{digest.hexdigest()[:32]}.npz"
    except RuntimeError:  # the user has no home folder
        return compute()
    # An .npz, unlike an .npy, carries a checksum.
    damaged = (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile)
    with contextlib.suppress(*damaged), path.open("rb") as stored:
        return np.lib.npyio.NpzFile(stored, allow_pickle=False)["array"]
    array = compute()
    with contextlib.suppress(OSError):
        _make_room(path.parent, kind, array.nbytes)
        with atomic_write(path, overwrite=True) as file:
            np.savez(file, array=array)
    return array


def _make_room(folder: Path, kind: str, needed: int) -> None:
    """Drop the oldest entries past the limit. The folder may hold the user's own files too."""
    entries = folder.glob(f"{kind}-{'[0-9a-f]' * 32}.npz")
    for entry in sorted(entries, key=lambda path: path.stat().st_mtime, reverse=True):
        needed += entry.stat().st_size
        if needed > LARGEST_BYTES:
            entry.unlink()
