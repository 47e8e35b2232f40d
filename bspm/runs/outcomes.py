"""What a batch returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from bspm._version import __version__

if TYPE_CHECKING:
    from bspm.egm import GroupComparison, SurfaceAgreement


class BatchFindings(TypedDict, total=False):
    agreement: SurfaceAgreement
    comparison: GroupComparison


@dataclass(frozen=True)
class FileOutcome:
    """What became of one input.

    Attributes
    ----------
    input : the input as it was given
    name : what its output files begin with
    status : "mapped"; "skipped", as it was finished before; "failed"; or "refused", as other
        results are in the way
    hdf : the HDF in Hz by method, or the one rate that a method gives
    files : its output files
    error : why it failed or was refused, else None
    warnings : what was assumed or left out
    version : of the bspm that made its results
    """

    input: str
    name: str
    status: str
    hdf: dict[str, float] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    version: str = __version__


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """Result of `map_files` and `egm_files`.

    Attributes
    ----------
    outcomes : one `FileOutcome` per input, in the order given
    summary : the columns of the folder's table, ready for ``pandas.DataFrame``
    folder, table : where the outputs are, and that table's file
    findings : what the recordings show together, by name
    """

    outcomes: list[FileOutcome]
    summary: dict[str, list[Any]]
    folder: Path
    table: Path = Path("summary.csv")
    findings: BatchFindings = field(default_factory=BatchFindings)

    def __repr__(self) -> str:
        return f"<BatchResult: {self.describe()}>"

    @property
    def failed(self) -> list[FileOutcome]:
        return [outcome for outcome in self.outcomes if outcome.error is not None]

    def describe(self) -> str:
        statuses = [outcome.status for outcome in self.outcomes]
        return (
            f"{statuses.count('mapped')} mapped, {statuses.count('skipped')} skipped, "
            f"{len(self.failed)} failed"
        )
