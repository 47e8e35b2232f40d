"""The atrial HDF of a recording that holds catheters' leads beside the surface's."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import BLOCK_SECONDS, LONGEST_AT_ONCE_SECONDS
from bspm.cleaning.cleaned import Cleaned
from bspm.cleaning.running import running_max
from bspm.core.errors import warn
from bspm.core.exclusions import Exclusions, clear_part
from bspm.core.recording import Recording
from bspm.methods.verdict.result import CatheterRates

# Activations are at least this share of a cycle apart.
REFRACTORY_SHARE = 0.6


def catheter_rates(
    raw: Recording, cleaned: Cleaned, start: float, seconds: float
) -> CatheterRates | None:
    """Over the time that was mapped, with ``seconds`` of the fastest lead from ``start``.

    Of one with excluded spans, it is the longest stretch between them. Of a long recording,
    only the minute about ``start`` is taken.
    """
    decided = cleaned.decisions
    if decided is None or not 0 < len(decided.raw.catheters) < raw.n_leads:
        return None
    from bspm.cleaning.electrograms.preparation import atrial_leads, clean_electrograms
    from bspm.egm.methods import CATALOGUE
    from bspm.egm.subject import ElectrogramSubject
    from gpu_kernels.egm.envelope import ENVELOPE_RATE

    on_skin = ~np.isin(np.arange(raw.n_leads), decided.raw.catheters)
    begin, duration, cut = cleaned.start, cleaned.recording.duration, 0.0
    dehum = decided.dehum
    if raw.duration > LONGEST_AT_ONCE_SECONDS:
        length = min(raw.duration, max(BLOCK_SECONDS, seconds))
        cut = min(max(0.0, start - (length - seconds) / 2), raw.duration - length)
        raw, decided, begin = raw.crop(cut, cut + length), None, max(begin, cut)
    try:
        if Exclusions.of(raw):
            span = raw.crop(begin - cut, min(begin - cut + duration, raw.duration))
            raw, decided = clear_part(span)[0], None
            begin = cut = begin + raw.offset - span.offset
        made = clean_electrograms(raw, on_skin, decided, dehum=dehum)
        atrial = atrial_leads(made.raw.names, made.ventricular)
        leads = [k for k in np.flatnonzero(atrial).tolist() if k not in made.raw.bad_leads]
        if made.faults.keys() >= set(leads):
            return None
        mapped = made.signals[leads, _samples(begin - cut, duration, raw.fs)]
        found = CATALOGUE["df"].run(ElectrogramSubject(mapped, raw.fs, atrial[leads]))
    except ValueError as error:
        warn(f"The catheters' leads give no atrial HDF. {error}")
        return None
    signal, activations = None, np.empty(0)
    in_view = cut - 0.01 <= start <= cut + raw.duration - seconds + 0.01
    if (lead := found.hdf_lead) is not None and in_view:
        shown = _samples(max(start - cut, 0), seconds, raw.fs)
        signal = made.signals[leads[lead], shown].astype(np.float32)
        envelope = found.envelope[lead, _samples(max(start - begin, 0), seconds, ENVELOPE_RATE)]
        reach = round(REFRACTORY_SHARE * ENVELOPE_RATE / found.hdf)
        peaks = (envelope == running_max(envelope, 2 * reach + 1)) & (envelope > envelope.mean())
        activations = (np.flatnonzero(peaks[1:-1]) + 1) / ENVELOPE_RATE
    return CatheterRates(
        names=[made.raw.names[k] for k in leads],
        rates=found.rate,
        hdf=found.hdf,
        hdf_lead=lead,
        signal=signal,
        activations=activations,
        fs=raw.fs,
        start=start,
    )


def _samples(start: float, seconds: float, fs: float) -> slice:
    return slice(round(start * fs), round((start + seconds) * fs))
