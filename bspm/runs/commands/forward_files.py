"""`forward_files`: from the voltages of the user's simulations to recordings on the torso."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from xxhash import xxh3_128

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, warn
from bspm.core.errors import progress as progress_bar
from bspm.forward.meshes import MeshLike, as_surface
from bspm.io import read_electrodes, read_mesh, source_files
from bspm.io.source import MAX_SIZE_MB, Request
from bspm.io.voltages import Voltages, open_voltages
from bspm.runs.batches import OnResult, outcome_of
from bspm.runs.inputs import Input
from bspm.runs.outcomes import FileOutcome
from bspm.runs.runner import Run, RunOptions
from bspm.runs.tasks import Made, Task, settings_text
from bspm.simulation.projection import THICKNESS, Projection
from bspm.simulation.run import WALL_THICKNESS
from bspm.simulation.user_heart import Conductivity
from geometry.surface import Surface


def forward_files(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    atria: MeshLike,
    torso: MeshLike | None = None,
    electrodes: ArrayLike | PathLike | None = None,
    axes: str = "LPS",
    thickness: float = WALL_THICKNESS,
    conductivity: Conductivity = 1.0,
    lungs: bool = False,
    blood: bool = False,
    fs: float | None = None,
    variable: str | None = None,
    units: str | None = None,
    start: float | None = None,
    stop: float | None = None,
    max_size_mb: float = MAX_SIZE_MB,
    overwrite: bool = False,
    progress: bool = False,
    on_result: OnResult | None = None,
) -> list[FileOutcome]:
    """Save `torso_signals` of each input, with the wall's rates and the driver's site as truth.

    Parameters
    ----------
    inputs : files of transmembrane voltages, or openCARP's folders that hold a ``vm.igb``
    output : an ``.npz`` file for one input, or a folder
    atria, torso, electrodes, thickness, conductivity, lungs, blood : as in `torso_signals`
    axes : where x, y and z of those three files point
    fs, variable, units, start, stop, max_size_mb : as in `read`
    overwrite, progress, on_result : as in `map_files`

    Returns
    -------
    list of FileOutcome
        One per input; its ``hdf["true"]`` is the wall's fastest rate in Hz.

    Examples
    --------
    >>> bspm.forward_files(["run1", "run2"], "cases", atria="atria.pts")  # doctest: +SKIP
    """

    def mesh(given: MeshLike, what: str) -> Surface:
        if isinstance(given, str | os.PathLike):
            return read_mesh(given, axes, max_size_mb=max_size_mb)
        return as_surface(given, what)

    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    target = Path(output).expanduser()
    name = target.stem if target.suffix.lower() == ".npz" else None
    if name and len(paths) > 1:
        raise InputError(f"{output}: several inputs go into a folder; give a folder's name.")
    if not name and target.suffix.lower() in (".mat", ".npy", ".csv", ".edf", ".h5", ".igb"):
        raise InputError(f"{output}: a case is saved as .npz; give a name that ends so.")
    if isinstance(electrodes, str | os.PathLike):
        electrodes = read_electrodes(electrodes, axes)
    body = None if torso is None else mesh(torso, "torso")
    projection = Projection(
        mesh(atria, "atria"),
        body,
        electrodes,
        THICKNESS.checked(thickness),
        conductivity,
        lungs,
        blood,
    )
    reading = {"fs": fs, "variable": variable, "units": units, "start": start, "stop": stop}
    items = [_input(path, name, reading) for path in paths]
    task = ForwardTask(projection, max_size_mb, progress)
    folder = target.parent if name else target
    run, outcomes = Run(task.kind, items, folder, {}, RunOptions(overwrite=overwrite, jobs=1)), []
    with run.holding(task) as ledger:
        run.jobs = ledger.jobs(run.items)
        for done in run.results(task, ledger):
            outcomes.append(outcome_of(done, task.rates, ledger.folder))
            if on_result is not None:
                on_result(outcomes[-1], done.entry.summary if done.entry else {})
            elif done.error:
                warn(done.error)
    return outcomes


def _input(given: PathLike, name: str | None, reading: Mapping[str, object]) -> Input:
    path = Path(given).expanduser().absolute()
    if not path.is_dir():
        return Input(os.fspath(given), path, reading=reading, name=name)
    problem = None if (path / "vm.igb").is_file() else "it holds no vm.igb; name the file."
    name = name or path.resolve().name
    return Input(os.fspath(given), path / "vm.igb", reading=reading, name=name, problem=problem)


@dataclass(frozen=True)
class VoltageFile:
    voltages: Voltages
    reading: Mapping[str, object]

    def content_hash(self) -> str:
        digest = xxh3_128(repr(sorted(self.reading.items())).encode())
        for path in source_files(str(self.voltages.file)):
            with path.open("rb") as file:
                while block := file.read(2**20):
                    digest.update(block)
        return digest.hexdigest()


@dataclass(frozen=True)
class ForwardTask(Task[VoltageFile]):
    projection: Projection
    max_size_mb: float
    progress: bool
    kind = "forward"

    def settings(self, version: str) -> str:
        def digest(value: Any) -> object:
            if isinstance(value, Surface):
                return [digest(part) for part in vars(value).values()]
            if isinstance(value, Mapping):
                return sorted(value.items())
            if value is None or isinstance(value, bool | int | float):
                return value
            return [
                xxh3_128(np.asarray(value).tobytes()).hexdigest(),
                getattr(value, "names", None),
            ]

        names = (field.name for field in fields(self.projection))
        return settings_text(version, None, {n: digest(getattr(self.projection, n)) for n in names})

    def read(self, item: Input) -> VoltageFile:
        if item.problem is not None:
            raise InputError(item.problem)
        request = Request(**item.reading, max_size_mb=self.max_size_mb)
        n_nodes = len(self.projection.atria.vertices)
        return VoltageFile(open_voltages(str(item.path), n_nodes, request), item.reading)

    def make(self, data: VoltageFile, name: str, staging: Path) -> Made:
        shown = partial(progress_bar, unit="piece") if self.progress else iter
        case = self.projection(data.voltages, shown)
        case.save(path := staging / f"{name}.npz")
        recording = case.recording
        for note in recording.notes:
            if note.startswith("Assumed"):
                warn(note)
        summary = {
            **{key: getattr(recording, key) for key in ("fs", "n_leads", "duration", "true_hdf")},
            "driver_site": case.driver_site.tolist(),
            "chamber": case.driver_chamber,
            "notes": recording.notes,
        }
        return Made(summary, files=[path])

    def planned(self, name: str) -> set[str]:
        return {f"{name}.npz"}

    def possible(self, name: str) -> set[str]:
        return self.planned(name)

    def rates(self, summary: Mapping[str, Any]) -> dict[str, float | None]:
        return {"true": summary["true_hdf"]}
