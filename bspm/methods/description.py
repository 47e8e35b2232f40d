"""What a method tells the batches, sweeps, tables, figures and the report about itself.

The command line reads descriptions for its help, so they import nothing heavy until they run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bspm.core.options import Band, Option

if TYPE_CHECKING:
    import numpy as np

    from bspm.core.results import RecordingResult
    from bspm.methods.subject import Subject
    from gpu_kernels.backend import Array

BAND = Band("band", "Hz to search, for every method.")
KERNEL_OPTIONS = (BAND, Option("dtype"), Option("memory_mb"))


@dataclass(frozen=True)
class LeadValues:
    """A value per lead to paint on the torso, and the words and colours that go with it."""

    values: np.ndarray
    title: str
    label: str
    limits: tuple[float, float] | None = None
    cmap: str | None = None


@dataclass(frozen=True)
class Panel:
    """A method's own section of the report: a sentence above a table of numbers."""

    text: str
    headings: Sequence[str]
    rows: np.ndarray


class Method:
    """A way from a recording to a rate. Its result is a `RecordingResult` with an ``hdf`` in Hz.

    A method needs a ``name`` and `run`; the rest has defaults.

    Attributes
    ----------
    options : what `run` takes. ``NAME_band`` stands for this method's ``band``
    default : whether it runs when no method is named
    exports : whether its result can be saved as ``.mat`` and ``.vtp``
    own_figure : whether a batch saves its result's ``plot()`` as ``NAME.METHOD.png``
    thread_sensitive : whether its last digits depend on the number of threads
    """

    name: str
    options: tuple[Option, ...] = ()
    default = False
    exports = False
    own_figure = False
    thread_sensitive = False

    @property
    def label(self) -> str:
        """What its answer is called."""
        return self.name.capitalize()

    def run(self, subject: Subject, **options: Any) -> RecordingResult:
        raise NotImplementedError

    def site_estimator(self) -> Callable[..., Any] | None:
        """The kernel that gives a ``df`` per lead or ``mixing`` row, if the HDF is the highest."""
        return None

    def trial_rates(self, trials: Array, fs: float) -> list[tuple[float, float]] | None:
        """Rate and confidence of a sweep's ``(trials, leads, samples)``; None to `run` each."""
        return None

    def json(self, result: Any) -> dict[str, Any]:
        return {"hdf": result.hdf}

    def line(self, json: Mapping[str, Any]) -> str:
        """For a terminal, from what `json` gave, in which NaN has become None."""
        rate = math.nan if json["hdf"] is None else json["hdf"]
        return f"{self.label[0].lower()}{self.label[1:]} {rate:5.2f} Hz"

    def summary_cells(self, result: Any) -> dict[str, Any]:
        error = None if result.true_hdf is None else result.hdf - result.true_hdf
        return {f"{self.name}_hdf_hz": result.hdf, f"{self.name}_error_hz": error}

    def lead_columns(self, result: Any) -> dict[str, Any]:
        return {}

    def title(self, result: Any) -> str:
        """Above a figure."""
        return f"{self.label}: {hertz(result.hdf)}"

    def headline(self, result: Any) -> str:
        """On its card in the report."""
        return f"{self.label} {hertz(result.hdf)}"

    def overview_cells(self, result: Any) -> dict[str, float]:
        """By heading, for the report's table of a batch."""
        return {f"{self.label} (Hz)": result.hdf}

    def shown(self, result: Any) -> LeadValues | None:
        return None

    def trend(self, result: Any) -> tuple[np.ndarray, np.ndarray] | None:
        """Each window's centre in seconds, and its rate."""
        return None

    def panel(self, result: Any) -> Panel | None:
        return None


def hertz(frequency: float) -> str:
    return f"{frequency:.2f} Hz" if math.isfinite(frequency) else "none"
