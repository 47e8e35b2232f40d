"""What all results share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import numpy as np

from bspm._version import __version__
from bspm.core.atomic import PathLike
from bspm.core.corrections import NONE, Corrections
from bspm.core.errors import listed, warn
from bspm.core.figures import draw
from bspm.core.keywords import TitledOptions
from bspm.core.recording import Recording
from bspm.core.storage import save_result
from geometry.surface import Surface

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Announced = TypeVar("Announced", bound="Findings")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Something that can be stored, with the ``version`` of bspm that made it."""

    version: str = __version__

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an ``.npz`` that `bspm.load_result` opens."""
        save_result(self, path, overwrite=overwrite)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    """How a method went about its work. ``excluded`` holds the reasons by lead index."""

    method: str
    excluded: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    backend: str = "numpy"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecordingResult(Findings, Result):
    """A method's findings, with what its figures need to know of the recording.

    ``corrections`` are the user's. A result's times count from the first sample that was read,
    which is ``offset`` seconds into the input file.
    """

    fs: float
    duration: float
    names: list[str]
    positions: np.ndarray | None
    mesh: Surface | None = None
    true_hdf: float | None = None
    notes: list[str] = field(default_factory=list)
    source: str | None = None
    input_hash: str
    corrections: Corrections = NONE
    offset: float = 0.0

    def plot(self, **options: Unpack[TitledOptions]) -> Figure:
        """The result's own figure."""
        return draw(self, **options)


def announced(result: Announced) -> Announced:
    """The result, once its warnings have been given."""
    for message in result.warnings:
        warn(message)
    return result


def exclusion_text(recording: Recording, excluded: dict[int, str], fate: str) -> str:
    leads = listed(f"{recording.names[lead]} ({why})" for lead, why in excluded.items())
    return f"{len(excluded)} of {recording.n_leads} leads {fate}: {leads}."


def provenance(
    recording: Recording, input_hash: str | None = None, raw: Recording | None = None
) -> dict[str, Any]:
    """The fields that a `RecordingResult` adds to its findings; ``raw`` is before cleaning."""
    return {
        "fs": recording.fs,
        "duration": recording.duration,
        "names": list(recording.names),
        "positions": None if recording.positions is None else recording.positions.copy(),
        "mesh": recording.mesh,
        "true_hdf": recording.true_hdf,
        "notes": list(recording.notes),
        "source": recording.source,
        "input_hash": input_hash or recording.content_hash(),
        "corrections": (raw or recording).corrections,
        "offset": (raw or recording).offset,
    }
