"""Recordings with a known patch, and ways to read a picture, for the tests of figures."""

import dataclasses

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

import bspm
from bspm.cleaning.excerpt import CleaningExcerpt
from bspm.methods.verdict.result import CatheterRates, Verdict

FAST, SLOW, SPOILT = 8.0, 5.0, 13.0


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


def is_pink(picture):
    red, green, blue = np.moveaxis(picture[..., :3].astype(int), -1, 0)
    return (red > 150) & (red > blue) & (blue > green + 12)


def doubted_map(method="welch", placed=True):
    """The patch drives, and the low back is at a rate that a verdict, written by hand, doubts."""
    base = vest(64)
    _, back, up = base.positions.T
    spoilt = (back > 0.8 * back.max()) & (up < np.median(up))
    signals = base.signals.copy()
    signals[spoilt] = np.sin(2 * np.pi * SPOILT * np.arange(base.n_samples) / base.fs)
    recording = base.replace(signals=signals, positions=base.positions if placed else None)
    result = bspm.df_map(recording, method)
    driven = left_front_chest(*base.positions.T)
    verdict = Verdict(
        rhythm="fibrillation",
        rate=FAST,
        confidence=0.9,
        reasons=["A <b>reason</b> for $1."],
        candidates=np.array([FAST]),
        lead_shares=driven * np.linspace(0.5, 0.9, 64),
        region=np.abs(result.grid - FAST) < 0.5 if placed else None,
        window_times=np.array([1.5]),
        window_seconds=3.0,
        window_rhythms=np.array(["fibrillation"]),
        window_rates=np.array([FAST]),
    )
    return dataclasses.replace(
        result,
        verdict=verdict,
        doubt="a few spoilt nodes",
        doubted_nodes=result.grid > FAST + 0.5 if placed else None,
        doubted_leads=spoilt,
    )


def with_checks(result):
    """With a cleaning that took a spike off each second, and catheters at 8 Hz."""
    times = np.arange(600) / 200
    left = 0.05 * result.traces[:2, :600]
    raw = left + np.exp(-(((times % 1 - 0.5) / 0.02) ** 2))
    both = {"fs": 200.0, "start": 0.0, "names": ["<b>x</b>", "CS 3-4"]}
    beats, activations = np.array([0.5, 1.5, 2.5]), np.arange(1, 24) / FAST
    return dataclasses.replace(
        result,
        cleaning=CleaningExcerpt(leads=np.arange(2), raw=raw, left=left, beats=beats, **both),
        catheters=CatheterRates(
            rates=np.array([np.nan, FAST]),
            hdf=FAST,
            hdf_lead=1,
            signal=np.cos(np.pi * FAST * times) ** 20,
            activations=activations,
            **both,
        ),
    )
