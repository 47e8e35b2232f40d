"""How large an input may be. Each limit is checked before the work that it bounds."""

from __future__ import annotations

from dataclasses import dataclass

from bspm.core.errors import InputError


@dataclass(frozen=True)
class Limit:
    name: str
    most: int
    cure: str

    def check(self, count: float, what: str) -> None:
        """``what`` says what was found, such as "it has 5 columns"."""
        if count > self.most:
            raise InputError(f"{what}, over the {self.name} limit of {self.most}. {self.cure}")


CHANNELS = Limit("channel", 100_000, "If those are the samples, say so with --time-axis.")
NODES = Limit("node", 5_000_000, "Interpolate the values to a coarser mesh.")
RATE = Limit("rate", 1_000_000, "Give the rate in Hz with --fs (fs= in Python).")
VARIABLES = Limit("variable", 100_000, "Save the signals in a file of their own.")
DEEPEST_NESTING = 16
TABLE_MB = Limit("table size", 20, "Check that it is the right file, and save the table alone.")
TABLE_COLUMNS = Limit("column", 1000, "Give a row, not a column, to each electrode or recording.")
TABLE_ROWS = Limit("row", 100_000, "Check that it is the right file.")
