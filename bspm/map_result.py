"""The result of mapping one recording with one method."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bspm._version import __version__
from bspm.atomic import PathLike
from bspm.storage import save_result
from geometry.surface import Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DFMap:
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
    """

    method: str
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
    excluded: dict[int, str]
    fs: float
    duration: float
    names: list[str]
    positions: np.ndarray | None
    mesh: Surface | None = None
    true_hdf: float | None = None
    notes: list[str] = field(default_factory=list)
    source: str | None = None
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Any]
    backend: str
    input_hash: str
    version: str = __version__

    def __repr__(self) -> str:
        grid = "no grid" if self.grid is None else "30 × 65 grid"
        return f"<DFMap {self.method}: HDF {self.hdf:.2f} Hz, {len(self.names)} leads, {grid}>"

    @property
    def hdf_region(self) -> np.ndarray | None:
        """``(30, 65)`` True where the DF is within ``region_tolerance`` of the HDF."""
        if self.grid is None:
            return None
        # The slack keeps a Welch bin that is exactly the tolerance away.
        return np.abs(self.grid - self.hdf) <= self.parameters["region_tolerance"] + 1e-9

    def plot(self, ax: Axes | None = None) -> Figure:
        """The map with the HDF site's signal and spectrum below; or the map alone on ``ax``."""
        from bspm.plotting.overview import plot_map, plot_overview

        return plot_overview([self]) if ax is None else plot_map(self, ax)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an ``.npz`` file that `load_result` opens."""
        save_result(self, path, overwrite=overwrite)
