"""`locate_files`: phase, wavefronts and the driver's place, from the user's inputs to a folder."""

from __future__ import annotations

import hashlib
import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.atomic import PathLike
from bspm.core.errors import warn
from bspm.core.options import BACKEND, checked_options
from bspm.core.recording import Recording
from bspm.core.tables import write_csv
from bspm.forward.meshes import MeshLike, as_surface
from bspm.io import read_mesh
from bspm.methods.location.inverse import solve
from bspm.methods.location.site import find_site
from bspm.methods.phase.activation import find_wavefronts
from bspm.methods.phase.judged import judged_signals
from bspm.methods.phase.mapping import map_phase
from bspm.methods.phase.options import LOCATE_OPTIONS
from bspm.runs.batches import BatchTask, OnResult, run_batch
from bspm.runs.commands.keywords import LocateFilesOptions
from bspm.runs.commands.map_outputs import FIGURE_DPI
from bspm.runs.inputs import Sources, split_options
from bspm.runs.outcomes import BatchResult
from bspm.runs.runner import Run, RunOptions
from bspm.runs.tasks import Made, settings_text
from geometry.cylinder import LayoutError
from geometry.surface import Surface
from gpu_kernels.trials import fixed_rounding

RESULTS = ("phase", "wavefronts", "location", "inverse")


def locate_files(
    inputs: Sources,
    output: PathLike,
    *,
    atria: MeshLike | None = None,
    film: bool = False,
    recursive: bool = False,
    figures: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_result: OnResult | None = None,
    **options: Unpack[LocateFilesOptions],
) -> BatchResult:
    """Clean each input, and write its phase, wavefronts, location and inverse solution.

    The folder's table is ``locate-summary.csv``. An input that allows no site is no failure: its
    row gives the ``reason``.

    Parameters
    ----------
    atria : a `Surface`, or a mesh file in the ``axes`` given; the torso is `read`'s ``mesh``
    film : also write each phase film, as a GIF
    inputs, output, recursive, figures, overwrite, jobs, executor, scheduler, progress, on_result :
        as in `map_files`
    **options : those of `read`, `clean` and `phase_map`, and ``regularisation``
    """
    reading, rest = split_options(options)
    given = checked_options([*CLEANING_OPTIONS, *LOCATE_OPTIONS, BACKEND], rest)
    if isinstance(atria, str | Path):
        atria = read_mesh(atria, reading.get("axes", "LPS"))
    running = RunOptions(
        recursive, overwrite, jobs, executor, scheduler, progress, given.get("backend")
    )
    run = Run(LocateTask.kind, inputs, output, reading, running)
    wall = None if atria is None else as_surface(atria, "atria")
    return run_batch(run, LocateTask(given, wall, figures, film, len(run.items) > 1), on_result)


@dataclass(frozen=True)
class LocateTask(BatchTask):
    options: dict[str, Any]
    atria: Surface | None
    figures: bool
    film: bool
    one_thread: bool
    kind = "locate"

    def settings(self, version: str) -> str:
        if self.atria is None:
            return settings_text(version, RESULTS, self.options)
        digest = hashlib.sha256(self.atria.vertices.tobytes() + self.atria.faces.tobytes())
        return settings_text(version, RESULTS, {**self.options, "atria": digest.hexdigest()})

    def make(self, recording: Recording, name: str, staging: Path) -> Made:
        # A batch's table must not depend on the threads.
        with fixed_rounding() if self.one_thread else nullcontext():
            results = self._results(recording)
        files = []

        def path(ending: str) -> Path:
            files.append(staging / f"{name}.{ending}")
            return files[-1]

        if "wavefronts" in results:
            write_csv(path("cycles.csv"), results["wavefronts"].table())
        if "phase" in results:
            write_csv(path("tracks.csv"), results["phase"].tracks)
            if self.film:
                results["phase"].animate().save(path("phase.gif"))
        for kind, result in results.items():
            result.save(path(f"{kind}.npz"))
            if self.figures and getattr(result, "reason", None) is None:
                from bspm.plotting.page.style import save_figure

                save_figure(result.plot(), path(f"{kind}.png"), dpi=FIGURE_DPI)
        summary = _summary(results)
        return Made(summary, _row(summary), files)

    def _results(self, raw: Recording) -> dict[str, Any]:
        def among(*names: str) -> dict[str, Any]:
            return {name: self.options[name] for name in names if name in self.options}

        cleaning = (option.name for option in CLEANING_OPTIONS)
        driver = judged_signals(raw, **among("frequency", "backend", "step_ms", *cleaning))
        location = find_site(driver, self.atria)
        centre = None if location.atria is None else location.atria.vertices.mean(axis=0)
        steps = {
            "wavefronts": lambda: find_wavefronts(driver),
            "phase": lambda: map_phase(driver, **among("bandwidth", "narrow")),
            "inverse": lambda: solve(driver, self.atria, centre=centre, **among("regularisation")),
        }
        results: dict[str, Any] = {"location": location}
        # The location says why there is no rate, or why the layout does not do.
        for kind, step in () if math.isnan(driver.frequency) else steps.items():
            with suppress(LayoutError):
                results[kind] = step()
        messages = list(dict.fromkeys(text for each in results.values() for text in each.warnings))
        repeats = [text for text in messages if driver.doubt and driver.doubt in text][1:]
        for message in (text for text in messages if text not in repeats):
            warn(message)
        return results

    def planned(self, name: str) -> set[str]:
        endings = ["tracks.csv", "cycles.csv", *(f"{kind}.npz" for kind in RESULTS)]
        endings += [f"{kind}.png" for kind in RESULTS] * self.figures + ["phase.gif"] * self.film
        return {f"{name}.{ending}" for ending in endings}

    def possible(self, name: str) -> set[str]:
        return LocateTask({}, None, True, True, False).planned(name)

    def rates(self, summary: dict[str, Any]) -> dict[str, float | None]:
        return {"frequency": summary["frequency"]}


def _summary(results: dict[str, Any]) -> dict[str, Any]:
    site, phase, inverse = results["location"], results.get("phase"), results.get("inverse")
    cycles = results["wavefronts"].cycle_lengths_ms if "wavefronts" in results else np.empty(0)
    known = cycles[np.isfinite(cycles)]
    placed = "chamber", "chamber_probability", "position", "unit_mm", "radius_mm", "misfit"
    return {
        "fs": site.fs,
        "n_leads": len(site.names),
        "frequency": site.frequency,
        "confidence": site.confidence,
        "location": {key: getattr(site, key) for key in (*placed, "reason")} | site.parameters,
        "phase": phase
        and {
            "n_tracks": len(phase.tracks["track"]),
            "tracked_share": phase.tracked_share,
            "most_rotations": phase.tracks["rotations"].max(initial=0),
        },
        "wavefronts": {"median_cycle_ms": np.median(known) if known.size else None},
        "inverse": inverse and {"regularisation": inverse.regularisation},
    }


def _row(summary: dict[str, Any]) -> dict[str, Any]:
    site = dict(summary["location"])
    row = {"frequency_hz": summary["frequency"], "confidence": summary["confidence"]}
    row |= dict(zip("xyz", site.pop("position"), strict=True)) | site
    return row | (summary["phase"] or {}) | summary["wavefronts"] | (summary["inverse"] or {})
