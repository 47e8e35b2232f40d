"""The core jobs, each with its peers and a check that they agree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import bspm
from benchmarks import peers


class Peer(NamedTuple):
    run: Callable[[np.ndarray, float], np.ndarray]
    # From our values and the peer's to how far apart they are, and how far they may be.
    difference: Callable[[np.ndarray, np.ndarray], float]
    tolerance: float


class Job(NamedTuple):
    run: Callable[..., Any]
    values: str
    peers: dict[str, Peer]


def median_hz(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.nanmedian(np.abs(ours - theirs)))


def share_of_other_bins(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.mean(np.abs(ours - theirs) > 0.01))


def relative_error(ours: np.ndarray, theirs: np.ndarray) -> float:
    """On a few leads, away from the ends, where the libraries pad differently."""
    inner = np.s_[:8, :, ours.shape[-1] // 4 : -ours.shape[-1] // 4]
    return float(np.linalg.norm(ours[inner] - theirs[inner]) / np.linalg.norm(ours[inner]))


# PyWavelets pads with zeros, which can add an activation at an end, and its tabulated wavelet
# is up to a sample off centre. Hence its wider tolerances; the tests hold exact references.
JOBS = {
    "wavelet_df": Job(bspm.wavelet_df, "df", {"PyWavelets": Peer(peers.pywt_df, median_hz, 0.15)}),
    "welch_df": Job(
        bspm.welch_df,
        "df",
        {
            "SciPy": Peer(peers.scipy_welch_df, share_of_other_bins, 0.005),
            "MNE": Peer(peers.mne_welch_df, share_of_other_bins, 0.005),
        },
    ),
    "cwt": Job(
        bspm.cwt,
        "coefficients",
        {
            "PyWavelets": Peer(
                peers.pywt_cwt, lambda a, b: relative_error(a, -b[:, :8].swapaxes(0, 1)), 0.1
            ),
            "ssqueezepy": Peer(peers.ssqueezepy_cwt, relative_error, 1e-3),
        },
    ),
}


def require_agreement(name: str, peer: Peer, ours: np.ndarray, theirs: np.ndarray) -> None:
    difference = peer.difference(ours, theirs)
    if not difference <= peer.tolerance:
        raise SystemExit(f"{name} disagrees with bspm by {difference:.3g} > {peer.tolerance:g}.")


def f_waves(leads: int, n: int, fs: float) -> np.ndarray:
    """Float32 leads that mix three wandering rhythms and some noise."""
    rng, t = np.random.default_rng(0), np.arange(n) / fs
    phases = 2 * np.pi * np.outer([5.1, 6.0, 7.4], t) + np.sin(np.outer([2.1, 3.3, 4.7], t))
    sources = np.vstack([np.sin(phases), np.cos(phases), 0.02 * rng.standard_normal((2, n))])
    return rng.normal(0, 0.02, (leads, 8)).astype(np.float32) @ sources.astype(np.float32)
