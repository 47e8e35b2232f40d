"""Every kernel, with an input that exercises it and how closely two devices must agree."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import bspm
from gpu_kernels import conditioning
from gpu_kernels.backend import Array, backend_of
from gpu_kernels.beat_subtraction import Beats, subtract_beats
from gpu_kernels.noise import white_noise

TORSO_FS = 500.0
ELECTROGRAM_FS = 1000.0
_BEAT_TIMES = np.array([0.4, 1.05, 1.9, 2.5, 3.3])
_BEATS = Beats(_BEAT_TIMES, np.zeros(len(_BEAT_TIMES), int), np.zeros(len(_BEAT_TIMES)))
_QRS = np.exp(-(((np.arange(2000) / TORSO_FS - _BEAT_TIMES[:, None]) / 0.02) ** 2)).sum(axis=0)


class Kernel(NamedTuple):
    """``tolerance`` is a share of the largest value; ``outliers`` the share that may exceed it.

    Rounding can tip a choice between two nearly equal peaks, so estimators get a few outliers.
    """

    signals: Callable[[int], np.ndarray]
    run: Callable[[Array], Array]
    tolerance: float = 1e-4
    outliers: float = 0.0


def torso(leads: int) -> np.ndarray:
    signals = bspm.demo_recording().signals
    return signals[np.linspace(0, len(signals) - 1, leads).astype(int)]


def torso_with_beats(leads: int) -> np.ndarray:
    return (torso(leads) + np.outer(np.linspace(-1, 1, leads), _QRS)).astype(np.float32)


def electrograms(leads: int) -> np.ndarray:
    made = bspm.egm.synthetic(fs=ELECTROGRAM_FS, leads=leads, jitter_ms=3.0)
    return made.signals.astype(np.float32)


def _mixed_df(signals: Array) -> Array:
    leads = signals.shape[0]
    mixing = np.eye(leads) + 0.5 * np.eye(leads, k=1)
    return bspm.wavelet_df(signals, TORSO_FS, mixing=mixing).df


def _estimator(signals: Callable[[int], np.ndarray], run: Callable[[Array], Array]) -> Kernel:
    return Kernel(signals, run, tolerance=5e-3, outliers=0.01)


KERNELS = {
    "cwt": Kernel(torso, lambda x: bspm.cwt(x, TORSO_FS).coefficients),
    "wavelet_df": _estimator(torso, lambda x: bspm.wavelet_df(x, TORSO_FS).df),
    "wavelet_df, mixed leads": _estimator(torso, _mixed_df),
    "welch_df": Kernel(torso, lambda x: bspm.welch_df(x, TORSO_FS).spectrum),
    "welch_df, wide band": Kernel(
        torso, lambda x: bspm.welch_df(x, TORSO_FS, band=(2, 200)).spectrum
    ),
    "lowpass": Kernel(torso, lambda x: bspm.lowpass(x, TORSO_FS)),
    "remove_baseline": Kernel(torso, lambda x: bspm.remove_baseline(x, TORSO_FS)),
    "decimate": Kernel(torso, lambda x: conditioning.decimate(x, TORSO_FS, 2)),
    "band_pass": Kernel(torso, lambda x: conditioning.band_pass(x, TORSO_FS, 2.0, 30.0)),
    "remove_hum": Kernel(torso, lambda x: conditioning.remove_hum(x, TORSO_FS, [50.0])),
    "subtract_beats": Kernel(
        torso_with_beats,
        lambda x: subtract_beats(x, TORSO_FS, _BEATS, _QRS[None], (2.0, 30.0)),
        tolerance=5e-3,
    ),
    "white_noise": Kernel(torso, lambda x: white_noise(1, x.shape[0], x.shape[1], backend_of(x))),
    "estimate_driver": _estimator(torso, lambda x: bspm.estimate_driver(x, TORSO_FS).frequency),
    "spectral_profile": _estimator(torso, lambda x: bspm.spectral_profile(x, TORSO_FS).frequency),
    "egm.dominant_frequency": _estimator(
        electrograms, lambda x: bspm.egm.dominant_frequency(x, ELECTROGRAM_FS).df
    ),
    "egm.characteristic_frequencies": _estimator(
        electrograms,
        lambda x: bspm.egm.characteristic_frequencies(x, ELECTROGRAM_FS).frequencies[:, 0],
    ),
    "egm.cycle_lengths": _estimator(
        electrograms, lambda x: bspm.egm.cycle_lengths(x, ELECTROGRAM_FS).dominant_ms[:, 0]
    ),
    "egm.cycle_length_map": Kernel(
        electrograms, lambda x: bspm.egm.cycle_length_map(x[:, :600], ELECTROGRAM_FS)
    ),
    "egm.autocorrelation": Kernel(
        electrograms, lambda x: bspm.egm.autocorrelation(x, ELECTROGRAM_FS).curve
    ),
    "egm.signal_complexes": _estimator(
        electrograms, lambda x: bspm.egm.signal_complexes(x, ELECTROGRAM_FS).starts[:, :16]
    ),
}
