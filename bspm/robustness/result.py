"""What a sweep returns."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from bspm.core.figures import draw
from bspm.core.keywords import FigureOptions, SweepFigureOptions
from bspm.core.results import Result
from bspm.core.tables import as_columns
from bspm.robustness.design import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bspm.robustness.summaries import Scores


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult(Result):
    """Result of `sweep`. Each table is a dict of columns, ready for ``pandas.DataFrame``.

    An SNR of infinity means that no such noise was added.

    Attributes
    ----------
    trials : one row per case, condition, method and repeat
    cases : one row per input, with its warnings, or its error if it failed
    accuracy : by condition and method, the errors' quartiles and the shares correct
    tests : Wilcoxon, Friedman and Nemenyi tests on the absolute errors
    sites, location : with ``locate``, each trial's site and error, and their summary; else None
    parameters, version : how the result came about
    """

    trials: dict[str, np.ndarray]
    cases: dict[str, list[Any]]
    parameters: dict[str, Any]
    sites: dict[str, np.ndarray] | None = None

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

    @cached_property
    def location(self) -> dict[str, list[Any]] | None:
        if self.sites is None:
            return None
        from bspm.robustness.sites import location_rows

        return as_columns(location_rows(self.sites))

    def describe(self) -> str:
        """The main figures, as a table for a terminal."""
        from bspm.robustness.text import describe

        if self.location is None:
            return describe(self.accuracy)
        from bspm.robustness.sites import describe_location

        return f"{describe(self.accuracy)}\n{describe_location(self.location)}"

    def plot(self, **options: Unpack[SweepFigureOptions]) -> Figure:
        """Box plots of the cases' errors: ``error`` is "absolute" or "relative"."""
        return draw(self, **options)

    def plot_location(self, **options: Unpack[FigureOptions]) -> Figure:
        """The location's errors under each factor."""
        return draw(self, figure="location", **options)
