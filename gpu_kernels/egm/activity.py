"""Where an electrogram stands out of its own noise, at 1 kHz and in any unit."""

from __future__ import annotations

from functools import lru_cache

from gpu_kernels.backend import Array, Backend, backend_of
from gpu_kernels.egm.fir import BlockFilter, gaussian_taps
from gpu_kernels.egm.resampling import Resampler, butterworth
from gpu_kernels.padding import mirrored

RATE = 1000.0
PASSBAND = (25.0, 250.0)
SIGMA = 10.0  # in ms
STEP = 4  # ms between the envelope's values
# The noise is this quantile of the envelope. Where activity leaves only brief pauses, it is
# this multiple of a lower quantile of brief blocks; for Gaussian noise that is a little more.
QUIET_SHARE = 0.2
PAUSE_STEPS, PAUSE_SHARE, PAUSE_GAIN = 3, 0.08, 1.9
# A deflection must get this share of the way from the noise to the largest one within reach.
NEIGHBOUR_SHARE, NEIGHBOUR_STEPS, NEIGHBOUR_BLOCKS = 0.3, 5, 7
# No recording is cleaner than this, beside its largest deflection; what is left is rounding.
LEAST_NOISE = 1e-4


class Activity:
    """The root mean square of ``n`` samples in the deflections' band, every 4 ms."""

    def __init__(self, n: int, dtype: str, backend: Backend) -> None:
        self.xp, self.n = backend.xp, n
        gain = butterworth(2, PASSBAND, "bandpass", RATE)
        self.bandpass = Resampler(n, RATE, RATE, dtype, backend, gain)
        taps = gaussian_taps(SIGMA / STEP)
        self.smooth = BlockFilter(taps / taps.sum(), len(taps) // 2, dtype, backend)

    def __call__(self, signals: Array) -> tuple[Array, Array, Array]:
        """The band-passed signals, their envelope, and its level in the noise as ``(leads, 1)``."""
        xp, sharp = self.xp, self.bandpass(signals - signals[:, :1])
        power = xp.mean(_blocks(sharp * sharp, STEP), axis=2)
        envelope = xp.sqrt(self.smooth(power, power.shape[1]))
        pauses = xp.sqrt(_quantile(xp.mean(_blocks(power, PAUSE_STEPS), axis=2), PAUSE_SHARE))
        noise = xp.minimum(_quantile(envelope[:, ::2], QUIET_SHARE), PAUSE_GAIN * pauses)
        least = LEAST_NOISE * xp.max(envelope, axis=1, keepdims=True)
        return sharp, envelope, xp.maximum(noise, least)

    def prominence(self, sharp: Array, envelope: Array, floor: Array) -> Array:
        """Each sample over its threshold, which lies above ``floor``; active where it passes 1.

        The threshold rises beside a large deflection, whose tails and far field are no complexes.
        """
        xp, reach = self.xp, NEIGHBOUR_BLOCKS
        tops = xp.max(_blocks(envelope, NEIGHBOUR_STEPS), axis=2)
        padded, nearby = mirrored(tops, reach, reach), tops
        for shift in range(2 * reach + 1):
            nearby = xp.maximum(nearby, padded[:, shift : shift + tops.shape[1]])
        threshold = floor + NEIGHBOUR_SHARE * xp.maximum(nearby - floor, 0.0)
        # The envelope finds a complex, and the samples themselves give it sharp ends.
        size = xp.minimum(xp.abs(_blocks(sharp, STEP)), envelope[:, :, None])
        size = _blocks(xp.reshape(size, (sharp.shape[0], -1)), STEP * NEIGHBOUR_STEPS)
        return xp.reshape(size / threshold[:, :, None], (sharp.shape[0], -1))[:, : self.n]


activity_plan = lru_cache(maxsize=8)(Activity)


def _blocks(rows: Array, size: int) -> Array:
    whole = mirrored(rows, 0, extra) if (extra := -rows.shape[1] % size) else rows
    return backend_of(rows).xp.reshape(whole, (rows.shape[0], -1, size))


def _quantile(rows: Array, share: float) -> Array:
    at = int(share * rows.shape[1])
    return backend_of(rows).xp.sort(rows, axis=1, stable=False)[:, at : at + 1]
