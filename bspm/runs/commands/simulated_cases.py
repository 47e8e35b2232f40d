"""Simulate cases straight to files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bspm.core.atomic import refuse_existing
from bspm.core.tables import as_columns, read_csv, write_csv
from bspm.simulation.case import require_npz_name
from bspm.simulation.episode import DriverLostError
from bspm.simulation.run import simulate
from bspm.simulation.settings import SettingError, checked_seed


def case_paths(output: Path, seed: int, count: int | None) -> dict[int, Path]:
    """Each seed's file: ``output`` itself, or ``count`` files in that folder."""
    checked_seed(seed)
    output = output.expanduser()
    if count is None:
        require_npz_name(output)
        return {seed: output}
    if output.is_file() or output.suffix.lower() == ".npz":
        raise SettingError(f"{output}: a cohort goes into a folder; give a folder's name.")
    digits = max(3, len(str(checked_seed(seed + count - 1))))
    return {k: output / f"case{k:0{digits}}.npz" for k in range(seed, seed + count)}


def write_cases(
    paths: Mapping[int, Path],
    *,
    table: Path | None,
    figures: bool,
    overwrite: bool,
    progress: Callable[[float], object],
    **options: Any,
) -> Iterator[dict[str, Any]]:
    """Save each seed's case and yield its summary, or an ``error`` where the driver was lost.

    ``table`` is renewed after every case, so it lists what an interrupted run has saved, and
    keeps its rows of other cases.
    ``progress`` is given the number of cases done, with a fraction for the one under way.
    """
    pictures = {seed: path.with_suffix(".atria.png") for seed, path in paths.items() if figures}
    rows = _earlier_rows(table) if table else {}
    if not overwrite:
        for path in [*paths.values(), *pictures.values(), *([table] if table and not rows else [])]:
            refuse_existing(path)
    for done, (seed, path) in enumerate(paths.items()):

        def report(share: float, before: int = done) -> None:
            progress(before + share)

        try:
            case = simulate(seed, progress=report, **options)
        except DriverLostError as error:
            yield {"seed": seed, "error": str(error)}
            continue
        # An earlier case's picture would pass for this one's.
        if overwrite:
            path.with_suffix(".atria.png").unlink(missing_ok=True)
        case.save(path, overwrite=overwrite)
        rows[path.stem] = {**rows.get(path.stem, {}), "case": path.stem, **case.summary()}
        if table is not None:
            write_csv(table, as_columns(rows.values()), overwrite=True)
        if figures:
            from bspm.plotting.page.style import save_figure

            save_figure(case.plot(), pictures[seed], overwrite)
        yield case.summary()


def _earlier_rows(table: Path) -> dict[str, dict[str, Any]]:
    """By case, the rows of a cohort's table whose files are still there."""

    def value(text: str) -> Any:
        # As text, a negative number would be escaped like a formula.
        with suppress(ValueError):
            return float(text) if text.startswith("-") else text
        return text

    with suppress(OSError, ValueError):
        return {
            row["case"]: {heading: value(text) for heading, text in row.items()}
            for row in read_csv(table)
            if {"case", "seed"} <= row.keys() and (table.parent / f"{row['case']}.npz").exists()
        }
    return {}
