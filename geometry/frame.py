"""One grid for the maps of several vests and bodies.

A map's own grid spans its electrodes, so a node is another place under another vest. Here each
vest gets a place on a cylinder of radius 1, by the best evidence that there is.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geometry.cylinder import GRID_SHAPE, MIN_ELECTRODES, Cylinder, LayoutError, fit_cylinder
from geometry.proximity import squared_distances

# In radii. Namesakes lie this near each other once one vest is stretched to the other, if the
# vests are of one make; electrodes at one place lie this near; and so do the axes of one body.
NAMESAKES, SAME_PLACE, SAME_AXIS = 0.25, 0.01, 0.1
# Coordinates have another origin if the body's shape puts it this many radii higher or lower.
OTHER_ORIGIN = 0.35
# A lower vest shows too little of the body's shape to be placed by it.
LEAST_HEIGHT = 1.5
MOST_TRIED = 8
LANDMARKS, ELECTRODES = "the landmarks given", "the electrodes that they share"
COORDINATES, SHAPE = "their coordinates", "the generic torso fitted to each"


class Rescaling(NamedTuple):
    """From one set of coordinates to another, axis by axis."""

    scale: np.ndarray
    offset: np.ndarray

    def of(self, points: np.ndarray) -> np.ndarray:
        return self.offset + self.scale * points

    def undone(self, points: np.ndarray) -> np.ndarray:
        return (points - self.offset) / self.scale


_UNCHANGED = Rescaling(np.ones(3), np.zeros(3))


@dataclass(frozen=True, eq=False)
class Vest:
    """``(leads, 3)`` LPS positions with their names.

    ``landmarks`` are the heights of an upper and a lower one. Vests of one ``body`` may share
    their coordinates without sharing an electrode.
    """

    label: str
    positions: np.ndarray
    names: Sequence[str]
    landmarks: tuple[float, float] | None = None
    body: Hashable = None

    @cached_property
    def cylinder(self) -> Cylinder:
        return fit_cylinder(self.positions)

    @cached_property
    def placed(self) -> np.ndarray:
        return self.positions[np.isfinite(self.positions).all(axis=1)]

    @cached_property
    def by_name(self) -> dict[str, int]:
        return {n: k for k, n in enumerate(self.names) if np.isfinite(self.positions[k]).all()}

    @cached_property
    def only_numbered(self) -> bool:
        """Whether the names are the leads' indices, which another vest has too."""
        return list(self.names) == [str(lead) for lead in range(len(self.names))]

    @cached_property
    def is_flat(self) -> bool:
        """Whether it is rows and columns wrapped on a cylinder, whose origin means nothing."""
        own = self.cylinder
        return bool(np.ptp(np.hypot(*(self.placed[:, :2] - (own.x, own.y)).T)) < 1e-3 * own.radius)

    @cached_property
    def by_shape(self) -> Rescaling | None:
        from geometry.body_fit import fit_body
        from geometry.mannequin import generic_frame

        if self.is_flat or np.ptp(self.placed[:, 2]) < LEAST_HEIGHT * self.cylinder.radius:
            return None
        body = fit_body(self.placed)
        unit = body.scales[2] * generic_frame().radius
        return self.upright(body.origin[2], unit)

    def upright(self, zero: float, unit: float) -> Rescaling:
        """From the frame, whose height 0 is at ``zero`` here and whose 1 is a ``unit`` higher."""
        own = self.cylinder
        return Rescaling(np.array([own.radius, own.radius, unit]), np.array([own.x, own.y, zero]))


@dataclass(frozen=True, eq=False)
class SharedFrame:
    """``stretches`` lead from the frame to each vest's coordinates; ``bases`` say what set them."""

    cylinder: Cylinder
    vests: Sequence[Vest]
    stretches: list[Rescaling]
    bases: list[str]

    def regrid(self, vest: int, grid: np.ndarray) -> np.ndarray:
        """That vest's own ``(30, 65)`` grid on the frame; NaN, or False, beyond its ends.

        Each node takes the nearest node's value, since a DF between two others may occur nowhere.
        """
        own = self.stretches[vest].of(self.cylinder.points(np.indices(GRID_SHAPE).reshape(2, -1).T))
        rows, columns = np.rint(self.vests[vest].cylinder.cells(own)).astype(int).T
        values = grid[rows.clip(0, GRID_SHAPE[0] - 1), columns % GRID_SHAPE[1]]
        beyond = False if grid.dtype == bool else np.nan
        return np.where((rows >= 0) & (rows < GRID_SHAPE[0]), values, beyond).reshape(GRID_SHAPE)

    def cells(self, vest: int, own_cells: np.ndarray) -> np.ndarray:
        """``(n, 2)`` rows and columns of that vest's own grid, as the frame's."""
        points = self.vests[vest].cylinder.points(own_cells)
        return self.cylinder.cells(self.stretches[vest].undone(points))


def shared_frame(vests: Sequence[Vest], spared: int = 0) -> SharedFrame:
    """It spans all the vests, but for the ``spared`` that reach highest, and lowest."""
    if all(vest.landmarks for vest in vests):
        stretches, bases = list(map(_by_landmarks, vests)), [LANDMARKS]
    else:
        stretches, bases = _by_electrodes(vests)
    ends = []
    for vest, stretch in zip(vests, stretches, strict=True):
        own = vest.cylinder
        bottom, top = stretch.undone(np.array([[own.x, own.y, own.bottom], [0, 0, own.top]]))
        ends.append([*bottom[:2], own.radius / stretch.scale[:2].mean(), bottom[2], top[2]])
    x, y, radius, bottoms, tops = np.transpose(ends)
    low, high = np.sort(bottoms)[spared], np.sort(tops)[-1 - spared]
    cylinder = Cylinder(*map(float, (x.mean(), y.mean(), radius.mean(), low, high)))
    return SharedFrame(cylinder, vests, stretches, bases)


def _by_landmarks(vest: Vest) -> Rescaling:
    assert vest.landmarks is not None
    upper, lower = vest.landmarks
    if not 0.1 * vest.cylinder.radius < upper - lower < 10 * vest.cylinder.radius:
        raise LayoutError(
            f"the landmarks of {vest.label} are at heights {upper:g} and {lower:g}; give the upper "
            "first, well above the lower, in the unit of its positions"
        )
    return vest.upright(lower, upper - lower)


def _by_electrodes(vests: Sequence[Vest]) -> tuple[list[Rescaling], list[str]]:
    """Each vest is tied to an earlier one if it can be. Those that cannot go by their shape."""
    roots, ties, bases = list[int](), dict[int, tuple[int, Rescaling]](), list[str]()
    for index, vest in enumerate(vests):
        own = [k for k in range(index) if vests[k].body == vest.body]
        for other in dict.fromkeys(own[:MOST_TRIED] + roots[:MOST_TRIED]):
            if tie := _tie(vests[other], vest):
                ties[index] = other, tie[0]
                bases.append(tie[1])
                break
        else:
            roots.append(index)
    stretches: list[Rescaling] = []
    for index, vest in enumerate(vests):
        if index in ties:
            earlier, step = stretches[ties[index][0]], ties[index][1]
            stretches.append(Rescaling(step.scale * earlier.scale, step.of(earlier.offset)))
        elif len(roots) == 1:
            stretches.append(vest.upright(0, vest.cylinder.radius))
        elif vest.by_shape is None:
            raise LayoutError(
                f"the vest of {vest.label} is unlike the others, and too "
                f"{'flat' if vest.is_flat else 'low'} to show its height on the body; give "
                "landmarks, or the same names to the same electrodes"
            )
        else:
            stretches.append(vest.by_shape)
    return stretches, list(dict.fromkeys(bases + [SHAPE] * (len(roots) > 1)))


def _tie(first: Vest, second: Vest) -> tuple[Rescaling, str] | None:
    """From the first's coordinates to the second's."""
    numbered = first.only_numbered and second.only_numbered
    if not numbered and (stretch := _by_namesakes(first, second, strict=True)):
        return stretch, ELECTRODES
    one, other = first.cylinder, second.cylinder
    nearest = squared_distances(second.placed, first.placed).min(axis=1)
    shared = (nearest < (SAME_PLACE * one.radius) ** 2).sum()
    if shared >= max(MIN_ELECTRODES, min(len(first.placed), len(second.placed)) / 3):
        return _UNCHANGED, ELECTRODES
    if numbered and (stretch := _by_namesakes(first, second, strict=False)):
        return stretch, ELECTRODES
    apart = np.abs([one.x - other.x, one.y - other.y, one.radius - other.radius]).max()
    if first.body != second.body or apart > SAME_AXIS * one.radius:
        return None
    if first.is_flat or second.is_flat:
        return None
    a, b = first.by_shape, second.by_shape
    shift = abs(a.offset[2] - b.offset[2]) if a and b else 0
    return (_UNCHANGED, COORDINATES) if shift < OTHER_ORIGIN * one.radius else None


def _by_namesakes(first: Vest, second: Vest, strict: bool) -> Rescaling | None:
    shared = [name for name in first.by_name if name in second.by_name]
    if len(shared) < MIN_ELECTRODES:
        return None
    a, b = (vest.positions[[vest.by_name[name] for name in shared]] for vest in (first, second))
    if (
        min(
            a.std(axis=0).min() / first.cylinder.radius,
            b.std(axis=0).min() / second.cylinder.radius,
        )
        < 0.05
    ):
        return None
    scale = b.std(axis=0) / a.std(axis=0) * np.sign(((a - a.mean(axis=0)) * b).sum(axis=0))
    stretch = Rescaling(scale, b.mean(axis=0) - scale * a.mean(axis=0))
    if np.sqrt(((stretch.of(a) - b) ** 2).sum(axis=1).mean()) > NAMESAKES * second.cylinder.radius:
        return None
    if strict and scale.min() < 0:
        raise LayoutError(
            f"the electrodes of {second.label} are those of {first.label} mirrored or turned "
            "round; map one of them again with the right --axes"
        )
    return stretch if scale.min() > 0 else None
