"""All that `bspm locate` does to one recording, between reading it and writing the results."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, Unpack

from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.errors import warn
from bspm.core.exclusions import span_text
from bspm.core.keywords import LocationOptions
from bspm.core.options import checked_options
from bspm.core.recording import Recording, require_recording
from bspm.methods.catalogue import LOCATE_METHODS, among
from bspm.methods.location.method import LocateSubject
from bspm.methods.location.own_atria import AtriaLike, as_atria
from bspm.methods.location.site import find_sites
from bspm.methods.phase.judged import judged_signals
from bspm.methods.phase.options import FREQUENCY, LOCATE_OPTIONS, STEP_MS
from geometry.cylinder import LayoutError
from gpu_kernels.backend import BackendChoice


def locate(
    recording: Recording,
    atria: AtriaLike | None = None,
    *,
    backend: BackendChoice = None,
    **options: Unpack[LocationOptions],
) -> dict[str, Any]:
    """Clean a raw recording once, and follow and locate its driver, as `bspm locate` does.

    Parameters
    ----------
    atria, backend : as in `locate_driver`
    **options : those of `clean` and `phase_map`, ``landmarks``, ``regularisation`` and ``organs``

    Returns
    -------
    dict
        ``location``, ``phase``, ``wavefronts`` and ``inverse``. Where the rate or the layout does
        not allow one of the last three, it is missing, and the location's ``reason`` says why.
        They are of the fastest driver; the location's ``second`` is the site of a slower one.
        From 3 minutes they hold the 2 minutes that a warning names; `phase_map`, `wavefronts` and
        `inverse_solution` keep all.

    Examples
    --------
    >>> import bspm
    >>> locate(bspm.demo_recording())["location"].chamber
    'left'
    """
    require_recording(recording, "locate")
    given = checked_options([*CLEANING_OPTIONS, *LOCATE_OPTIONS], options)
    shared = among([FREQUENCY, STEP_MS, *CLEANING_OPTIONS], given)
    driver = judged_signals(recording, backend=backend, **shared)
    mesh = None if atria is None else as_atria(atria)
    subject = LocateSubject(driver, mesh, find_sites(driver, mesh, None, given.get("landmarks")))
    results = {subject.location.method: subject.location}
    for name, method in () if math.isnan(driver.frequency) else LOCATE_METHODS.items():
        with suppress(LayoutError):
            results[name] = method.run(subject, **among(method.options, given))
    messages = list(dict.fromkeys(text for each in results.values() for text in each.warnings))
    repeats = [text for text in messages if driver.doubt and driver.doubt in text][1:]
    for message in (text for text in messages if text not in repeats):
        warn(message)
    if len(results) > 1 and (kept := driver.shown) is not driver:
        span = kept.times[0], kept.times[0] + kept.recording.duration
        warn(
            f"The phase, wavefronts, cycle lengths and inverse solution are kept for "
            f"{span_text([span], recording.offset)} only; the site and the tracks are of all "
            f"{recording.duration:.0f} s. To keep another part, give its start and stop."
        )
    return results
