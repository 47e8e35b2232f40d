"""The compiled products of rows with small tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from gpu_kernels.compiled.library import Record, Rows, call

PANEL, ENERGY_PANEL = 4, 8
Ends = Literal["zeros", "held", "mirrored"]


class PanelTable(Record):
    """An ``(inputs, outputs)`` matrix, cut into the panels of columns that the loops read."""

    def __init__(self, matrix: np.ndarray, panel: int = PANEL) -> None:
        self.inputs, self.outputs = matrix.shape
        padded = np.pad(matrix, [(0, 0), (0, -self.outputs % panel)])
        panels = padded.reshape(self.inputs, -1, panel).transpose(1, 0, 2)
        self.panels = np.ascontiguousarray(panels, np.float32)
        super().__init__(self.inputs, self.outputs, self.panels)


class SquareWeights(PanelTable):
    """Weights of squared terms. Where a panel's lower rows are zero, they are skipped."""

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__(matrix, ENERGY_PANEL)
        self.heights = used_widths(np.abs(self.panels).max(axis=2))

    def __call__(self, terms: np.ndarray) -> np.ndarray:
        """``terms**2 @ matrix[: terms.shape[-1]]``."""
        out = np.empty((*terms.shape[:-1], self.outputs), np.float32)
        count = min(self.inputs, terms.shape[-1])
        call("weighted_squares", self, self.heights, Rows(terms), count, out)
        return out


def used_widths(table: np.ndarray) -> np.ndarray:
    """For each row, the column from which it is zero."""
    return (table.shape[1] - np.argmax(table[:, ::-1] != 0, axis=1)).astype(np.int64)


def framed_product(
    signals: np.ndarray,
    table: PanelTable,
    hop: int,
    count: int,
    *,
    start: int = 0,
    ends: Ends = "zeros",
    level: bool = False,
) -> np.ndarray:
    """``(leads, count)``: the products of frames, one every ``hop`` samples, laid end to end.

    ``ends`` says what lies outside the signals; ``level`` is as in `Rows`.
    """
    out = np.empty((len(signals), count), np.float32)
    rows = Rows(signals, level=level)
    outside = get_args(Ends).index(ends)
    call("framed_product", table, rows, signals.shape[1], outside, start, hop, count, out)
    return out


def welch_power(
    features: np.ndarray, tables: Sequence[PanelTable | None], hop: int, segments: int
) -> np.ndarray:
    """``(leads, bins)`` power summed over segments, whose features start every ``hop``.

    The first table is None if it has been applied already.
    """
    to_segment, to_real, _ = tables
    width = hop if to_segment is None else to_segment.inputs
    assert to_real is not None and (segments - 1) * hop + width <= features.shape[1]
    out = np.empty((len(features), to_real.outputs), np.float32)
    call("welch_power", *tables, Rows(features), hop, segments, out)
    return out


def mixed_welch_power(
    features: np.ndarray, weights: np.ndarray, to_real: PanelTable, to_imaginary: PanelTable
) -> np.ndarray:
    """`welch_power`, with no first table, of ``weights @ features`` for each group of leads."""
    groups, leads, width = features.shape
    segments, rest = divmod(width, to_real.inputs + to_imaginary.inputs)
    assert not rest and weights.shape[1] == leads
    rows, weights = Rows(features.reshape(groups, -1)), np.ascontiguousarray(weights, np.float32)
    out = np.empty((groups * len(weights), to_real.outputs), np.float32)
    mixing = weights, len(weights), leads
    call("mixed_welch_power", to_real, to_imaginary, rows, segments, *mixing, out)
    return out


def pair_maxima(
    power: np.ndarray, lengths: range, blocks: int, size: int, quanta: int
) -> np.ndarray:
    """``(leads, blocks, lengths)``: each block's largest sum of two samples a length apart."""
    assert 0 <= lengths[0] <= lengths[-1] and size > 0
    out, apart = (
        np.empty((len(power), blocks, len(lengths)), np.float32),
        np.array(lengths, np.int64),
    )
    call("pair_maxima", Rows(power), power.shape[1], blocks, size, apart, len(apart), quanta, out)
    return out
