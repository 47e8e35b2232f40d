"""The atrial HDF of a recording that holds catheters' leads beside the surface's."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.cleaned import Cleaned
from bspm.cleaning.leads.catheters import catheter_leads
from bspm.cleaning.running import running_max
from bspm.core.errors import warn
from bspm.core.recording import Recording
from bspm.methods.verdict.result import CatheterRates

# Activations are at least this share of a cycle apart.
REFRACTORY_SHARE = 0.6


def catheter_rates(
    raw: Recording, cleaned: Cleaned, start: float, seconds: float
) -> CatheterRates | None:
    """Over the time that was mapped, with ``seconds`` of the fastest lead from ``start``."""
    inside = catheter_leads(raw)
    if not 0 < len(inside) < raw.n_leads:
        return None
    from bspm.egm.dominant import dominant_frequency
    from bspm.egm.leads import is_ventricular_name
    from gpu_kernels.egm.envelope import ENVELOPE_RATE

    leads = [k for k in inside if k not in raw.bad_leads and not is_ventricular_name(raw.names[k])]
    if not leads:
        return None
    mapped = _samples(cleaned.start, cleaned.recording.duration, raw.fs)
    try:
        found = dominant_frequency(raw.signals[leads, mapped], raw.fs)
    except ValueError as error:
        warn(f"The catheters' leads give no atrial HDF. {error}")
        return None
    signal, activations = None, np.empty(0)
    if (lead := found.hdf_lead) is not None:
        signal = raw.signals[leads[lead], _samples(start, seconds, raw.fs)].astype(np.float32)
        envelope = found.envelope[lead, _samples(start - cleaned.start, seconds, ENVELOPE_RATE)]
        reach = round(REFRACTORY_SHARE * ENVELOPE_RATE / found.hdf)
        peaks = (envelope == running_max(envelope, 2 * reach + 1)) & (envelope > envelope.mean())
        activations = (np.flatnonzero(peaks[1:-1]) + 1) / ENVELOPE_RATE
    return CatheterRates(
        names=[raw.names[k] for k in leads],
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
