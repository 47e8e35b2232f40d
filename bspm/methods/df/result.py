"""The result of mapping one recording with one method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.figures import draw
from bspm.core.keywords import MapFigureOptions, TorsoFigureOptions
from bspm.core.results import Findings, RecordingResult
from bspm.methods.verdict.result import Assessed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MapValues(Findings):
    """What the estimators find; `DFMap` explains each field."""

    lead_df: np.ndarray
    grid: np.ndarray | None
    hdf: float
    hdf_node: tuple[int, int] | None
    hdf_lead: int | None
    hdf_signal: np.ndarray | None
    hdf_activations: np.ndarray | None = None
    hdf_spectrum: np.ndarray | None = None
    traces: np.ndarray
    activation_times: np.ndarray | None = None
    scale_frequency: np.ndarray | None = None
    spectra: np.ndarray | None = None
    frequencies: np.ndarray | None = None
    cells: np.ndarray | None
    trace_start: float = 0.0
    window_times: np.ndarray | None = None
    window_good: np.ndarray | None = None
    window_hdf: np.ndarray | None = None
    window_lead_df: np.ndarray | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DFMap(MapValues, Assessed, RecordingResult):
    """Result of `df_map`. It holds all that its figures need. Frequencies are in Hz.

    Attributes
    ----------
    method : "wavelet" or "welch"
    lead_df : (leads,) dominant frequency; NaN where there is none
    grid : (30, 65) DF on the unwrapped torso, NaN far from electrodes; None without positions
    hdf : the highest DF of the grid, or of the leads where there is no grid
    hdf_node : row and column of the node that gives the HDF, or None
    hdf_lead : index of the lead whose DF is nearest the HDF, or None
    hdf_signal : (samples,) the signal at that node, else of that lead; or None
    hdf_activations : (n,) its activation times in seconds, for the wavelet method
    hdf_spectrum : (bins,) its power density, for Welch's method
    traces : (leads, samples) the first 10 s of the signals analysed, in mV
    activation_times : (leads, most) seconds, padded with NaN, for the wavelet method
    scale_frequency : (leads,) pseudo-frequency of the scale chosen, for the wavelet method
    spectra, frequencies : (leads, bins) in mV²/Hz and (bins,), for Welch's method
    cells : (leads, 2) fractional row and column of each electrode on the grid, or None
    excluded : reasons, by index, of the leads left out
    fs, duration, names, positions, mesh, true_hdf, notes, source : as in the `Recording`
    warnings, parameters, backend, input_hash, version : how the result came about

    `analyse` adds the rest. Where it has used windows, ``lead_df``, ``grid`` and ``hdf`` are
    medians over the good ones, and the signals, activations and spectra are one typical window's.

    ventricular : what was done about the beats: "none", "pause" or "cancel"
    beat_times : (beats,) seconds from the start of the input
    trace_start : where in the input ``traces`` begins, in seconds
    lead_quality : (leads,) share of the power in 2-15 Hz that belongs to one atrial rate
    lead_amplitude : (leads,) RMS of that band, in mV
    window_times : (windows,) their centres, in seconds from the start of the input
    window_good : (windows,) False where artefacts or gaps spoil most leads
    window_hdf, window_lead_df : (windows,) and (leads, windows); NaN where spoilt
    verdict : the recording's `Verdict`, which judges this map
    doubt : in words, how ``hdf`` disagrees with the verdict's rate; None if it agrees
    doubted_nodes, doubted_leads : (30, 65) and (leads,), True where the DF is well above that rate
    cleaning : a `CleaningExcerpt`; None if the signals needed no cleaning
    catheters : the `CatheterRates` of a recording that has catheters' leads too, else None
    """

    ventricular: str = "none"
    beat_times: np.ndarray | None = None
    lead_quality: np.ndarray | None = None
    lead_amplitude: np.ndarray | None = None
    doubt: str | None = None
    doubted_nodes: np.ndarray | None = None
    doubted_leads: np.ndarray | None = None

    def __repr__(self) -> str:
        grid = "no grid" if self.grid is None else "30 × 65 grid"
        return f"<DFMap {self.method}: HDF {self.hdf:.2f} Hz, {len(self.names)} leads, {grid}>"

    @property
    def hdf_region(self) -> np.ndarray | None:
        """``(30, 65)`` True where the DF is within ``region_tolerance`` of the HDF.

        The windows' median HDF can lie above all of their median map, whose own HDF then counts.
        """
        if self.grid is None:
            return None
        level = self.hdf
        if self.window_times is not None and self.hdf_node is not None:
            level = self.grid[self.hdf_node]
        # The slack keeps a Welch bin that is exactly the tolerance away.
        return np.abs(self.grid - level) <= self.parameters["region_tolerance"] + 1e-9

    def plot(self, ax: Axes | None = None, **options: Unpack[MapFigureOptions]) -> Figure:
        """The map with the HDF site's signal and spectrum below; or the map alone on ``ax``."""
        return draw(self, ax, **options)

    def plot_3d(self, *arguments: Any, **options: Unpack[TorsoFigureOptions]) -> Any:
        """The map on the torso from the front, left and back; see `bspm.plotting.plot_3d`."""
        return draw(self, *arguments, figure="3d", **options)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an ``.npz`` that `load_result` opens, or export to ``.mat`` or ``.vtp``."""
        if str(path).lower().endswith((".mat", ".vtp")):
            from bspm.io.export.results import export_result

            export_result(self, path, overwrite=overwrite)
        else:
            super().save(path, overwrite=overwrite)
