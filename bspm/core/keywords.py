"""The types of the public ``**options``, for editors and type checkers.

A test holds their keys equal to the declared options, or to the arguments that they reach.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from matplotlib.colors import Colormap
    from matplotlib.figure import SubplotParams
    from matplotlib.layout_engine import LayoutEngine
    from matplotlib.typing import ColorType
    from numpy.typing import ArrayLike, DTypeLike

    from bspm.core.corrections import Corrections
    from bspm.core.spans import StreamedSignals
    from geometry.surface import Surface
    from gpu_kernels.backend import BackendChoice
    from gpu_kernels.residence import Resident


class RecordingFields(TypedDict, total=False):
    signals: ArrayLike | Resident | StreamedSignals
    fs: float
    positions: ArrayLike | None
    names: Iterable[str] | None
    true_hdf: float | None
    bad_leads: Mapping[int, str] | None
    mesh: Surface | None
    notes: Iterable[str]
    source: str | None
    corrections: Corrections
    offset: float


class BackendOptions(TypedDict, total=False):
    backend: BackendChoice


class CleaningOptions(TypedDict, total=False):
    ventricular: str
    mains: str | float
    reference: str | None
    passband: tuple[float, float] | None
    find_bad: bool
    spikes: bool
    decimate: bool
    unfiltered: bool
    window: float


class EstimatorOptions(TypedDict, total=False):
    band: Sequence[float]
    dtype: DTypeLike
    memory_mb: float
    n_scales: int
    lowpass: float
    segment: float
    overlap: float
    resolution: float


class FWaveOptions(CleaningOptions, total=False):
    measures_band: Sequence[float]
    peak_width: float
    entropy_fs: float
    entropy_m: int
    entropy_r: float
    ndi_segment: float


class AnalysisOptions(FWaveOptions, EstimatorOptions, total=False):
    percentile: float
    region_tolerance: float
    wavelet_band: Sequence[float]
    welch_band: Sequence[float]
    driver_band: Sequence[float]


class LocationOptions(CleaningOptions, total=False):
    frequency: float | None
    bandwidth: float
    narrow: bool
    step_ms: float
    regularisation: str | float
    organs: bool
    landmarks: Mapping[str, str | Sequence[float]] | str | None


class CanvasOptions(TypedDict, total=False):
    dpi: float
    facecolor: ColorType
    edgecolor: ColorType
    linewidth: float
    frameon: bool
    subplotpars: SubplotParams
    layout: str | LayoutEngine | None


class FigureOptions(TypedDict, total=False):
    width: str | float


class TitledOptions(FigureOptions, total=False):
    title: str | None


class PaintOptions(TypedDict, total=False):
    title: str | None
    cmap: str | Colormap | None
    interpolation: str | None
    electrodes: bool
    colorbar: bool


class DifferenceOptions(PaintOptions, total=False):
    label: str
    names: Sequence[str] | None


class MapFigureOptions(PaintOptions, FigureOptions, total=False):
    limits: tuple[float, float] | None


class TorsoFigureOptions(MapFigureOptions, total=False):
    values: ArrayLike | None
    positions: ArrayLike | None
    mesh: Surface | None
    label: str | None
    views: Sequence[str | float] | str
    renderer: str
    interactive: bool


class PhaseFigureOptions(TitledOptions, total=False):
    start: float | None


class PhaseTorsoOptions(TitledOptions, total=False):
    time: float | None


class FilmOptions(FigureOptions, total=False):
    start: float | None
    stop: float | None
    torso: bool


class LeadFigureOptions(FigureOptions, total=False):
    signals: ArrayLike | None
    name: str | None
    remark: str


class ComplexFigureOptions(LeadFigureOptions, total=False):
    seconds: float


class GroupFigureOptions(FigureOptions, total=False):
    measures: Sequence[str] | str | None


class GroupMapOptions(FigureOptions, total=False):
    limits: tuple[float, float] | None
    cmap: str | Colormap | None


class GroupTorsoOptions(GroupMapOptions, total=False):
    views: Sequence[str | float] | str
    renderer: str


class SweepFigureOptions(FigureOptions, total=False):
    error: str
