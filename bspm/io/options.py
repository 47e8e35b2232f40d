"""The options of `bspm.read`, which every command that opens recordings has too."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypedDict

from bspm.core.options import Number, Option

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from bspm.core.atomic import PathLike
    from bspm.core.corrections import Correction, Corrections
    from bspm.io.electrodes import Electrodes
    from geometry.surface import Surface


class ReadOptions(TypedDict, total=False):
    fs: float | None
    electrodes: PathLike | Electrodes | ArrayLike | None
    mesh: PathLike | Surface | None
    axes: str
    variable: str | None
    units: str | None
    leads: str | Iterable[str | int] | int | slice | None
    start: float | None
    stop: float | None
    time_axis: int | None
    max_size_mb: float
    corrections: PathLike | Corrections | Iterable[Correction | Sequence[object]] | None
    bad_leads: str | Iterable[str | int] | int | None
    good_leads: str | Iterable[str | int] | int | None
    exclude: str | Iterable[Sequence[object]] | None
    beats: PathLike | ArrayLike | None


READ_OPTIONS = (
    Number("fs", "Sampling rate, if not the file's.", metavar="HZ", unit="Hz"),
    Option("electrodes", "Electrode positions: CSV, .pts, .mat, VTK and more.", metavar="FILE"),
    Option("mesh", "The torso's surface, in the electrodes' axes.", metavar="FILE"),
    Option("axes", "Where x, y and z point.", "LPS", "CODE"),
    Option("variable", "Which array of the file is the signals.", metavar="NAME"),
    Option("units", "The unit of the file's values: V, mV or uV.", metavar="UNIT"),
    Option("leads", "Names or indices from 0, such as II,V1-V6 or 0-191.", metavar="LIST"),
    Number("start", "Read from this second.", metavar="S", least=0, unit="s"),
    Number("stop", "Read up to this second.", metavar="S", unit="s"),
    Number(
        "time_axis",
        "0 if a matrix has a row per sample, 1 if it has a column per sample.",
        metavar="0|1",
        least=0,
        most=1,
        whole=True,
    ),
    Number("max_size_mb", "Refuse signals that would take more memory.", 2000, "MB", unit="MB"),
    Option(
        "corrections",
        "A table of corrections, as bspm review saves; or beside, for each input's own.",
        metavar="FILE",
    ),
    Option("bad_leads", "Leads to leave out, such as E17,E40-E43.", metavar="LIST"),
    Option("good_leads", "Leads to keep, whatever cleaning finds.", metavar="LIST"),
    Option("exclude", "Seconds of the file to leave out, such as 10-16,E3:41-44.", metavar="SPANS"),
    Option(
        "beats",
        "Take the beats from a list of seconds or WFDB annotations; atr means each input's own.",
        metavar="FILE",
    ),
)
