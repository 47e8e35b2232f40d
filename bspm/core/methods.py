"""What a method tells the batches, sweeps, tables, figures and the report about itself.

The command line reads descriptions for its help, so they import nothing heavy until they run.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar

from bspm.core.options import Option

if TYPE_CHECKING:
    import numpy as np

Given = TypeVar("Given")
Found = TypeVar("Found")
# A row of a table, and a whole table, by heading.
Cells: TypeAlias = dict[str, str | float | None]
Column: TypeAlias = "np.ndarray | Sequence[str | float | None]"
Columns: TypeAlias = "Mapping[str, Column]"
Json: TypeAlias = Mapping[str, object]


@dataclass(frozen=True)
class LeadValues:
    """A value per lead to paint on the torso, and the words and colours that go with it."""

    values: np.ndarray
    title: str
    label: str
    limits: tuple[float, float] | None = None
    cmap: str | None = None


@dataclass(frozen=True)
class Panel:
    """A method's own section of the report: a sentence above a table of numbers."""

    text: str
    headings: Sequence[str]
    rows: np.ndarray


class Method(Generic[Given, Found]):
    """A way from prepared signals to a result. It needs a ``name`` and `run`, and no rate.

    Attributes
    ----------
    options : what `run` takes. ``NAME_band`` stands for this method's ``band``
    figures : by their kind in `bspm plot`, names in `bspm.plotting` or ``"module:function"``.
        The first is the result's ``plot()``; its kind may be empty
    account : its sentence in ``methods.md``, with ``{parameter}`` and ``[@key]`` of `CITATIONS`
    table_names : the keys that `tables` can give
    absent : what stands in the JSON and the summary where a recording allows no result
    default : whether it runs when no method is named
    exports : whether its result is saved as ``.mat`` and ``.vtp`` when those are asked for
    own_figure : whether a batch saves its result's ``plot()`` as ``NAME.METHOD.png``
    thread_sensitive : whether its last digits depend on the number of threads
    """

    name: str
    options: tuple[Option, ...] = ()
    figures: ClassVar[Mapping[str, str]] = {}
    account = ""
    table_names: tuple[str, ...] = ()
    absent: ClassVar[Cells | None] = None
    default = False
    exports = False
    own_figure = False
    thread_sensitive = False

    @property
    def label(self) -> str:
        """What its answer is called."""
        return self.name.capitalize()

    def run(self, subject: Given, **options: Any) -> Found:
        raise NotImplementedError

    def summary_cells(self, result: Found) -> Cells:
        """For the recording's row in the folder's table."""
        return {}

    def lead_columns(self, result: Found) -> Columns:
        """For the table of leads."""
        return {name: shown.values for name, shown in self.lead_maps(result).items()}

    def lead_maps(self, result: Found) -> dict[str, LeadValues]:
        """By column name. Each gets a torso map in the figure, the report and the ``.vtp`` file."""
        return {}

    def tables(self, result: Found) -> dict[str, Columns]:
        """Further tables, by their file's suffix."""
        return {}

    def json(self, result: Found) -> Json:
        return self.summary_cells(result)

    def line(self, json: Mapping[str, Any]) -> str:
        """For a terminal, from what `json` gave, in which NaN has become None."""
        return ""

    def title(self, result: Found) -> str:
        """Above a figure."""
        return self.label

    def headline(self, result: Found) -> str:
        """On its card in the report; by default the median of what the card maps."""
        return ""

    def overview_cells(self, result: Found) -> Cells:
        """By heading, for the report's table of a batch."""
        return {}

    def trend(self, result: Found) -> tuple[np.ndarray, np.ndarray] | None:
        """Each window's centre in seconds, and its rate."""
        return None

    def panel(self, result: Found) -> Panel | None:
        return None
