"""Find the leads that do not record the heart."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import blocks, spread
from bspm.cleaning.leads.neighbours import odd_leads
from bspm.core.blockwise import each_block
from bspm.core.recording import Recording
from bspm.core.spans import Spans, release_pages
from gpu_kernels.primitives import low_terms

# A lead is lost if more of it than this is missing or still. Less only costs it some windows.
LOST_SHARE = 0.5
# A lead is clipped if this share of its samples is on a rail, in this share of its seconds.
CLIPPED_SHARE = 0.003
CLIPPED_SECONDS_SHARE = 0.2
CHUNK_SAMPLES = 250_000
SURVEY_SECONDS = 10.0
SURVEY_BLOCKS = 9
# A suspect lead of a long recording is judged by this many of its minutes.
JUDGED_BLOCKS = 30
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
INTRACARDIAC = "intracardiac"
NOISY = "noisy"
UNLIKE = "unlike its neighbours"


def usable_leads(recording: Recording, bad: dict[int, str]) -> np.ndarray:
    return ~np.isin(np.arange(recording.n_leads), list(bad))


def sample_faults(
    signals: Spans, fs: float, unseen: np.ndarray
) -> tuple[dict[int, str], np.ndarray]:
    """Leads whose raw samples show them missing, flat or clipped; and True for any with a gap.

    The ``unseen`` samples do not count.
    """

    def seen(rows: slice, span: slice) -> np.ndarray:
        part = signals[rows, span]
        if not unseen[span].any():
            return part
        # Whole stretches are copied many times faster than a mask's samples.
        edges = np.flatnonzero(np.diff(unseen[span], prepend=True, append=True)).reshape(-1, 2)
        return np.hstack([part[:, :0], *(part[:, first:last] for first, last in edges)])

    def flags(span: slice) -> np.ndarray:
        if (n := int(np.count_nonzero(~unseen[span]))) == 0:
            return np.zeros((2, len(signals)), dtype=bool)
        part, size = seen(slice(None), span), max(1, CHUNK_SAMPLES // n)
        rails = [_rails(part[at : at + size]) for at in range(0, len(part), size)]
        low, high, repeats, on_rails = np.hstack(rails)
        gaps = ~(np.isfinite(low) & np.isfinite(high))
        still, piled = repeats >= LOST_SHARE * (n - 1), on_rails > CLIPPED_SHARE * n / 2
        return np.array([gaps, gaps | still | piled])

    spans = [own for _, own in blocks(len(unseen), fs)]
    gappy, suspect = np.any(list(each_block(flags, spans, "Checking leads")), axis=0)
    spans = [span for span in spans if not unseen[span].all()]
    spans = [spans[at] for at in spread(np.arange(len(spans)), JUDGED_BLOCKS)]
    faults, second = {}, round(fs)
    for lead in np.flatnonzero(suspect).tolist():
        values = np.hstack([seen(slice(lead, lead + 1), span) for span in spans])[0]
        release_pages()
        signal = values[np.isfinite(values)]
        if len(signal) <= (1 - LOST_SHARE) * len(values):
            faults[lead] = MISSING
        elif signal.min() == signal.max() or _mostly_still(signal, second):
            faults[lead] = FLAT
        elif _clipped(signal, signal.min(), signal.max(), second):
            faults[lead] = CLIPPED
    return faults, gappy


def _rails(signals: np.ndarray) -> np.ndarray:
    """Each lead's extremes, and how often a sample repeats: anywhere, and on an extreme."""
    low, high = signals.min(axis=1), signals.max(axis=1)
    rows, at = np.divmod(np.flatnonzero(signals[:, 1:] == signals[:, :-1]), signals.shape[1] - 1)
    values = signals[rows, at]
    on_rail = (values == low[rows]) | (values == high[rows])
    counts = [np.bincount(found, minlength=len(signals)) for found in (rows, rows[on_rail])]
    return np.array([low, high, *counts])


def _mostly_still(signal: np.ndarray, second: int) -> bool:
    seconds = signal[: len(signal) // second * second].reshape(-1, second)
    return bool(seconds.size and np.mean(np.ptp(seconds, axis=1) == 0) > LOST_SHARE)


def _clipped(signal: np.ndarray, low: float, high: float, second: int) -> bool:
    """Whether samples pile up on a rail, far more than a rounded peak or a coarse step gives."""
    piled, middle = np.zeros(len(signal), dtype=bool), np.median(signal)
    for rail in (low, high):
        distance = np.abs(signal - rail)
        on_rail = distance == 0
        reach = max(0.01 * (high - low), 4.5 * distance[~on_rail].min())
        count = np.count_nonzero(on_rail[1:] & on_rail[:-1])
        # A drawn wave may rest on its own baseline; that is no rail.
        if rail != middle and count > np.count_nonzero(distance <= reach) - on_rail.sum():
            piled |= on_rail
    seconds = np.logical_or.reduceat(piled, np.arange(0, len(signal), second))
    return bool(piled.mean() > CLIPPED_SHARE and seconds.mean() >= CLIPPED_SECONDS_SHARE)


def signal_faults(
    signals: Spans,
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
    above = slice(*np.searchsorted(frequencies, (NOISE_FROM_HZ, min(0.4 * fs, 100))))
    clear_of_hum = np.abs(np.abs(frequencies[above] - 55) - 5) > 2
    clear_of_hum = (clear_of_hum / clear_of_hum.sum()).astype(np.float32)
    spectra, hiss = [], []
    for start in starts:
        terms = low_terms(signals[:, start : start + length], max(above.stop, band.stop))[rows]
        release_pages()
        spectra.append(terms[:, band])
        hiss.append(np.sqrt(np.square(terms[:, above]) @ clear_of_hum))
    sizes = np.median([np.sqrt(np.mean(s**2, axis=1)) for s in spectra], axis=0) + 1e-30

    reasons = np.full(len(rows), "", dtype=object)
    if noise:
        reasons[_noisy(np.median(hiss, axis=0), sizes)] = NOISY
    if len(rows) > 2:
        reasons[sizes < FLAT_RATIO * np.median(sizes)] = FLAT
    sound = np.flatnonzero(reasons == "")
    places = None if positions is None else positions[rows[sound]]
    reasons[sound[odd_leads(np.stack(spectra)[:, sound], places)]] = UNLIKE
    return {int(row): reason for row, reason in zip(rows, reasons, strict=True) if reason}


def _noisy(hiss: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    share = hiss / sizes
    usual_hiss, usual_share = (np.quantile(v, 0.5, method="lower") for v in (hiss, share))
    loud = (hiss > NOISE_RATIO * usual_hiss) & (share > HARMLESS_NOISE)
    # Where there is no signal under the noise, it does not have to be loud.
    return (share > NOISE_RATIO * usual_share) & (loud | (share > 0.7))
