"""Values on a mesh over time, as one VTKHDF file, which holds the mesh only once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bspm.core.atomic import PathLike, atomic_write

_CELL_TYPES = {1: 1, 3: 5}  # VTK's numbers for a vertex and a triangle
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class MeshSeries:
    """``frames`` gives ``(points, times)`` arrays by name, for some indices into ``times``."""

    points: np.ndarray
    cells: Sequence[np.ndarray]
    times: np.ndarray
    frames: Callable[[np.ndarray], Mapping[str, np.ndarray]]
    constant: Mapping[str, np.ndarray] = field(default_factory=dict)


def write_vtkhdf(series: MeshSeries, chosen: np.ndarray, path: PathLike, overwrite: bool) -> None:
    """Write the frames with the indices ``chosen``, a few at a time."""
    import h5py

    n_points, n_steps, zeros = len(series.points), len(chosen), np.zeros(len(chosen), np.int64)
    sizes = np.concatenate([np.full(len(cells), cells.shape[1]) for cells in series.cells])
    with atomic_write(path, overwrite) as file, h5py.File(file.name, "w", locking=False) as hdf:
        root = hdf.create_group("VTKHDF")
        root.attrs.update(Version=(2, 0), Type=np.bytes_("UnstructuredGrid"))
        root.update(
            NumberOfPoints=[n_points],
            NumberOfCells=[len(sizes)],
            NumberOfConnectivityIds=[sizes.sum()],
            Points=series.points,
            Connectivity=np.concatenate([cells.ravel() for cells in series.cells]),
            Offsets=np.r_[0, sizes.cumsum()],
            Types=np.array([_CELL_TYPES[size] for size in sizes.tolist()], np.uint8),
        )
        steps, data = root.create_group("Steps"), root.create_group("PointData")
        steps.attrs["NSteps"] = n_steps
        steps.update(Values=series.times[chosen].astype(float), NumberOfParts=zeros + 1)
        for name in ("PartOffsets", "PointOffsets", "CellOffsets", "ConnectivityIdOffsets"):
            steps[name] = zeros
        for name, values in series.constant.items():
            data[name], steps[f"PointDataOffsets/{name}"] = values, zeros
        count = max(1, _VALUES_AT_ONCE // n_points)
        for first in range(0, n_steps, count):
            for name, values in series.frames(chosen[first : first + count]).items():
                if not first:
                    data.create_dataset(name, (n_steps * n_points,), np.float32)
                    steps[f"PointDataOffsets/{name}"] = n_points * np.arange(n_steps)
                data[name][first * n_points : first * n_points + values.size] = values.T.ravel()
