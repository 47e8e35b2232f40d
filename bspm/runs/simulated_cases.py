"""Simulate cases straight to files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bspm.core.atomic import refuse_existing
from bspm.core.tables import write_csv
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

    ``table`` is renewed after every case, so it lists what an interrupted run has saved.
    ``progress`` is given the number of cases done, with a fraction for the one under way.
    """
    pictures = {seed: path.with_suffix(".atria.png") for seed, path in paths.items() if figures}
    if not overwrite:
        for path in [*paths.values(), *pictures.values(), *([table] if table else [])]:
            refuse_existing(path)
    rows: list[dict[str, Any]] = []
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
        rows.append({"case": path.stem, **case.summary()})
        if table is not None:
            columns = {name: [row[name] for row in rows] for name in rows[0]}
            write_csv(table, columns, overwrite or len(rows) > 1)
        if figures:
            from bspm.plotting.style import save_figure

            save_figure(case.plot(), pictures[seed], overwrite)
        yield case.summary()
