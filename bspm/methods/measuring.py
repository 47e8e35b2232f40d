"""`fwave_measures`: the measures of one recording, cleaned or as it is."""

from __future__ import annotations

from typing import Unpack

from bspm.cleaning.cleaned import Cleaned
from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.errors import InputError, listed
from bspm.core.keywords import FWaveOptions
from bspm.core.options import checked_options
from bspm.core.recording import Recording, require_recording
from bspm.core.results import announced
from bspm.methods.analysis import analyse
from bspm.methods.catalogue import check_options
from bspm.methods.measures.fwaves import FWaveMeasures, measured
from bspm.methods.measures.options import MEASURE_OPTIONS, MeasureSettings
from bspm.methods.subject import Subject
from gpu_kernels.backend import BackendChoice


def fwave_measures(
    recording: Recording,
    clean: bool = True,
    *,
    backend: BackendChoice = None,
    **options: Unpack[FWaveOptions],
) -> FWaveMeasures:
    """Size, regularity and spatial complexity of the f-waves, over the good leads and windows.

    Parameters
    ----------
    clean : clean the recording as `bspm map` does; False takes the signals as given
    backend : "numpy" (the default), "cupy" or "auto"
    **options : those of `clean`, and ``measures_band`` (3-25 Hz) and ``peak_width`` (0.5 Hz) for
        the spectrum; ``entropy_fs`` (100 Hz), ``entropy_m`` (2) and ``entropy_r`` (0.25 SD) for
        the sample entropy; and ``ndi_segment`` (0.5 s)

    Returns
    -------
    FWaveMeasures

    References
    ----------
    Alcaraz and Rieta, Comput Methods Programs Biomed 2009;93:148 (sample entropy).
    Meo et al., Front Physiol 2018, doi 10.3389/fphys.2018.00929 (NDI).

    Examples
    --------
    >>> import numpy as np
    >>> wave = 0.05 * np.sin(2 * np.pi * 6 * np.arange(2000) / 500)
    >>> found = fwave_measures(Recording([wave], 500), clean=False)
    >>> found.amplitude.round(2), found.organisation_index.round(1)
    (array([0.1]), array([1.]))
    """
    require_recording(recording, "fwave_measures")
    given = checked_options((*CLEANING_OPTIONS, *MEASURE_OPTIONS), options)
    if clean:
        return analyse(recording, "measures", backend=backend, **given)["measures"]
    if unused := given.keys() - {"window", *MeasureSettings._fields}:
        raise InputError(f"With clean=False, {listed(sorted(unused))} would do nothing; drop one.")
    plan = check_options("measures", {**given, "backend": backend})
    subject = Subject(recording, Cleaned(recording), plan, judged=False)
    return announced(measured(subject, **plan.methods["measures"]))
