"""The figure of a `DriverFrequency`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bspm.plotting.style import new_figure
from bspm.plotting.torso2d import plot_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bspm.driver import DriverFrequency


def plot_driver(result: DriverFrequency) -> Figure:
    """The competing sources, and where on the torso the driver shows."""
    figure = new_figure(width="double", height=2.6)
    left, right = figure.subplots(1, 2)
    left.bar(result.source_frequencies, result.source_confidences, width=0.2)
    left.set(xlabel="Rate (Hz)", ylabel="Confidence", ylim=(0, 1))
    if result.positions is not None and len(result.source_weights):
        plot_values(result.source_weights[0], result.positions, ax=right, label="Share of power")
    return figure
