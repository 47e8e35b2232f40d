"""Every kernel, with an input that exercises it and how closely two devices must agree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import bspm
from gpu_kernels import conditioning
from gpu_kernels.backend import Array, BackendChoice, backend_of, select_backend
from gpu_kernels.batch import Batch
from gpu_kernels.beat_subtraction import Beats, subtract_beats
from gpu_kernels.measures.amplitude import wave_amplitude
from gpu_kernels.measures.components import component_variances
from gpu_kernels.noise import white_noise

TORSO_FS = 500.0
ELECTROGRAM_FS = 1000.0
_BEAT_TIMES = np.array([0.4, 1.05, 1.9, 2.5, 3.3])
_BEATS = Beats(_BEAT_TIMES, np.zeros(len(_BEAT_TIMES), int), np.zeros(len(_BEAT_TIMES)))
_QRS = np.exp(-(((np.arange(2000) / TORSO_FS - _BEAT_TIMES[:, None]) / 0.02) ** 2)).sum(axis=0)


class Kernel(NamedTuple):
    """``tolerance`` is a share of the largest value; ``outliers`` the share that may exceed it.

    ``run`` takes the signals, and perhaps ``backend`` and ``dtype``.

    Rounding can tip a choice between two nearly equal peaks, so estimators get a few outliers.
    """

    signals: Callable[[int], np.ndarray]
    run: Callable[..., Array]
    tolerance: float = 1e-4
    outliers: float = 0.0
    takes_dtype: bool = True
    takes_broken_leads: bool = True


def torso(leads: int) -> np.ndarray:
    signals = bspm.demo_recording().signals
    return signals[np.linspace(0, len(signals) - 1, leads).astype(int)]


def long_torso(leads: int) -> np.ndarray:
    """Of a prime length, which is cut into tiles."""
    return np.tile(torso(leads), 4)[:, :7993]


def torso_with_beats(leads: int) -> np.ndarray:
    return (torso(leads) + np.outer(np.linspace(-1, 1, leads), _QRS)).astype(np.float32)


def electrograms(leads: int) -> np.ndarray:
    made = bspm.egm.synthetic(fs=ELECTROGRAM_FS, leads=leads, jitter_ms=3.0)
    return made.signals.astype(np.float32)


def _mixed_df(signals: Array, **options: Any) -> Array:
    leads = signals.shape[0]
    mixing = np.eye(leads) + 0.5 * np.eye(leads, k=1)
    return bspm.wavelet_df(signals, TORSO_FS, mixing=mixing, **options).df


def _amplitude(signals: Array, **options: Any) -> Array:
    return wave_amplitude(Batch(signals, TORSO_FS, **options), np.full(signals.shape[0], 6.0), 3.0)


def _components(signals: Array, **options: Any) -> Array:
    segments = backend_of(signals).xp.reshape(signals, (signals.shape[0], 8, -1))
    return component_variances(
        Batch(segments, TORSO_FS, **options), np.ones(segments.shape[:2], bool)
    )


def _noise(signals: Array, backend: BackendChoice = None, dtype: Any = None) -> Array:
    chosen = select_backend(backend, backend_of(signals))
    with chosen.activated():
        return white_noise(1, signals.shape[0], signals.shape[1], chosen)


def _estimator(signals: Callable[[int], np.ndarray], run: Callable[..., Array]) -> Kernel:
    return Kernel(signals, run, tolerance=5e-3, outliers=0.01)


def _cleaning(
    signals: Callable[[int], np.ndarray], run: Callable[..., Array], tolerance: float = 1e-4
) -> Kernel:
    """Cleaning works in float32, on leads whose gaps it has bridged."""
    return Kernel(signals, run, tolerance, takes_dtype=False, takes_broken_leads=False)


KERNELS = {
    "cwt": Kernel(torso, lambda x, **o: bspm.cwt(x, TORSO_FS, **o).coefficients),
    "wavelet_df": _estimator(torso, lambda x, **o: bspm.wavelet_df(x, TORSO_FS, **o).df),
    "wavelet_df, in tiles": _estimator(
        long_torso, lambda x, **o: bspm.wavelet_df(x, TORSO_FS, **o).df
    ),
    "wavelet_df, mixed leads": _estimator(torso, _mixed_df)._replace(takes_broken_leads=False),
    "welch_df": Kernel(torso, lambda x, **o: bspm.welch_df(x, TORSO_FS, **o).spectrum),
    "welch_df, wide band": Kernel(
        torso, lambda x, **o: bspm.welch_df(x, TORSO_FS, band=(2, 200), **o).spectrum
    ),
    "lowpass": Kernel(torso, lambda x, **o: bspm.lowpass(x, TORSO_FS, **o)),
    "remove_baseline": Kernel(torso, lambda x, **o: bspm.remove_baseline(x, TORSO_FS, **o)),
    "decimate": _cleaning(torso, lambda x, **o: conditioning.decimate(x, TORSO_FS, 2, **o)),
    "band_pass": _cleaning(
        torso, lambda x, **o: conditioning.band_pass(x, TORSO_FS, 2.0, 30.0, **o)
    ),
    "remove_hum": _cleaning(
        torso, lambda x, **o: conditioning.remove_hum(x, TORSO_FS, [50.0], **o)
    ),
    "subtract_beats": _cleaning(
        torso_with_beats,
        lambda x, **o: subtract_beats(x, TORSO_FS, _BEATS, _QRS[None], (2.0, 30.0), **o),
        tolerance=5e-3,
    ),
    "white_noise": Kernel(torso, _noise),
    "estimate_driver": _estimator(
        torso, lambda x, **o: bspm.estimate_driver(x, TORSO_FS, **o).frequency
    ),
    "sample_entropy": _estimator(
        torso, lambda x, **o: bspm.sample_entropy(x, TORSO_FS, rate=100, **o)
    ),
    "wave_amplitude": Kernel(torso, _amplitude),
    "component_variances": Kernel(torso, _components, takes_broken_leads=False),
    "spectral_profile": _estimator(
        torso, lambda x, **o: bspm.spectral_profile(x, TORSO_FS, **o).frequency
    ),
    "egm.dominant_frequency": _estimator(
        electrograms, lambda x, **o: bspm.egm.dominant_frequency(x, ELECTROGRAM_FS, **o).df
    ),
    "egm.characteristic_frequencies": _estimator(
        electrograms,
        lambda x, **o: bspm.egm.characteristic_frequencies(x, ELECTROGRAM_FS, **o).frequencies[
            :, 0
        ],
    ),
    "egm.cycle_lengths": _estimator(
        electrograms,
        lambda x, **o: bspm.egm.cycle_lengths(x, ELECTROGRAM_FS, **o).dominant_ms[:, 0],
    ),
    "egm.cycle_length_map": Kernel(
        electrograms, lambda x, **o: bspm.egm.cycle_length_map(x[:, :600], ELECTROGRAM_FS, **o)
    ),
    "egm.autocorrelation": Kernel(
        electrograms, lambda x, **o: bspm.egm.autocorrelation(x, ELECTROGRAM_FS, **o).curve
    ),
    "egm.signal_complexes": _estimator(
        electrograms,
        lambda x, **o: bspm.egm.signal_complexes(x, ELECTROGRAM_FS, **o).starts[:, :16],
    ),
    "egm.signal_complexes, by noise": _estimator(
        electrograms,
        lambda x, **o: bspm.egm.signal_complexes(
            x, ELECTROGRAM_FS, above_noise=2.1, join_ms=40, **o
        ).starts[:, :16],
    ),
}
