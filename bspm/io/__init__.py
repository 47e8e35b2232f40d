"""Read recordings from files."""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bspm.atomic import PathLike
from bspm.errors import InputError, listed
from bspm.recording import Recording
from geometry.axes import to_lps

_MILLIVOLTS = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "µV": 1e-3}


def read(
    path: PathLike,
    fs: float | None = None,
    electrodes: PathLike | ArrayLike | None = None,
    axes: str = "LPS",
    variable: str | None = None,
    units: str | None = None,
) -> Recording:
    """Open an ``.npz`` or ``.npy`` file of ``(leads, samples)`` signals.

    Parameters
    ----------
    fs : sampling rate in Hz, in place of the file's
    electrodes : (leads, 3) positions or an ``.npy`` file of them, in place of the file's
    axes : where the positions' x, y and z point, e.g. "LPS" or "LIP"
    variable : the key of the signals in an ``.npz``, if not "signals"
    units : the signals' unit, if not mV: "V" or "uV"
    """
    arrays, key = _load(path), variable or "signals"
    if key not in arrays:
        raise InputError(f"{path} has no {key!r}; name one of {listed(arrays)} with --variable.")
    if fs is None and "fs" not in arrays:
        raise InputError(f"{path} has no sampling rate; give it with --fs (fs= in Python).")
    if units is not None and units not in _MILLIVOLTS:
        raise InputError(f"units={units!r} is unknown; use one of {listed(_MILLIVOLTS)}.")
    positions: Any = arrays.get("positions") if electrodes is None else electrodes
    if isinstance(positions, str | Path):
        positions = _load(positions)["signals"]
    signals = arrays[key]
    return Recording(
        signals if units is None else signals * np.float64(_MILLIVOLTS[units]),
        arrays["fs"].item() if fs is None else fs,
        None if positions is None else to_lps(positions, axes),
        arrays.get("names"),
        true_hdf=arrays["true_hdf"].item() if "true_hdf" in arrays else None,
        source=str(path),
    )


def _load(path: PathLike) -> dict[str, np.ndarray]:
    with Path(path).open("rb") as file:
        try:
            loaded = np.load(file, allow_pickle=False)
            return {"signals": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(
                f"{path} is not a whole .npz or .npy file of plain arrays; save it again."
            ) from None
