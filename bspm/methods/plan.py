"""The options of `analyse`, shared out among cleaning and the methods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bspm.cleaning.settings import CleaningSettings
from bspm.core.options import Number, Switch

if TYPE_CHECKING:
    from gpu_kernels.backend import BackendChoice

WINDOW_OPTIONS = (
    Number(
        "step",
        "Time between windows; by default half of one.",
        None,
        "SECONDS",
        least=0.1,
        unit="s",
    ),
    Switch("whole", "Analyse the recording at once, not in windows."),
)


@dataclass(frozen=True)
class Plan:
    """``methods`` holds each method's own arguments."""

    cleaning: CleaningSettings
    step: float
    whole: bool
    backend: BackendChoice
    methods: dict[str, dict[str, Any]]
