"""From a recording to a dominant-frequency map."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable
from typing import Any, Unpack

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.core.exclusions import clear_part
from bspm.core.keywords import EstimatorOptions
from bspm.core.recording import Recording, handle, held, require_recording
from bspm.core.results import announced, exclusion_text, provenance
from bspm.methods.df.options import PERCENTILE, REGION_TOLERANCE
from bspm.methods.df.result import DFMap, MapValues
from geometry.cylinder import LayoutError
from geometry.spline import GridOperator, grid_operator
from gpu_kernels.backend import BackendChoice
from gpu_kernels.wavelet.df import WaveletDF, wavelet_df
from gpu_kernels.welch import WelchDF, welch_df

ESTIMATORS: dict[str, Callable[..., Any]] = {"wavelet": wavelet_df, "welch": welch_df}
TRACE_SECONDS = 10.0


def df_map(
    recording: Recording,
    method: str = "wavelet",
    *,
    percentile: float = 100.0,
    region_tolerance: float = 0.5,
    backend: BackendChoice = None,
    **options: Unpack[EstimatorOptions],
) -> DFMap:
    """Dominant frequency of every lead and, given positions, of the unwrapped torso.

    The signals are analysed as given. They are interpolated to the grid, and DF is then
    estimated at each node. Leads that are flat, hold a NaN or are marked bad are left out. If
    its corrections exclude spans, the longest stretch between them is analysed.

    Parameters
    ----------
    method : "wavelet" or "welch"
    percentile : which percentile of the map is the HDF; 100 is its maximum
    region_tolerance : nodes within this many Hz of the HDF form its region
    backend : "numpy" (the default), "cupy" or "auto"
    **options : passed to `wavelet_df` or `welch_df`, e.g. ``band`` or ``dtype``

    Returns
    -------
    DFMap
        In Hz: ``lead_df``, (leads,); ``grid``, (30, 65) or None without positions; and ``hdf``.

    References
    ----------
    Marques VG, Rodrigo M, Guillem MS, Salinet J. A wavelet-based method for non-invasive dominant
    frequency detection in atrial fibrillation.

    Examples
    --------
    >>> import bspm
    >>> df_map(bspm.demo_recording(), method="welch").grid.shape
    (30, 65)
    """
    require_recording(recording, "df_map")
    given: Any = {**options, "percentile": percentile, "region_tolerance": region_tolerance}
    found = map_values(held(recording)[0], method, backend=backend, **given)
    return announced(DFMap(**vars(found), **provenance(recording)))


def map_values(
    recording: Recording,
    method: str,
    lead_estimate: Callable[..., Any] | None = None,
    *,
    percentile: float = PERCENTILE.default,
    region_tolerance: float = REGION_TOLERANCE.default,
    backend: BackendChoice = None,
    **options: Any,
) -> MapValues:
    """The numbers of `df_map`. ``lead_estimate`` is a `Subject`'s, which may know the leads'."""
    estimator = _estimator(method, options)
    percentile = PERCENTILE.checked(percentile)
    region_tolerance = REGION_TOLERANCE.checked(region_tolerance)
    given, (recording, shortened) = recording, clear_part(recording)
    signals, fs = handle(recording), recording.fs
    if lead_estimate is None or shortened:
        leads = estimator(signals, fs, backend=backend, **options)
    else:
        leads = lead_estimate(estimator, **options)

    excluded = _excluded_leads(recording, leads.df)
    usable = np.ones(recording.n_leads, dtype=bool)
    usable[list(excluded)] = False
    lead_df = np.where(usable, leads.df, np.nan)
    warnings = exclusion_warnings(recording, excluded) + shortened
    operator = _operator(recording, usable, warnings)

    sites, site_df = leads, lead_df
    if operator is not None:
        sites = estimator(signals, fs, mixing=operator.matrix, backend=backend, **options)
        site_df = sites.df
    hdf = highest_df(site_df, percentile)
    if math.isnan(hdf):
        warnings.append("No lead has a dominant frequency, so the HDF is NaN.")

    traces = np.array(signals.host[:, : round(TRACE_SECONDS * fs)], dtype=np.float32)
    return MapValues(
        method=method,
        lead_df=lead_df,
        grid=None if operator is None else operator.to_grid(site_df),
        hdf=hdf,
        hdf_lead=_nearest(leads, lead_df, hdf),
        **_site_details(sites, _nearest(sites, site_df, hdf), operator, traces),
        traces=traces,
        trace_start=recording.offset - given.offset,
        **_lead_details(leads, usable),
        cells=None if operator is None else operator.cells.copy(),
        excluded=excluded,
        warnings=warnings,
        parameters={
            **leads.parameters,
            "percentile": percentile,
            "region_tolerance": region_tolerance,
        },
        backend=leads.backend,
    )


def highest_df(df: np.ndarray, percentile: float = 100.0) -> float:
    """The HDF of some DF values; NaN if none is known."""
    known = df[np.isfinite(df)]
    return float(np.percentile(known, percentile)) if known.size else math.nan


def _estimator(method: str, options: Iterable[str]) -> Callable[..., Any]:
    estimator = ESTIMATORS.get(method)
    if estimator is None:
        raise InputError(f"method={method!r} is unknown; use {' or '.join(map(repr, ESTIMATORS))}.")
    allowed = inspect.signature(estimator).parameters.keys() - {"signals", "fs", "mixing"}
    if unknown := set(options) - allowed:
        raise InputError(
            f"The {method} method has no option {listed(sorted(unknown))}; "
            f"it has {listed(sorted(allowed))}."
        )
    return estimator


def _excluded_leads(recording: Recording, df: np.ndarray) -> dict[int, str]:
    excluded = dict(recording.bad_leads)
    # The kernels give NaN for every broken lead, so only those need a look.
    for lead in np.flatnonzero(np.isnan(df)).tolist():
        signal = recording.signals[lead]
        if not np.isfinite(signal).all():
            excluded.setdefault(lead, "holds NaN or infinity")
        elif signal.min() == signal.max():
            excluded.setdefault(lead, "flat")
        else:
            excluded.setdefault(lead, "too little activity")
    return dict(sorted(excluded.items()))


def exclusion_warnings(recording: Recording, excluded: dict[int, str]) -> list[str]:
    return [exclusion_text(recording, excluded, "have no DF and are left out")] * bool(excluded)


def _operator(recording: Recording, usable: np.ndarray, warnings: list[str]) -> GridOperator | None:
    if recording.positions is None:
        return None
    try:
        operator = grid_operator(recording.positions, usable)
    except LayoutError as error:
        warnings.append(f"There is no torso map, and the HDF is that of the leads: {error}.")
        return None
    unplaced = np.flatnonzero(np.isnan(recording.positions[:, 0]) & usable)
    if unplaced.size:
        names = listed(recording.names[lead] for lead in unplaced)
        warnings.append(f"Leads with no position are left out of the map and its HDF: {names}.")
    return operator


def _nearest(estimate: WaveletDF | WelchDF, df: np.ndarray, hdf: float) -> int | None:
    """The site whose DF is nearest the HDF; of those in one Welch bin, the strongest."""
    if math.isnan(hdf) or np.isnan(df).all():
        return None
    distance = np.abs(df - hdf)
    tied = np.flatnonzero(distance == np.nanmin(distance))
    if isinstance(estimate, WelchDF):
        return int(tied[np.argmax(estimate.spectrum[tied].max(axis=1))])
    return int(tied[0])


def _site_details(
    sites: WaveletDF | WelchDF, site: int | None, operator: GridOperator | None, traces: np.ndarray
) -> dict[str, Any]:
    details: dict[str, Any] = {"hdf_node": None, "hdf_signal": None}
    if site is None:
        return details
    if operator is None:
        details["hdf_signal"] = traces[site].copy()
    else:
        details["hdf_node"] = tuple(np.argwhere(operator.covered)[site].tolist())
        weights = operator.matrix[site].astype(np.float32)
        used = slice(None) if weights.all() else weights != 0
        details["hdf_signal"] = np.einsum("l,ls->s", weights[used], traces[used])
    if isinstance(sites, WelchDF):
        details["hdf_spectrum"] = sites.spectrum[site].copy()
    else:
        count = sites.n_activations[site]
        details["hdf_activations"] = sites.activation_times[site, :count].copy()
    return details


def _lead_details(leads: WaveletDF | WelchDF, usable: np.ndarray) -> dict[str, Any]:
    if isinstance(leads, WelchDF):
        return {"spectra": leads.spectrum, "frequencies": leads.frequencies}
    return {
        "activation_times": np.where(usable[:, None], leads.activation_times, np.nan),
        "scale_frequency": np.where(usable, leads.scale_frequency, np.nan),
    }
