"""What a sweep returns."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bspm._version import __version__
from bspm.atomic import PathLike
from bspm.batch.summary import as_columns
from bspm.robustness.design import Design
from bspm.storage import save_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bspm.robustness.summaries import Scores


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult:
    """Result of `sweep`. Each table is a dict of columns, ready for ``pandas.DataFrame``.

    An SNR of infinity means that no such noise was added.

    Attributes
    ----------
    trials : one row per case, condition, method and repeat
    cases : one row per input, with its warnings, or its error if it failed
    accuracy : by condition and method, the errors' quartiles and the shares correct
    tests : Wilcoxon, Friedman and Nemenyi tests on the absolute errors
    parameters, version : how the result came about
    """

    trials: dict[str, np.ndarray]
    cases: dict[str, list[Any]]
    parameters: dict[str, Any]
    version: str = __version__

    def __repr__(self) -> str:
        failed = f", {len(self.failed)} failed" if self.failed else ""
        return (
            f"<SweepResult: {len(self.trials['case'])} trials of "
            f"{len(self.cases['case']) - len(self.failed)} cases{failed}>"
        )

    @property
    def failed(self) -> dict[str, str]:
        """Why each case that has no trials failed."""
        pairs = zip(self.cases["case"], self.cases["error"], strict=True)
        return {case: error for case, error in pairs if error is not None}

    @property
    def design(self) -> Design:
        return Design(**{field.name: self.parameters[field.name] for field in fields(Design)})

    @cached_property
    def scores(self) -> Scores:
        """Each case's means over its repeats, by kind of reference, condition and method."""
        from bspm.robustness.summaries import case_scores

        return case_scores(self.trials, self.design.conditions())

    @cached_property
    def accuracy(self) -> dict[str, list[Any]]:
        from bspm.robustness.summaries import accuracy_rows

        return as_columns(accuracy_rows(self.scores))

    @cached_property
    def tests(self) -> dict[str, list[Any]]:
        from bspm.robustness.summaries import TEST_COLUMNS, comparison_rows

        return as_columns(comparison_rows(self.scores, self.design.levels()), TEST_COLUMNS)

    def describe(self) -> str:
        """The main figures, as a table for a terminal."""
        from bspm.robustness.text import describe

        return describe(self)

    def plot(self, **options: Any) -> Figure:
        """Box plots of the cases' errors; see `bspm.plotting.sweep.plot_sweep`."""
        from bspm.plotting.sweep import plot_sweep

        return plot_sweep(self, **options)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an ``.npz`` that `load_result` opens."""
        save_result(self, path, overwrite=overwrite)
