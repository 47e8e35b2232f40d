"""Seeded noise, made on the device from a counter.

A value depends only on the key, the lead and the sample. So it is the same in any chunk and,
but for rounding, on any back end, which no array library's own generator promises.
"""

from __future__ import annotations

import math
from typing import Any

from gpu_kernels.backend import Array, Backend, backend_of

_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_CPU_CHUNK_PAIRS = 2**15
_DEVICE_CHUNK_PAIRS = 2**23


def splitmix64(key: int, counters: Array) -> Array:
    """Outputs number ``counters`` (from 1) of the SplitMix64 generator seeded ``key``.

    The counters are of the back end's `word_type`, and so are the outputs.
    """
    signed = _is_signed(counters)

    def word(value: int) -> int:
        return value - 2**64 if signed and value >= 2**63 else value

    bits = counters * word(_GOLDEN_GAMMA) + word(key)
    bits = (bits ^ _shifted(bits, 30)) * word(0xBF58476D1CE4E5B9)
    bits = (bits ^ _shifted(bits, 27)) * word(0x94D049BB133111EB)
    return bits ^ _shifted(bits, 31)


def word_type(backend: Backend) -> Any:
    """PyTorch has no arithmetic on uint64. Its int64 wraps round to the same bits."""
    return backend.xp.int64 if backend.name == "torch" else backend.xp.uint64


def _is_signed(bits: Array) -> bool:
    return bits.dtype == backend_of(bits).xp.int64


def _shifted(bits: Array, places: int) -> Array:
    """To the right, with zeros coming in."""
    return (bits >> places) & (2 ** (64 - places) - 1) if _is_signed(bits) else bits >> places


def white_noise(key: int, n_leads: int, n_samples: int, backend: Backend) -> Array:
    """Gaussian float32 ``(leads, samples)``; each lead has mean 0 and variance exactly 1."""
    xp, pairs = backend.xp, (n_samples + 1) // 2
    noise = xp.empty((n_leads, n_samples), dtype=xp.float32, device=backend.device)
    step = max(1, (_CPU_CHUNK_PAIRS if backend.is_numpy else _DEVICE_CHUNK_PAIRS) // pairs)
    for start in range(0, n_leads, step):
        stop = min(start + step, n_leads)
        counters = xp.arange(
            start * pairs + 1, stop * pairs + 1, dtype=word_type(backend), device=backend.device
        )
        bits = xp.reshape(splitmix64(key, counters), (-1, pairs))
        # Box and Muller: two uniform numbers, of 24 bits each, give two normal ones.
        above_zero = (xp.astype(_shifted(bits, 40), xp.float32) + 1) * 2.0**-24
        angle = xp.astype(bits & 0xFFFFFF, xp.float32) * (2 * math.pi * 2.0**-24)
        radius = xp.sqrt(-2 * xp.log(above_zero))
        normal = xp.concat([radius * xp.cos(angle), radius * xp.sin(angle)], axis=1)
        noise[start:stop, :] = _standardised(normal[:, :n_samples], backend)
    return noise


def sine(cycles_per_sample: float, phase: float, n_samples: int, backend: Backend) -> Array:
    """A float32 ``(1, samples)`` sine, moved and scaled to mean 0 and variance exactly 1."""
    xp = backend.xp
    samples = xp.arange(n_samples, dtype=xp.float64, device=backend.device)
    wave = xp.sin(samples * (2 * math.pi * cycles_per_sample) + phase)
    return xp.astype(_standardised(wave[None, :], backend), xp.float32)


def _standardised(rows: Array, backend: Backend) -> Array:
    # Left as drawn, one lead in seven of 2000 samples would miss its SNR by over 0.2 dB.
    xp = backend.xp
    centred = rows - xp.mean(rows, axis=1, keepdims=True)
    return centred / xp.sqrt(xp.mean(centred * centred, axis=1, keepdims=True))
