"""Recordings with a known patch, and ways to read a picture, for the tests of figures."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

import bspm

FAST, SLOW = 8.0, 5.0


def left_front_chest(left, back, up):
    """Which points are in the patch, from coordinates that grow in those directions."""
    left, back, up = (2 * (v - v.min()) / np.ptp(v) - 1 for v in (left, back, up))
    return (left > 0.15) & (left < 0.8) & (back < -0.3) & (up > -0.1) & (up < 0.6)


def patch_recording(positions, patch, seconds=3, **more):
    times = np.arange(seconds * 200) / 200
    signals = np.sin(2 * np.pi * np.where(patch, FAST, SLOW)[:, None] * times)
    return bspm.Recording(signals, 200, positions, **more)


def vest(count=96, **more):
    leads = bspm.torso_leads()
    positions = leads[bspm.spread_subset(leads, count)]
    return patch_recording(positions, left_front_chest(*positions.T), **more)


def pixels(figure, dpi=70):
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].astype(int)


def is_yellow(picture):
    """The top of viridis, lit or shaded."""
    red, green, blue = np.moveaxis(picture[..., :3].astype(int), -1, 0)
    return (red > 120) & (abs(red - green) < 50) & (blue < 70)


def is_purple(picture):
    red, green, blue = np.moveaxis(picture[..., :3].astype(int), -1, 0)
    return (green < 25) & (red > 25) & (blue > red)


def place_of_patch(picture):
    """The patch's share of the painted skin, and its centre from 0 to 1, rightward and upward."""
    patch = is_yellow(picture)
    rows, columns = np.nonzero(patch | is_purple(picture))
    if not patch.any():
        return 0, np.nan, np.nan
    row, column = np.argwhere(patch).mean(axis=0)
    across, up = (column - columns.min()) / np.ptp(columns), (rows.max() - row) / np.ptp(rows)
    return patch.sum() / len(rows), across, up
