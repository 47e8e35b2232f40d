"""The rows of ``tests.csv``."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bspm.core import statistics
from bspm.core.methods import Cells
from bspm.core.tables import as_columns
from bspm.methods.regions import quantiles

_TEXT = ("measure", "test", "first", "second")
_FIRST = (*_TEXT, "n", "n_first", "n_second", "difference", "ci_low", "ci_high", "p", "p_adjusted")


def tests_table(
    values: Mapping[str, Sequence[np.ndarray]], levels: Sequence[str], paired: bool
) -> dict[str, Any]:
    """Of more than two levels, a measure has one row for all of them and one for each two."""
    rows = [row for item in values.items() for row in _rows(*item, levels, paired)]
    columns = dict.fromkeys(_FIRST, [None] * len(rows)) | as_columns(rows)
    table: dict[str, Any] = {
        k: cells if k in _TEXT else np.array(cells, float) for k, cells in columns.items()
    }
    of_two = np.array([bool(row["first"]) for row in rows])
    for family in (of_two, ~of_two):
        table["p_adjusted"][family] = statistics.holm(table["p"][family])
    return table


def _rows(
    measure: str, samples: Sequence[np.ndarray], levels: Sequence[str], paired: bool
) -> Iterator[Cells]:
    def tested(some: Sequence[np.ndarray], first: str = "", second: str = "") -> Cells:
        test, p = statistics.rank_test(some, paired)
        n = len(some[0]) if paired else sum(map(len, some))
        return {"measure": measure, "test": test, "first": first, "second": second, "n": n, "p": p}

    if len(levels) > 2:
        yield tested(samples)
    for (one, a), (other, b) in itertools.combinations(zip(levels, samples, strict=True), 2):
        row = tested([a, b], one, other)
        difference = statistics.median_difference(a, b, paired)
        row |= zip(("difference", "ci_low", "ci_high"), difference, strict=True)
        effects = {"cohens_d": statistics.cohens_d(a, b, paired)}
        effects |= {} if paired else {"auc": statistics.roc_area(a, b)}
        for name, effect in effects.items():
            row |= zip((name, f"{name}_low", f"{name}_high"), effect, strict=True)
        yield row | _described(a, "first") | _described(b, "second")


def _described(values: np.ndarray, side: str) -> Cells:
    cells: Cells = dict(
        zip(("median", "q1", "q3"), quantiles(values, 0.5, 0.25, 0.75), strict=True)
    )
    cells |= {"n": len(values), "mean": values.mean() if len(values) else None}
    cells["sd"] = values.std(ddof=1) if len(values) > 1 else None
    return {f"{name}_{side}": cell for name, cell in cells.items()}
