"""Maps of several vests and bodies on one frame, and their difference."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from bspm.core.errors import InputError
from bspm.core.recording import lead_index
from bspm.methods.df.result import DFMap
from geometry.cylinder import LayoutError
from geometry.frame import SharedFrame, Vest, shared_frame

Landmarks: TypeAlias = Sequence[str | float]
# Of the smaller map. Less is only where two rims touch.
LEAST_OVERLAP = 0.2


def map_difference(
    a: DFMap, b: DFMap, *, landmarks: Landmarks | Sequence[Landmarks] | None = None
) -> np.ndarray:
    """``b`` minus ``a``, on one frame that spans both vests.

    Subtracting two grids is wrong unless their electrodes are the same, as each grid spans its
    own. The vests are matched by the electrodes that they share, by name or place; else by their
    coordinates, if those are of one body; else by the generic torso fitted to each. Maps that
    cannot be matched, or that hardly overlap, raise `InputError`.

    Parameters
    ----------
    a, b : results of `df_map` or `analyse`, with positions
    landmarks : an upper and a lower one, such as the sternal notch and the xiphoid, which then
        set the heights. Each is a lead's name or a height ``z``. One pair, or a pair for each map

    Returns
    -------
    (30, 65) in Hz; NaN where either map has no data

    Examples
    --------
    >>> import bspm
    >>> full = bspm.demo_recording()
    >>> short = full.pick(full.positions[:, 2] > np.percentile(full.positions[:, 2], 15))
    >>> change = map_difference(bspm.df_map(full, "welch"), bspm.df_map(short, "welch"))
    >>> float(np.nanmedian(abs(change))), bool(np.isnan(change[-1]).all())
    (0.0, True)
    """
    frame = pair_frame(a, b, landmarks)
    assert a.grid is not None and b.grid is not None
    return frame.regrid(1, b.grid) - frame.regrid(0, a.grid)


def pair_frame(
    a: DFMap, b: DFMap, landmarks: Landmarks | Sequence[Landmarks] | None = None
) -> SharedFrame:
    vests, grids = [], []
    each = landmarks is not None and np.ndim(np.array(landmarks, dtype=object)) == 2
    pairs = np.array(landmarks if each else [landmarks] * 2, dtype=object).tolist()
    if len(pairs) != 2:
        raise InputError(f"There are landmarks for {len(pairs)} maps; give them for two.")
    for result, pair, place in zip((a, b), pairs, ("first", "second"), strict=True):
        label = PurePath(getattr(result, "source", None) or f"the {place} map").name
        if not isinstance(result, DFMap):
            raise InputError(f"A {type(result).__name__} is no DF map; make one with bspm.df_map.")
        if result.grid is None or result.positions is None:
            raise InputError(f"There is no torso map of {label}; map it with --electrodes.")
        vests.append(vest_of(result.positions, result.names, label, pair))
        grids.append(np.isfinite(result.grid))
    frame = frame_of(vests)
    first, second = (frame.regrid(k, grid) for k, grid in enumerate(grids))
    if (first & second).sum() < LEAST_OVERLAP * min(first.sum(), second.sum()):
        raise InputError(
            f"{vests[0].label} and {vests[1].label} cover other parts of the torso, so their maps "
            "cannot be compared. If they should not, check --axes, or give landmarks."
        )
    return frame


def frame_of(vests: Sequence[Vest], spared: int = 0) -> SharedFrame:
    try:
        return shared_frame(vests, spared)
    except LayoutError as error:
        raise InputError(f"These maps cannot be put on one frame: {error}.") from None


def vest_of(
    positions: np.ndarray,
    names: Sequence[str],
    label: str,
    landmarks: Landmarks | None,
    body: str | None = None,
) -> Vest:
    if landmarks is None:
        return Vest(label, positions, names, None, body)
    if np.shape(landmarks) != (2,):
        raise InputError(f"landmarks={landmarks!r} is not allowed; give an upper and a lower one.")
    try:
        upper, lower = (
            positions[lead_index(mark, names), 2] if isinstance(mark, str) else mark
            for mark in landmarks
        )
    except InputError as error:
        raise InputError(f"A landmark of {label} is unknown. {error}") from None
    return Vest(label, positions, names, (float(upper), float(lower)), body)
