"""Each lead's rate through a long recording."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.plotting.egm.overview import MOST_TRACES
from bspm.plotting.egm.parts import titled_figure
from bspm.plotting.page import style


@style.styled
def plot_minutes(analysis: ElectrogramAnalysis, *, width: str | float = "double") -> Figure:
    """The rate that the methods agree on, by lead and minute; blank where there is none."""
    if analysis.minutes is None:
        raise InputError("Only a recording of over 10 minutes from `bspm egm` has this figure.")
    rates, count = analysis.minutes["rate_hz"].T, len(analysis.names)
    figure = titled_figure("Rates minute by minute", width, 1.4 + 0.12 * min(count, MOST_TRACES))
    ax = figure.add_subplot(xlabel="Time (min)", ylabel="Lead index" * (count > MOST_TRACES))
    known = rates[np.isfinite(rates)]
    low, high = np.percentile(known, (1, 99)) if known.size else (4, 9)
    extent = (0, analysis.duration / 60, count - 0.5, -0.5)
    image = ax.imshow(rates, "viridis", aspect="auto", interpolation="nearest", extent=extent)
    image.set_clim(low - 0.25, high + 0.25)
    if count <= MOST_TRACES:
        ax.set_yticks(range(count), style.lead_labels(analysis.names, 14))
    style.colour_bar(image, "Rate (Hz)", ax)
    return figure
