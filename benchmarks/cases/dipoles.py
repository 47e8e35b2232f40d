"""A dipole that turns or swings inside a cylinder of electrodes, where its phase is known."""

import numpy as np

import bspm
from geometry.cylinder import fit_cylinder

FS, RADIUS, HALF_HEIGHT = 500.0, 150.0, 170.0


def vest(rows=12, columns=24):
    height, angle = np.meshgrid(
        np.linspace(-HALF_HEIGHT, HALF_HEIGHT, rows), np.arange(columns) * 2 * np.pi / columns + 0.1
    )
    around = RADIUS * np.exp(1j * angle.ravel())
    return np.column_stack([around.real, around.imag, height.ravel()])


def dipole(axis, rate=7.0, *, turning=1.0, noise=0.0, sweep=0.0, seconds=4.0, seed=0, at=None):
    """It turns anticlockwise, seen from the end that ``axis`` points to.

    ``turning`` is its short axis over its long one; ``noise`` is a share of the signals' RMS;
    and the rate rises by ``sweep`` Hz from start to end.
    """
    positions, times = vest() if at is None else at, np.arange(round(seconds * FS)) / FS
    rng, axis = np.random.default_rng(seed), np.asarray(axis) / np.linalg.norm(axis)
    first = np.cross(axis, rng.normal(size=3))
    first /= np.linalg.norm(first)
    angle = 2 * np.pi * (rate * times + sweep * (times**2 / seconds - times) / 2)
    moment = np.outer(first, np.cos(angle)) + turning * np.outer(
        np.cross(axis, first), np.sin(angle)
    )
    signals = positions / np.linalg.norm(positions, axis=1, keepdims=True) ** 3 @ moment
    signals = 0.05 * (signals / signals.std() + noise * rng.standard_normal(signals.shape))
    return bspm.Recording(signals, FS, positions)


def axis_ends(axis):
    """Rows and columns at which the axis, and then its opposite, leaves the cylinder."""
    end = RADIUS * np.asarray(axis) / np.hypot(*axis[:2])
    return fit_cylinder(vest()).cells(np.array([end, -end]))


def held(found, end, rate):
    """Of the best track at ``end``: its shares of the time and the turns, and minus its miss."""
    points, best = found.singularities, (0.0, 0.0, -np.inf)
    off = np.hypot(points["row"] - end[0], (points["column"] - end[1] + 32.5) % 65 - 32.5)
    for track, rotations in zip(found.tracks["track"], found.tracks["rotations"], strict=True):
        own = off[points["track"] == track]
        turns = rotations / (rate * found.duration)
        best = max(best, (np.sum(own <= 1.5) / len(found.times), turns, -np.median(own)))
    return best


def noise_alone(positions, seed, sources=0):
    """White noise on each lead, or from that many dipoles, which makes it smooth on the torso."""
    rng = np.random.default_rng(seed)
    if not sources:
        return bspm.Recording(rng.standard_normal((len(positions), 2000)), FS, positions)
    offsets = positions[:, None] - rng.normal(0, 25, (sources, 3))
    fields = (offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3).reshape(
        len(offsets), -1
    )
    return bspm.Recording(1e3 * fields @ rng.standard_normal((3 * sources, 2000)), FS, positions)
