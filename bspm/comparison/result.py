"""The result of `compare`."""

from __future__ import annotations

import pkgutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from bspm.comparison.group_maps import GroupMaps
from bspm.core.atomic import PathLike
from bspm.core.figures import draw
from bspm.core.keywords import GroupFigureOptions, GroupMapOptions, GroupTorsoOptions
from bspm.core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CohortComparison(Result):
    """Result of `compare`. It holds all that its figures need.

    Attributes
    ----------
    by, levels : the column, and its levels in order
    paired : whether the same patients are in every level
    n : each level's number of patients
    tests : columns by name, as ``tests.csv``
    values, patients : by measure, each level's values and whose they are; in step, if paired
    left_out : columns ``name``, ``command``, ``level``, ``patient`` and ``reason``
    maps : the `GroupMaps`; None if there are none
    methods : the text of ``methods.md``
    """

    by: str
    levels: list[str]
    paired: bool
    n: list[int]
    tests: dict[str, Any]
    values: dict[str, list[np.ndarray]]
    patients: dict[str, list[list[str]]]
    left_out: dict[str, list[str]]
    maps: GroupMaps | None = None
    methods: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<CohortComparison by {self.headline}; {len(self.values)} measures>"

    @property
    def headline(self) -> str:
        """Such as ``stage: before, after, in 12 patients``."""
        if self.paired:
            return f"{self.by}: {', '.join(self.levels)}, paired in {self.n[0]} patients"
        sizes = (f"{level} (n = {n})" for level, n in zip(self.levels, self.n, strict=True))
        return f"{self.by}: {', '.join(sizes)}"

    @property
    def difference(self) -> np.ndarray | None:
        """``(30, 65)`` the second level's map less the first's; None without maps."""
        return None if self.maps is None else self.maps.differences[0]

    @property
    def significant(self) -> np.ndarray | None:
        """``(30, 65)`` True where `difference` is beyond chance; None without maps."""
        return None if self.maps is None else self.maps.significant[0]

    def plot(self, **options: Unpack[GroupFigureOptions]) -> Figure:
        """Each patient's values, with lines if paired, for ``measures`` or else the first 12."""
        return draw(self, **options)

    def plot_maps(self, **options: Unpack[GroupMapOptions]) -> Figure:
        """Each level's map and the differences, outlined where they are beyond chance."""
        return draw(self, figure="map", **options)

    def plot_3d(self, **options: Unpack[GroupTorsoOptions]) -> Figure:
        """The same on the torso."""
        return draw(self, figure="3d", **options)

    def write(
        self,
        output: PathLike,
        *,
        figures: bool = True,
        figure_format: str = "png",
        dpi: float = 300,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write the tables, ``methods.md``, ``comparison.npz`` and the figures to a folder.

        ``figure_format`` is png, pdf, svg, tiff or eps. Another comparison's files are replaced
        only with ``overwrite``. Returns the files.
        """
        write = pkgutil.resolve_name("bspm.comparison.files:write_comparison")
        return write(self, output, figure_format if figures else None, dpi, overwrite)
