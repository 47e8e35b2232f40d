"""`egm_files`: the electrogram methods, from the user's inputs to a folder of results."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from bspm import egm
from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.core.methods import Cells
from bspm.core.options import Choice, checked_options
from bspm.core.recording import Recording, lead_index
from bspm.core.spans import stacked
from bspm.core.tables import rows_of, write_csv
from bspm.egm.minutes import by_minutes
from bspm.egm.options import EGM_OPTIONS, FIGURE_FORMATS, METHODS, method_options
from bspm.methods.tables import with_input_clock
from bspm.runs.batches import BatchTask, OnResult, run_batch
from bspm.runs.commands.egm_study import Study
from bspm.runs.commands.keywords import EgmFilesOptions
from bspm.runs.folder import OutputFolder
from bspm.runs.inputs import Input, Sources, split_options
from bspm.runs.ledger import Ledger
from bspm.runs.outcomes import BatchFindings, BatchResult
from bspm.runs.runner import Run, RunOptions
from bspm.runs.summary import SummaryRow
from bspm.runs.tasks import Made, settings_text


def egm_files(
    inputs: Sources,
    output: PathLike,
    *,
    methods: str | Iterable[str] | None = None,
    recursive: bool = False,
    figures: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_result: OnResult | None = None,
    **options: Unpack[EgmFilesOptions],
) -> BatchResult:
    """Analyse every input's electrograms, and write the results and ``egm-summary.csv``.

    Parameters
    ----------
    methods : as in `bspm.egm.analyse`
    inputs, output, recursive, figures, overwrite, jobs, executor, scheduler, progress, on_result :
        as in `map_files`
    **options : those of `read`; ``kind``, ``surface``, ``cancel_far_field``, ``paper`` and
        ``backend``, as in `bspm.egm.analyse`; ``band`` in Hz and ``cycle_range`` in ms, which are
        searched; ``figure_lead``; ``figure_format``; and ``compare`` and ``patient``, the
        manifest's columns for `bspm.egm.compare_groups`. The result's ``findings`` hold that
        ``comparison``, and with ``surface`` the ``agreement``

    Returns
    -------
    BatchResult
        One outcome per input, and the columns of the folder's table.
    """
    reading, rest = split_options(options)
    given = checked_options(EGM_OPTIONS, rest)
    if methods is not None:
        words = [methods] if isinstance(methods, str) else methods
        methods = sorted({Choice("methods", choices=METHODS).checked(word) for word in words})
    figure_format = given.pop("figure_format", "png")
    study = Study(given.pop("compare", None), given.pop("patient", None))
    # A switch that is off is as good as left out, and must not make finished work look other.
    given = {name: value for name, value in given.items() if value is not False}
    task = EgmTask(methods, given, figure_format if figures else None, study)
    running = RunOptions(
        recursive, overwrite, jobs, executor, scheduler, progress, given.get("backend")
    )
    run = Run(task.kind, inputs, output, reading, running)
    study.check([item.columns for item in run.items])
    return run_batch(run, task, on_result)


@dataclass(frozen=True)
class EgmTask(BatchTask):
    methods: list[str] | None
    options: dict[str, Any]
    figure_format: str | None
    study: Study
    kind = "egm"

    def settings(self, version: str) -> str:
        return settings_text(version, self.methods, self.options)

    def read(self, item: Input) -> Recording:
        """The input, with the surface lead even if the leads chosen leave it out."""
        recording, surface = item.read(), self.options.get("surface")
        if surface is None or item.reading.get("leads") is None:
            return recording
        with suppress(InputError):
            recording.index(surface)
            return recording
        extra = dataclasses.replace(item, reading={**item.reading, "leads": [surface]}).read()
        if extra.fs != recording.fs:
            raise InputError(
                f"{surface} has another rate than the leads chosen; resample it first."
            )
        return recording.replace(
            signals=stacked(recording.spans, extra.spans),
            names=[*recording.names, *extra.names],
            positions=None,
        )

    def make(self, recording: Recording, name: str, staging: Path) -> Made:
        given = dict(self.options)
        lead = given.pop("figure_lead", None)
        searched = method_options(given.pop("band", None), given.pop("cycle_range", None))
        analyse = partial(egm.analyse, methods=self.methods, options=searched, **given)
        analysis = by_minutes(recording, analyse)
        if lead is not None:
            lead_index(lead, analysis.names)
        files = [staging / f"{name}.egm.csv", staging / f"{name}.egm.npz"]
        analysis.to_csv(files[0])
        analysis.save(files[1])
        trends = ["trends"] * (analysis.surface_profile is not None)
        if minutes := analysis.minute_table():
            trends.append("minutes")
            files.append(staging / f"{name}.egm-minutes.csv")
            write_csv(files[-1], with_input_clock(minutes, recording.offset))
        for method in (None, *analysis.results, *trends) if self.figure_format else ():
            from bspm.plotting import save_figure

            files.append(staging / _figure_name(name, method, self.figure_format))
            save_figure(analysis.plot(method, lead), files[-1])
        summary, leads = analysis.summary(), rows_of(analysis.table())
        facts = {"fs": analysis.fs, "n_leads": len(leads), "kind": analysis.kind}
        facts |= {"surface_leads": analysis.surface_leads, **summary}
        texts = {"leads": leads, "notes": analysis.notes, "departures": analysis.departures}
        return Made({**facts, **texts}, _row(summary), files)

    def planned(self, name: str) -> set[str]:
        endings = ("csv", "npz", self.figure_format)
        return {f"{name}.egm.{ending}" for ending in endings if ending}

    def possible(self, name: str) -> set[str]:
        figures = itertools.product((None, *METHODS, "trends", "minutes"), FIGURE_FORMATS)
        drawn = {_figure_name(name, *figure) for figure in figures}
        return self.planned(name) | drawn | {f"{name}.egm-minutes.csv"}

    def table_name(self, folder: OutputFolder, overwrite: bool) -> str:
        """A table that is not as we wrote it stays, and ours is numbered."""
        numbered = (f"egm-summary-{number}.csv" for number in itertools.count(2))
        names = itertools.chain([super().table_name(folder, overwrite)], numbered)
        return next(name for name in names if overwrite or not folder.is_foreign(name))

    def rates(self, summary: dict[str, Any]) -> dict[str, float | None]:
        return {"df": summary["hdf"]} if "hdf" in summary else {}

    def conclude(self, ledger: Ledger, table: str, rows: Sequence[SummaryRow]) -> BatchFindings:
        if ledger.overwrite:
            numbered = ledger.folder.path.glob("egm-summary-[0-9]*")
            ledger.folder.withdraw((path.name for path in numbered), True)
        return self.study.conclude(ledger, Path(table).stem, rows, self.figure_format)


def _figure_name(name: str, method: str | None, ending: str | None) -> str:
    return f"{name}.egm-{method}.{ending}" if method else f"{name}.egm.{ending}"


def _row(summary: dict[str, Any]) -> Cells:
    row: Cells = {key: summary[key] for key in ("hdf", "hdf_lead") if key in summary}
    for group, prefix in (("rates", "rate"), ("surface", "surface"), ("cycles", "cycle")):
        row |= {f"{prefix}_{key}": value for key, value in summary.get(group, {}).items()}
    return row
