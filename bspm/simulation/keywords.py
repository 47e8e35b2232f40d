"""The type of `simulate_cohort`'s ``**options``; a test holds it to `simulate`'s arguments."""

from collections.abc import Callable
from typing import TypedDict

from numpy.typing import ArrayLike

from bspm.core.atomic import PathLike
from bspm.forward.meshes import MeshLike


class SimulationOptions(TypedDict, total=False):
    driver: str
    site: str | ArrayLike | None
    frequency: float | None
    fibrosis: float | None
    gradient: float | None
    region_radius: float | None
    shortening: float | None
    duration: float
    fs: float
    snr: float
    ventricles: bool
    artefacts: bool
    atria: MeshLike | None
    torso: MeshLike | None
    electrodes: ArrayLike | PathLike | None
    spacing: float
    time_step_ms: float
    engine: str
    vary_body: bool
    lungs: bool
    blood: bool
    electrode_error: float
    drift: float
    irregularity: float
    second_driver: str | None
    second_site: str | ArrayLike | None
    second_frequency: float | None
    breakup: bool
    progress: Callable[[float], object] | None
