"""The types of the batches' ``**options``: those of reading, and those of the analysis."""

from collections.abc import Sequence

from bspm.core.keywords import AnalysisOptions, BackendOptions, CleaningOptions, LocationOptions
from bspm.io.options import ReadOptions


class MapFilesOptions(ReadOptions, AnalysisOptions, BackendOptions, total=False):
    step: float | None
    whole: bool


class LocateFilesOptions(ReadOptions, LocationOptions, BackendOptions):
    pass


class CleanFilesOptions(ReadOptions, CleaningOptions, BackendOptions):
    pass


class EgmOptions(BackendOptions, total=False):
    kind: str
    surface: str | None
    band: Sequence[float] | None
    cycle_range: Sequence[float] | None
    cancel_far_field: bool
    paper: bool
    compare: str | None
    patient: str | None
    figure_lead: str | None
    figure_format: str


class EgmFilesOptions(ReadOptions, EgmOptions):
    pass
