"""The files that a comparison becomes."""

from __future__ import annotations

import filecmp
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bspm.comparison.result import CohortComparison
from bspm.core.atomic import PathLike
from bspm.core.options import Choice
from bspm.core.tables import as_columns, write_csv
from bspm.runs.folder import OVERWRITE_CURE, OutputFolder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STORED = "comparison.npz"
PANELS_A_FIGURE = 12
FIGURE_FORMAT = Choice("figure_format", choices=("png", "pdf", "svg", "tiff", "eps"))


def write_comparison(
    result: CohortComparison, output: PathLike, ending: str | None, dpi: float, overwrite: bool
) -> list[Path]:
    folder = OutputFolder.at(output, "compare")
    figures = {} if ending is None else drawings(result)
    names = [f"{stem}.{FIGURE_FORMAT.checked(ending)}" for stem in figures]
    with folder.held():
        staging = folder.new_staging()
        write_csv(staging / "tests.csv", result.tests)
        write_csv(staging / "values.csv", _patient_table(result))
        write_csv(staging / "left-out.csv", result.left_out)
        (staging / "methods.md").write_text(result.methods, encoding="utf-8")
        texts, ours = sorted(path.name for path in staging.iterdir()), folder.published()
        # The same comparison may be written again, as for figures of another format.
        same = len(filecmp.cmpfiles(staging, folder.path, texts, shallow=False)[0]) == len(texts)
        for name in () if overwrite else (*texts, STORED, *names):
            if (folder.path / name).exists() and not (same and name in ours):
                why = "is of another comparison" if name in ours else "is not as bspm wrote it"
                raise FileExistsError(f"{folder.path / name} exists, and {why}. {OVERWRITE_CURE}")
        result.save(staging / STORED)
        for name, draw in zip(names, figures.values(), strict=True):
            from bspm.plotting import save_figure

            save_figure(draw(), staging / name, dpi=dpi)
        folder.withdraw(() if same else ours)
        for name in (*texts, STORED, *names):
            folder.publish_staged(staging / name)
    return [folder.path / name for name in (*texts, STORED, *names)]


def drawings(result: CohortComparison) -> dict[str, Callable[[], Figure]]:
    """By their files' stems."""
    measures, found = list(result.values), dict[str, Callable[[], "Figure"]]()
    for page, first in enumerate(range(0, len(measures), PANELS_A_FIGURE), 1):
        shown = measures[first : first + PANELS_A_FIGURE]
        found[f"measures-{page}" if first else "measures"] = partial(result.plot, measures=shown)
    if result.maps is not None:
        found |= {"maps": result.plot_maps, "torso": result.plot_3d}
    return found


def _patient_table(result: CohortComparison) -> dict[str, list[object]]:
    """What was tested: a row for each patient and level."""
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for measure, samples in result.values.items():
        for level, names, values in zip(
            result.levels, result.patients[measure], samples, strict=True
        ):
            for who, value in zip(names, values.tolist(), strict=True):
                rows.setdefault((level, who), {"patient": who, "level": level})[measure] = value
    return as_columns(rows.values())
