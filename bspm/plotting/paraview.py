"""Potentials and phase over time, and the inverse solution, as files for ParaView."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.io.export.vtkhdf import MeshSeries, write_vtkhdf
from bspm.io.export.vtp import skin_of
from bspm.methods.location.inverse import InverseSolution
from bspm.methods.phase.mapping import PhaseMap
from geometry.spline import grid_operator
from gpu_kernels import checks

STEP_MS, LARGEST_MB = 4.0, 2000


def to_paraview(
    data: Recording | PhaseMap | InverseSolution,
    path: PathLike,
    *,
    start: float | None = None,
    stop: float | None = None,
    step_ms: float = STEP_MS,
    overwrite: bool = False,
) -> np.ndarray:
    """Write a time series that ParaView 5.12 or later plays, in LPS and the electrodes' unit.

    Parameters
    ----------
    data : a recording gives ``potential_mv`` on the torso; a phase map ``phase``, in radians, and
        ``band_potential_mv``; an inverse solution ``potential_mv``, ``df_hz`` and
        ``driver_share`` on the atrial wall. Skin off the vest is NaN
    path : ends in ``.vtkhdf``
    start, stop : the part to write, in seconds of the input file; at most 2000 MB are written
    step_ms : between frames; it is rounded to whole samples, and nothing is filtered
    overwrite : replace the file if it exists

    Returns
    -------
    (frames,) the times written, in seconds

    Examples
    --------
    >>> bspm.to_paraview(bspm.phase_map(recording), "phase.vtkhdf", stop=1)  # doctest: +SKIP
    """
    if not str(path).lower().endswith(".vtkhdf"):
        raise InputError(f"{path}: a time series is written as .vtkhdf; give a name that ends so.")
    step = checks.positive("step_ms", step_ms, "ms") / 1000
    series = _series(data)
    times = series.times + data.offset
    within = np.flatnonzero((times >= (start or 0)) & (times < (np.inf if stop is None else stop)))
    if not within.size:
        raise InputError(f"No frame lies between start and stop; they run to {times[-1]:g} s.")
    chosen = within[:: max(1, round(step * (len(times) - 1) / (np.ptp(times) or 1)))]
    size = len(chosen) * sum(4e-6 * values.size for values in series.frames(chosen[:1]).values())
    if size > LARGEST_MB:
        raise InputError(
            f"{len(chosen)} frames would take {size:.0f} MB, over the limit of {LARGEST_MB}. "
            "Write a part with --start and --stop, or fewer frames with --step-ms."
        )
    write_vtkhdf(replace(series, times=times), chosen, path, overwrite)
    return times[chosen]


def _series(data: object) -> MeshSeries:
    if isinstance(data, InverseSolution):
        return MeshSeries(
            data.atria.vertices,
            [data.atria.faces],
            np.arange(data.courses.shape[1]) / data.fs,
            lambda frames: {"potential_mv": data.modes @ data.courses[:, frames]},
            {"df_hz": data.df, "driver_share": data.driver_share},
        )
    if isinstance(data, PhaseMap):
        parts: dict[str, Callable] = {"phase": np.angle, "band_potential_mv": np.real}
        return _on_torso(data, data.analytic, data.times, data.excluded, parts)
    if isinstance(data, Recording):
        times = np.arange(data.n_samples) / data.fs
        return _on_torso(data, data.signals, times, data.bad_leads, {"potential_mv": np.real})
    raise InputError(
        f"A {type(data).__name__} has no course in time; give a recording, a phase map or an "
        "inverse solution. A DF map goes to ParaView with bspm map --export vtp."
    )


def _on_torso(
    data: Recording | PhaseMap,
    leads: np.ndarray,
    times: np.ndarray,
    bad: Collection[int],
    parts: dict[str, Callable],
) -> MeshSeries:
    """The skin, and a vertex for each electrode with its own values."""
    if data.positions is None:
        raise InputError("A file for ParaView needs electrode positions; give --electrodes.")
    placed = np.flatnonzero(np.isfinite(data.positions).all(axis=1))
    usable = ~np.isin(np.arange(len(leads)), list(bad))
    operator = grid_operator(data.positions, usable)
    used = np.flatnonzero(operator.matrix.any(axis=0))
    skin, cells, on_vest = skin_of(data.positions, data.mesh)
    # Weighed by the coverage, so that the skin at the vest's edge does not fade to zero.
    at = [cells[:, 0].clip(0, len(operator.covered) - 1), cells[:, 1]]
    sampled = partial(map_coordinates, coordinates=at, order=1, mode="grid-wrap")
    covered = sampled(operator.covered.astype(float))
    grids = np.nan_to_num(operator.to_grid(operator.matrix[:, used])).transpose(2, 0, 1)
    weights = np.column_stack([sampled(grid) for grid in grids])
    weights /= np.where(on_vest & (covered > 0.5), covered, np.nan)[:, None]

    def frames(chosen: np.ndarray) -> dict[str, np.ndarray]:
        now = np.where(usable[:, None], leads[:, chosen], np.nan)
        with np.errstate(invalid="ignore"):
            values = np.vstack([weights @ now[used], now[placed]])
        return {name: part(values) for name, part in parts.items()}

    return MeshSeries(
        np.vstack([skin.vertices, data.positions[placed]]),
        [skin.faces, len(skin.vertices) + np.arange(len(placed))[:, None]],
        times,
        frames,
        {"lead": np.r_[np.full(len(skin.vertices), -1), placed]},
    )
