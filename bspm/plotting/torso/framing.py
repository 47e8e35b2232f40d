"""Fields of several recordings, moved to the frame that they share."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from bspm.plotting.torso import judged
from bspm.plotting.torso.fields import Field, value_field
from geometry import raster
from geometry.cylinder import GRID_SHAPE
from geometry.frame import SharedFrame


def framed(fields: Sequence[Field], frame: SharedFrame, interpolation: str | None) -> list[Field]:
    """Each must have a picture. Those of one and the same vest stay as they are."""
    if is_one_vest(frame):
        return list(fields)
    return [_moved(field, frame, vest, interpolation) for vest, field in enumerate(fields)]


def frame_note(frame: SharedFrame) -> list[str]:
    text = f"The vests differ. They share one frame here, set by {' or '.join(frame.bases)}."
    return [] if is_one_vest(frame) else [text]


def is_one_vest(frame: SharedFrame) -> bool:
    first = frame.vests[0]
    return all((v.cylinder, v.landmarks) == (first.cylinder, first.landmarks) for v in frame.vests)


def _moved(field: Field, frame: SharedFrame, vest: int, interpolation: str | None) -> Field:
    assert field.picture is not None and field.cells is not None
    of_nodes, middles = (
        field.values.shape == GRID_SHAPE,
        slice(raster.PIXELS // 2, None, raster.PIXELS),
    )
    grid = frame.regrid(vest, field.values if of_nodes else field.picture[middles, middles])
    site = None
    if field.site is not None:
        row, column = judged.nodes_at(frame.cells(vest, np.array([field.site])))[0].tolist()
        site = row, column
    return dataclasses.replace(
        field,
        values=grid,
        picture=value_field(
            grid, None, interpolation or ("rounded" if of_nodes else "smooth")
        ).picture,
        cells=frame.cells(vest, field.cells),
        region=None if field.region is None else frame.regrid(vest, field.region),
        doubted=None if field.doubted is None else frame.regrid(vest, field.doubted),
        site=site,
    )
