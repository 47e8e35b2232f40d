"""What the verdict says of a map: whether its HDF agrees with the rate, and if not, how."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from bspm.methods.df.result import DFMap
from bspm.methods.verdict.result import Verdict
from bspm.methods.verdict.wording import no_rate_text

# Midway between an HDF that is right, within 0.5 Hz, and one that is wrong, by over 1 Hz.
OFF_HZ = 0.75
MULTIPLE_TOLERANCE = 0.06
MULTIPLES = {2: "twice", 3: "three times", 4: "four times"}


def with_doubts(result: DFMap, verdict: Verdict, pause_alone: bool) -> DFMap:
    """``pause_alone`` says that the map is of a pause, and the verdict of all the recording."""
    limit = math.inf if pause_alone else verdict.rate + OFF_HZ
    doubt, leads = _doubt(result, verdict, pause_alone), result.lead_df > limit
    nodes = None if result.grid is None else result.grid > limit
    return dataclasses.replace(result, doubt=doubt, doubted_leads=leads, doubted_nodes=nodes)


def multiple_of(hdf: float, rate: float) -> str | None:
    """Such as ``twice``, if it is one."""
    for multiple, word in MULTIPLES.items():
        if abs(hdf / (multiple * rate) - 1) <= MULTIPLE_TOLERANCE:
            return word
    return None


def _doubt(values: DFMap, verdict: Verdict, pause_alone: bool) -> str | None:
    hdf, rate = values.hdf, verdict.rate
    if math.isnan(hdf) or abs(hdf - rate) <= OFF_HZ:
        return None
    if math.isnan(rate):
        return no_rate_text(verdict.rhythm, rate)
    name = f"the {verdict.rate_name}"
    if hdf < rate and (np.abs(verdict.drivers - hdf) <= OFF_HZ).any():
        return "the slower driver's rate"
    if word := multiple_of(hdf, rate):
        return f"{word} {name}"
    if pause_alone:
        return "that of the pause alone"
    site, df = ("lead", values.lead_df) if values.grid is None else ("node", values.grid)
    if hdf < rate:
        wins = f"too few {site}s" if (np.abs(df - rate) <= OFF_HZ).any() else f"no {site}"
        return f"below {name}, which wins {wins}"
    count, known = int((df > rate + OFF_HZ).sum()), int(np.isfinite(df).sum())
    return f"above {name} in " + (f"{count} of {known} {site}s" if count else "most windows")
