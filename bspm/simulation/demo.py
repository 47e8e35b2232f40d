"""A quick 567-lead case with a known driver, for trying things out."""

from __future__ import annotations

import numpy as np

from bspm.core.recording import Recording
from geometry.torso import torso_leads, torso_limb_vertices, torso_surface

FS = 500.0
SECONDS = 4.0
NOISE_DB = 30.0
F_WAVE_MV = 0.03  # median RMS over the leads
# Place in LPS mm, share of the driver's rate, and strength. The driver is in the left atrium.
_SOURCES = (((30, 35, 20), 1.0, 1.0), ((-35, -30, 0), 0.68, 1.0), ((0, -10, -30), 0.8, 0.55))


def demo_recording(driver_hz: float = 7.4, seed: int = 0) -> Recording:
    """Three rotating dipoles in an unbounded conductor, as the generic torso's leads see them.

    The fastest turns at ``driver_hz``, which is the recording's ``true_hdf``. This is a source
    model that takes milliseconds, not a model of atrial tissue.

    Parameters
    ----------
    driver_hz : the fastest dipole's rate in Hz
    seed : of the noise

    Returns
    -------
    Recording
        567 leads of 4 s at 500 Hz, in mV, with their positions in mm.

    Examples
    --------
    >>> demo_recording().signals.shape
    (567, 2000)
    """
    rng = np.random.default_rng(seed)
    times = np.arange(round(SECONDS * FS)) / FS
    torso, leads = torso_surface(), torso_leads()
    points = np.vstack([leads, torso.vertices[torso_limb_vertices()]])
    potentials = np.zeros((len(points), len(times)))
    for place, share, strength in _SOURCES:
        offsets = points - place
        lead_field = offsets / np.linalg.norm(offsets, axis=1, keepdims=True) ** 3
        potentials += strength * lead_field @ _rotating_moment(share * driver_hz, times, rng)
    signals = potentials[: len(leads)] - potentials[len(leads) :].mean(axis=0)
    signals *= F_WAVE_MV / np.median(signals.std(axis=1))
    noise = signals.std(axis=1, keepdims=True) * 10 ** (-NOISE_DB / 20)
    signals += noise * rng.standard_normal(signals.shape)
    return Recording(signals.astype(np.float32), FS, leads, true_hdf=driver_hz, mesh=torso)


def _rotating_moment(rate: float, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """``(3, samples)``: a unit dipole that turns in a random plane."""
    phase = 2 * np.pi * (rate * times + rng.random())
    # A wave does not circle at one speed, which gives f-waves their harmonics.
    phase += 0.35 * np.sin(phase) + 0.25 * np.sin(2 * np.pi * (0.6 * times + rng.random()))
    plane = np.linalg.qr(rng.standard_normal((3, 2)))[0]
    return plane @ np.array([np.cos(phase), np.sin(phase)])
