"""A sweep's files, and when they may replace those of an earlier run."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from bspm.batch.ledger import Ledger
from bspm.errors import InputError
from bspm.robustness.result import SweepResult
from bspm.tables import write_csv

TABLES = ("trials", "cases", "accuracy", "tests")
RESULT_FILE = "sweep.npz"
FIGURES = {"absolute": "sweep.png", "relative": "sweep.relative.png"}
FILES = (*(f"{table}.csv" for table in TABLES), RESULT_FILE, *FIGURES.values())
_STUDY = "study"


def check_not_inputs(ledger: Ledger, inputs: Iterable[Path]) -> None:
    outputs = {(ledger.folder / name).resolve() for name in FILES}
    for path in inputs:
        if path.resolve() in outputs:
            raise InputError(f"{path} is an input, and an output would replace it; rename it.")


def check_free(
    ledger: Ledger, identity: str, n_inputs: int, keys: Collection[str] | None = None
) -> None:
    """Files may be replaced unasked only by the same study, of the same cases or more.

    The cases' ``keys`` are known only once they are read; until then, their number has to do.
    """
    present = [name for name in FILES if os.path.lexists(ledger.folder / name)]
    earlier = ledger.load(_STUDY)
    if not present:
        return
    if foreign := [name for name in present if ledger.is_foreign(name)]:
        present, why = foreign, "is not as a sweep wrote it"
    elif earlier is None or earlier["identity"] != identity:
        why = "was made with other parameters or by another version"
    elif n_inputs < len(earlier["cases"]) or not (keys is None or {*earlier["cases"]} <= {*keys}):
        why = "holds cases that are now missing, changed or unreadable"
    else:
        return
    raise FileExistsError(
        f"{ledger.folder / present[0]} already exists, and {why}. Choose another output folder, "
        "or replace it with --overwrite (overwrite=True in Python)."
    )


def write_files(
    ledger: Ledger, result: SweepResult, identity: str, keys: Collection[str], figures: bool
) -> None:
    study = {"identity": identity, "cases": sorted(set(keys))}
    with ledger.staging(_STUDY) as staging:
        for table in TABLES:
            write_csv(staging / f"{table}.csv", getattr(result, table))
        result.save(staging / RESULT_FILE)
        if figures:
            from bspm.plotting.style import save_figure

            for error, name in FIGURES.items():
                save_figure(result.plot(error=error), staging / name)
        # Tables of two studies never lie side by side, wherever a kill falls.
        if ledger.load(_STUDY) != study:
            for name in FILES:
                if (staging / name).exists() or not ledger.is_foreign(name):
                    (ledger.folder / name).unlink(missing_ok=True)
            ledger.store(_STUDY, study, staging)
        for name in FILES:
            if (staging / name).exists():
                ledger.publish(staging / name)
    ledger.tidy([_STUDY, *keys])
