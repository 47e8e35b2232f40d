"""The atria beside the torso, after figure 2B and 2C of Marques et al."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.methods.description import hertz, offered_hdf
from bspm.methods.df.result import DFMap
from bspm.methods.verdict.result import CatheterRates
from bspm.plotting.maps import site
from bspm.plotting.maps.overview import as_results
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso import captions
from bspm.plotting.torso.torso2d import MOST_NAMED_LEADS

LEFT, RIGHT, TALL = 0.66, 0.2, 0.9  # inches
MOST_SECONDS = 4.0


@style.styled
def plot_catheters(maps: Any, *, width: str | float = "double") -> Figure:
    """Each catheter's rate against the torso's HDFs, then both HDF sites over the same seconds.

    ``maps`` is what `bspm.analyse` gives for a recording with catheters and surface leads, or
    one of those maps. The first map's site is drawn, and the activations are marked in red.

    Returns
    -------
    matplotlib.figure.Figure
    """
    shown = [result for result in as_results(maps) if isinstance(result, DFMap)]
    if not shown or shown[0].catheters is None:
        raise InputError(
            "This result holds no catheters' rates. Map a file that has both catheters and "
            "surface leads, with bspm map or bspm.analyse."
        )
    first, catheters, sheet = shown[0], shown[0].catheters, Sheet(width)
    wide, top = sheet.width - LEFT - RIGHT, captions.write_heading(sheet, first) + 0.12
    letters = iter("abc")

    def panel(title: str) -> Axes:
        sheet.text(0.12, top, next(letters), size=9, weight="bold")
        start = sheet.paragraphs(LEFT, top, [title], 3, size=8, color=style.INK)
        return sheet.axes(LEFT, start + 0.03, wide, TALL)

    def below(ax: Axes) -> float:
        return sheet.bottom(ax) + 0.46

    ax = panel("Each catheter's rate")
    rates = _draw_rates(ax, catheters, shown, round(14 * wide))
    top = sheet.bottom(ax) + (0.62 if ax.get_xticklabels()[0].get_rotation() else 0.36)
    for words, colour in rates:
        top = sheet.paragraphs(LEFT, top, [words], color=colour)
    top += 0.14
    seconds = first.trace_start, first.trace_start + min(MOST_SECONDS, first.duration)
    if catheters.signal is not None and catheters.hdf_lead is not None:
        name = catheters.names[catheters.hdf_lead]
        ax = panel(f"Atria: HDF {hertz(catheters.hdf)}, at {name}")
        site.draw_signal(ax, catheters.signal, catheters.fs, catheters.start, catheters.activations)
        ax.set_xlim(seconds)
        top = below(ax)
    if (surface := site.hdf_site(first)) is not None:
        doubt = f" (doubted: {first.doubt})" if first.doubt else ""
        ax = panel(
            f"Torso: {first.method} HDF {hertz(offered_hdf(first))}, at {surface.place}{doubt}"
        )
        site.draw_site_signal(ax, first, surface)
        ax.set_xlim(seconds)
        top = below(ax)
    return sheet.finish(top)


def _draw_rates(
    ax: Axes, catheters: CatheterRates, maps: list[DFMap], room: int
) -> list[tuple[str, str]]:
    """Returns the words and the colour of each line."""
    leads, key = np.arange(len(catheters.names)), []
    ax.plot(leads, catheters.rates, "o", color=style.INK, zorder=3)
    noise = leads[np.isnan(catheters.rates)]
    ax.plot(noise, [0.06] * len(noise), "x", color=style.MUTED, transform=ax.get_xaxis_transform())
    for result, dashes in zip(maps, ("--", ":"), strict=False):
        if np.isfinite(offered_hdf(result)):
            colour = style.METHOD_COLOURS[result.method]
            ax.axhline(result.hdf, color=colour, linestyle=dashes)
            gap = result.hdf - catheters.hdf
            off = f", {gap:+.2f} Hz from the atria's".replace("-", "−") if np.isfinite(gap) else ""
            key.append((f"{captions.result_title(result)} on the torso{off}", colour))
    low, high = ax.get_ylim()
    ax.set(ylabel="Rate (Hz)", xlim=(-0.6, len(leads) - 0.4), ylim=(low - 0.5, high + 0.5))
    if len(leads) <= MOST_NAMED_LEADS:
        names = style.lead_labels(catheters.names, 8)
        ax.set_xticks(leads, names, rotation=style.label_turn(names, room))
    else:
        ax.set_xlabel("Catheter lead (index)")
    return key + [("× holds only noise", style.MUTED)] * bool(noise.size)
