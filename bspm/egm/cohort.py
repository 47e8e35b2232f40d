"""How a surface lead's rate and waveform follow the atria's, across recordings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bspm.core.errors import InputError
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.common import Drawn, known_mean

# The correlations of Stridh et al., each between two of the values.
PAIRS = {
    "mean": ("surface_rate", "atrial_mean"),
    "highest": ("surface_rate", "atrial_highest"),
    "decay": ("surface_rate", "surface_decay"),
    "dispersion": ("atrial_dispersion", "surface_decay"),
}
MIN_POINTS = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurfaceAgreement(Drawn):
    """Result of `surface_agreement`, whose figure has the four scatter plots.

    Attributes
    ----------
    values : ``surface_rate``, ``surface_decay``, ``atrial_mean``, ``atrial_highest`` and
        ``atrial_dispersion``, each with one value per patient, or per recording
    r, n : Pearson's correlation and its number of points, for the surface rate with the atrial
        "mean", the "highest" and the "decay", and for the decay with the "dispersion";
        ``r`` is NaN under three points
    p : each correlation's two-sided p-value
    """

    values: dict[str, np.ndarray]
    r: dict[str, float]
    n: dict[str, int]
    p: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<SurfaceAgreement of {self.n['mean']}, r = {self.r['mean']:.2f} with the mean>"


def surface_agreement(
    analyses: Iterable[ElectrogramAnalysis | Mapping[str, Any]],
    patients: Iterable[Any] | None = None,
) -> SurfaceAgreement:
    """Correlate the surface lead with the atria, over analyses made with ``surface=``.

    ``analyses`` may also be their summaries. With a label in ``patients`` for each, a patient's
    recordings are averaged first, as they are not independent.

    Returns
    -------
    SurfaceAgreement
        The rates in Hz by patient, and Pearson's correlations between them.

    References
    ----------
    Stridh M et al. Time-frequency characterization of simultaneous intra-atrial and
    electrocardiographic recordings during atrial fibrillation.
    """
    summaries = summaries_of(analyses)
    if not summaries or not all("surface" in summary for summary in summaries):
        raise InputError('Give analyses that were made with a surface lead, as in surface="V1".')
    labels = list(range(len(summaries)) if patients is None else patients)
    if len(labels) != len(summaries):
        raise InputError(f"There are {len(labels)} patients' labels for {len(summaries)} analyses.")
    columns = {f"surface_{k}": [s["surface"][k] for s in summaries] for k in ("rate", "decay")}
    for key in ("mean", "highest", "dispersion"):
        columns[f"atrial_{key}"] = [summary["rates"][key] for summary in summaries]
    values = {name: means_by_label(column, labels) for name, column in columns.items()}
    found = {name: _pearson(values[x], values[y]) for name, (x, y) in PAIRS.items()}
    return SurfaceAgreement(
        values=values,
        r={name: r for name, (r, _, _) in found.items()},
        n={name: n for name, (_, _, n) in found.items()},
        p={name: p for name, (_, p, _) in found.items()},
    )


def summaries_of(analyses: Iterable[Any]) -> list[Mapping[str, Any]]:
    return [a.summary() if isinstance(a, ElectrogramAnalysis) else a for a in analyses]


def means_by_label(values: Sequence[float | None], labels: Sequence[Any]) -> np.ndarray:
    """The mean of the known values of each label, in the order met."""
    members = np.array([[label == other for other in labels] for label in dict.fromkeys(labels)])
    return known_mean(np.where(members, np.array(values, dtype=float), np.nan))


def _pearson(x: np.ndarray, y: np.ndarray) -> tuple[float, float, int]:
    from scipy.stats import pearsonr

    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    if len(x) < MIN_POINTS or min(np.ptp(x), np.ptp(y)) < 1e-9:
        return math.nan, math.nan, len(x)
    found = pearsonr(x, y)
    return float(found.statistic), float(found.pvalue), len(x)
