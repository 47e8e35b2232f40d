"""One input of ``bspm egm``, from its file to its outputs, and the table of all the inputs."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bspm.atomic import refuse_existing
from bspm.batch.inputs import Input
from bspm.egm.analysis_result import METHODS, ElectrogramAnalysis
from bspm.egm.cohort import SurfaceAgreement
from bspm.errors import InputError
from bspm.recording import Recording, lead_index
from bspm.tables import write_csv

_BAND_LIMITS = {"df": (1, 20), "characteristic": (1.5, 15), "profile": (2.5, 12)}


def method_options(
    band: tuple[float, float] | None, range_ms: tuple[float, float] | None
) -> dict[str, dict[str, Any]]:
    """`analyse`'s options for one band, which each method takes as far as it can."""
    options: dict[str, dict[str, Any]] = {"cycles": {"range_ms": range_ms}} if range_ms else {}
    for method, (low, high) in _BAND_LIMITS.items() if band else ():
        options[method] = {"band": tuple(np.clip(np.array(band), low, high).tolist())}
    return options


def read_with_surface(item: Input, surface: str | None) -> Recording:
    """The input, with the surface lead even if the leads chosen leave it out."""
    recording = item.read()
    if surface is None or item.reading.get("leads") is None:
        return recording
    with suppress(InputError):
        recording.index(surface)
        return recording
    extra = dataclasses.replace(item, reading={**item.reading, "leads": [surface]}).read()
    if extra.fs != recording.fs:
        raise InputError(f"{surface} has another rate than the leads chosen; resample it first.")
    return recording.replace(
        signals=np.vstack([recording.signals, extra.signals]),
        names=[*recording.names, *extra.names],
        positions=None,
    )


class Outputs:
    """The files of one input. Their names all start ``<name>.egm``."""

    def __init__(self, folder: Path, name: str, figure_format: str | None, overwrite: bool) -> None:
        self.start = str(folder / f"{name}.egm")
        self.format, self.overwrite = figure_format, overwrite

    def refuse_existing(self) -> None:
        """Before any work is done, so that an input's files never come from two runs."""
        for ending in () if self.overwrite else self._endings():
            refuse_existing(self.start + ending)

    def write(self, analysis: ElectrogramAnalysis, lead: str | None) -> list[str]:
        if lead is not None:
            lead_index(lead, analysis.names)
        written = [f"{self.start}.csv", f"{self.start}.npz"]
        analysis.to_csv(written[0], overwrite=self.overwrite)
        analysis.save(written[1], overwrite=self.overwrite)
        for method in (None, *analysis.results) if self.format else ():
            from bspm.plotting import save_figure

            written.append(self.start + self._figure_ending(method))
            save_figure(analysis.plot(method, lead), written[-1], self.overwrite)
        # An earlier run's figure of a method that is now left out would pass for this run's.
        for ending in self._endings() if self.overwrite else ():
            if self.start + ending not in written:
                Path(self.start + ending).unlink(missing_ok=True)
        return written

    def _figure_ending(self, method: str | None) -> str:
        return f"-{method}.{self.format}" if method else f".{self.format}"

    def _endings(self) -> list[str]:
        return [".csv", ".npz", *map(self._figure_ending, (None, *METHODS) if self.format else ())]


def write_summary(
    folder: Path,
    summaries: Mapping[str, dict[str, Any]],
    agreement: SurfaceAgreement | None,
    figure_format: str | None,
    overwrite: bool,
) -> Path:
    """A row per input, and the figure of the correlations. An earlier run's files are kept."""
    stems = itertools.chain(["egm-summary"], (f"egm-summary-{n}" for n in itertools.count(2)))
    stem = next(s for s in stems if overwrite or not any(folder.glob(f"{s}.*")))
    rows = [_summary_row(label, summary) for label, summary in summaries.items()]
    names: Sequence[str] = list(dict.fromkeys(name for row in rows for name in row))
    path = folder / f"{stem}.csv"
    write_csv(path, {name: [row.get(name) for row in rows] for name in names}, overwrite)
    if agreement is not None and figure_format:
        from bspm.plotting import save_figure

        save_figure(agreement.plot(), folder / f"{stem}.{figure_format}", overwrite)
    return path


def _summary_row(label: str, summary: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {"input": label}
    row |= {key: summary[key] for key in ("hdf", "hdf_lead", "error") if key in summary}
    for group, prefix in (("rates", "rate"), ("surface", "surface")):
        row |= {f"{prefix}_{key}": value for key, value in summary.get(group, {}).items()}
    return row
