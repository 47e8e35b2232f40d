"""Find the leads that do not record the heart."""

from __future__ import annotations

import numpy as np
import scipy.fft

from bspm.cleaning.blocks import blocks, spread
from bspm.cleaning.neighbours import unlike_neighbours, unlike_the_rest

# A lead is lost if more of it than this is missing or still. Less only costs it some windows.
LOST_SHARE = 0.5
# A lead is clipped if this share of its samples is on a rail, in this share of its seconds.
CLIPPED_SHARE = 0.003
CLIPPED_SECONDS_SHARE = 0.2
SURVEY_SECONDS = 10.0
SURVEY_BLOCKS = 9
SIGNAL_BAND = (2.0, 25.0)
NOISE_FROM_HZ = 35.0
# How many times the other leads' noise, both in mV and beside the lead's own signal.
NOISE_RATIO = 5.0
# Noise under this share of the lead's own signal is harmless, however it compares.
HARMLESS_NOISE = 0.1
# A lead this small beside the median one holds only the amplifier's own noise.
FLAT_RATIO = 0.01

MISSING = "holds NaN or infinity"
FLAT = "flat"
CLIPPED = "clipped"
NOISY = "noisy"
UNLIKE = "unlike its neighbours"


def sample_faults(signals: np.ndarray, fs: float) -> tuple[dict[int, str], np.ndarray]:
    """Leads whose raw samples show them missing, flat or clipped; and True for any with a gap."""
    low, high = signals.min(axis=1), signals.max(axis=1)
    gappy = ~(np.isfinite(low) & np.isfinite(high))
    faults = {}
    n, second = signals.shape[1], round(fs)
    for lead, signal in enumerate(signals):
        if gappy[lead]:
            signal = signal[np.isfinite(signal)]
            if len(signal) <= (1 - LOST_SHARE) * n:
                faults[lead] = MISSING
                continue
            low[lead], high[lead] = signal.min(), signal.max()
        at_rails = np.count_nonzero(signal == low[lead]) + np.count_nonzero(signal == high[lead])
        still = np.count_nonzero(signal[1:] == signal[:-1]) >= LOST_SHARE * (len(signal) - 1)
        if low[lead] == high[lead] or (still and _mostly_still(signal, second)):
            faults[lead] = FLAT
        elif at_rails > CLIPPED_SHARE * n and _clipped(signal, low[lead], high[lead], second):
            faults[lead] = CLIPPED
    return faults, gappy


def _mostly_still(signal: np.ndarray, second: int) -> bool:
    seconds = signal[: len(signal) // second * second].reshape(-1, second)
    return bool(seconds.size and np.mean(np.ptp(seconds, axis=1) == 0) > LOST_SHARE)


def _clipped(signal: np.ndarray, low: float, high: float, second: int) -> bool:
    """Whether samples pile up on a rail, far more than a rounded peak or a coarse step gives."""
    piled, middle = np.zeros(len(signal), dtype=bool), np.median(signal)
    for rail in (low, high):
        distance = np.abs(signal - rail)
        on_rail = distance == 0
        reach = max(0.03 * (high - low), distance[~on_rail].min())
        count = np.count_nonzero(on_rail[1:] & on_rail[:-1])
        # A drawn wave may rest on its own baseline; that is no rail.
        if rail != middle and count > np.count_nonzero(distance <= reach) - on_rail.sum():
            piled |= on_rail
    seconds = np.logical_or.reduceat(piled, np.arange(0, len(signal), second))
    return bool(piled.mean() > CLIPPED_SHARE and seconds.mean() >= CLIPPED_SECONDS_SHARE)


def signal_faults(
    signals: np.ndarray,
    fs: float,
    positions: np.ndarray | None,
    usable: np.ndarray,
    *,
    noise: bool = True,
) -> dict[int, str]:
    """Leads that stand out from the other ``usable`` ones in most parts of the recording."""
    rows = np.flatnonzero(usable)
    if len(rows) < 2 or signals.shape[1] < fs:
        return {}
    parts = [own for _, own in blocks(signals.shape[1], fs, SURVEY_SECONDS)]
    length = min(part.stop - part.start for part in parts)
    starts = spread(np.array([part.start for part in parts]), SURVEY_BLOCKS)
    frequencies = np.arange(length) * fs / (2 * length)
    band = slice(*np.searchsorted(frequencies, SIGNAL_BAND))
    beyond = (frequencies >= NOISE_FROM_HZ) & (frequencies <= min(0.4 * fs, 100))
    beyond &= (np.abs(frequencies - 50) > 2) & (np.abs(frequencies - 60) > 2)
    spectra, hiss = [], []
    for start in starts:
        part = signals[rows, start : start + length]
        spectrum = scipy.fft.dct(part - part[:, :1], overwrite_x=True).astype(
            np.float32, copy=False
        )
        spectra.append(spectrum[:, band].copy())
        hiss.append(np.sqrt(np.mean(spectrum[:, beyond] ** 2, axis=1)))
    sizes = np.median([np.sqrt(np.mean(s**2, axis=1)) for s in spectra], axis=0) + 1e-30

    reasons = np.full(len(rows), "", dtype=object)
    if noise:
        reasons[_noisy(np.median(hiss, axis=0), sizes)] = NOISY
    if len(rows) > 2:
        reasons[sizes < FLAT_RATIO * np.median(sizes)] = FLAT
    sound = np.flatnonzero(reasons == "")
    stacked = np.stack(spectra)[:, sound]
    if positions is None:
        reasons[sound[unlike_the_rest(stacked)]] = UNLIKE
    else:
        reasons[sound[unlike_neighbours(stacked, positions[rows[sound]])]] = UNLIKE
    return {int(row): reason for row, reason in zip(rows, reasons, strict=True) if reason}


def _noisy(hiss: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    share = hiss / sizes
    usual_hiss, usual_share = (np.quantile(v, 0.5, method="lower") for v in (hiss, share))
    loud = (hiss > NOISE_RATIO * usual_hiss) & (share > HARMLESS_NOISE)
    # Where there is no signal under the noise, it does not have to be loud.
    return (share > NOISE_RATIO * usual_share) & (loud | (share > 0.7))
