"""A sweep's location errors, one panel per factor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.core.tables import rows_of
from bspm.plotting.page.style import MUTED, PALETTE, new_figure, styled
from bspm.robustness.design import CLEAN, FACTORS, Condition
from bspm.robustness.figure import FACTOR_LABELS, level_tick
from bspm.robustness.sites import TITLES

if TYPE_CHECKING:
    from bspm.robustness.result import SweepResult


@styled
def plot_sites(result: SweepResult, *, width: str | float = "double") -> Figure:
    """The errors' quartiles, and the share of chambers right, under each factor alone."""
    if result.location is None:
        raise InputError("This sweep did not locate the driver; run it with locate=True.")
    rows = rows_of(result.location)
    reference = next(name for name in TITLES if name in result.location["reference"])
    found = {Condition.of(r): r for r in rows if r["reference"] == reference}
    figure = new_figure(width, 3.2)
    varied = [name for name in FACTORS if len({getattr(c, name) for c in found}) > 1] or ["layout"]
    axes = figure.subplots(
        2, len(varied), sharey="row", sharex="col", height_ratios=(2, 1), squeeze=False
    )
    for (upper, lower), factor in zip(axes.T, varied, strict=True):
        shown = [c for c in found if c._replace(**{factor: getattr(CLEAN, factor)}) == CLEAN]
        median, low, high, right = (
            np.array([found[condition][key] for condition in shown])
            for key in ("error_mm_median", "error_mm_q1", "error_mm_q3", "chamber_right")
        )
        places = np.arange(len(shown))
        upper.vlines(places, low, high, color=PALETTE[0], lw=4, alpha=0.35)
        upper.plot(places, median, "o", color=PALETTE[0])
        lower.plot(places, 100 * right, "o", color=PALETTE[2], clip_on=False)
        lower.axhline(50, color=MUTED, lw=0.5, ls=":")
        lower.set_xticks(places, [level_tick(getattr(condition, factor)) for condition in shown])
        lower.set(xlabel=FACTOR_LABELS[factor], xlim=(-0.5, len(shown) - 0.5), ylim=(0, 100))
    axes[0, 0].set(ylabel="Error (mm): median, quartiles", ylim=(0, None))
    axes[1, 0].set_ylabel("Chamber right (%)")
    figure.suptitle(f"{TITLES[reference]}, {found[CLEAN]['n_cases']} cases", x=0.01, ha="left")
    return figure
