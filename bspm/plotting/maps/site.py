"""The signal and the spectrum of the site that a map marks."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bspm.methods.description import offered_hdf
from bspm.methods.df.result import DFMap
from bspm.plotting.maps import spectra
from bspm.plotting.page import style
from bspm.plotting.torso import judged


class Site(NamedTuple):
    """A signal, with its activations and its spectrum if the result holds them."""

    place: str
    signal: np.ndarray
    activations: np.ndarray | None
    spectrum: np.ndarray | None
    of_driver: bool = False


def shown_site(result: DFMap) -> Site | None:
    """The HDF site; or, if that would mislead, the lead in which the driver is clearest."""
    lead = judged.clearest_lead(result)
    if lead is None or not result.traces.size:
        return hdf_site(result)
    stored = (result.activation_times, result.spectra)
    activations, spectrum = (None if rows is None else rows[lead] for rows in stored)
    place = f"lead {style.lead_labels(result.names, 10)[lead]}, the clearest"
    return Site(place, result.traces[lead], activations, spectrum, of_driver=True)


def hdf_site(result: DFMap) -> Site | None:
    if result.hdf_signal is None:
        return None
    place = "the HDF site"
    if result.grid is None and result.hdf_lead is not None:
        place = f"lead {style.lead_labels(result.names, 16)[result.hdf_lead]}"
    return Site(place, result.hdf_signal, result.hdf_activations, result.hdf_spectrum)


def draw_site_signal(ax: Axes, result: DFMap, site: Site) -> None:
    activations = spectra.activations(site.signal, result.fs, site.activations)
    draw_signal(ax, site.signal, result.fs, result.trace_start, activations)


def draw_signal(
    ax: Axes, signal: np.ndarray, fs: float, start: float, activations: np.ndarray
) -> None:
    """``activations`` are in seconds from ``start``."""
    times, marked = start + np.arange(len(signal)) / fs, start + activations
    ax.plot(times, signal, color=style.INK, linewidth=0.6)
    ax.plot(marked, np.interp(marked, times, signal), "o", color=style.ACCENT, ms=2.4, mew=0)
    ax.set(xlabel="Time (s)", ylabel="Potential (mV)", xlim=(start, times[-1] + 1 / fs))
    _few_ticks(ax)


def draw_spectrum(ax: Axes, result: DFMap, site: Site) -> None:
    """With a line at each rate in the headings. A doubted HDF site's own spectrum lies behind."""
    colour = style.METHOD_COLOURS.get(result.method, style.INK)
    frequencies, density = spectra.spectra(
        site.signal, result.fs, result.frequencies, site.spectrum
    )
    thousands = np.max(density) >= 5000
    density = density / 1000 if thousands else density
    ax.fill_between(frequencies, density, color=colour, alpha=0.18, linewidth=0)
    ax.plot(frequencies, density, color=colour)
    title = "Its Welch spectrum"
    if site.of_driver and judged.doubted(result) is not None and (other := hdf_site(result)):
        at, behind = spectra.spectra(other.signal, result.fs, result.frequencies, other.spectrum)
        scaled = behind * np.max(density) / (np.max(behind) or 1)
        ax.plot(at, scaled, color=style.DOUBT_INK, linewidth=0.6, zorder=1.5)
        title += "; thin line: the HDF site's, scaled"
    _mark_rates(ax, result, frequencies[0], frequencies[-1])
    unit = "10³ µV²/Hz" if thousands else "µV²/Hz"
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Power\n({unit})", ylim=(0, 1.3 * np.max(density) or 1))
    ax.set_title(title, size=7, y=1)
    _few_ticks(ax)


def _mark_rates(ax: Axes, result: DFMap, low: float, high: float) -> None:
    hdf_colour = style.DOUBT_INK if judged.hdf_is_doubted(result) else style.ACCENT
    marks = [
        (judged.driver_rate(result), "Atrial", style.INK, "-"),
        (offered_hdf(result), "HDF", hdf_colour, (0, (3, 2))),
    ]
    marks = sorted((mark for mark in marks if math.isfinite(mark[0])), key=lambda mark: mark[0])
    low = min([low, *(mark[0] - 0.3 for mark in marks)])
    high = max([high, *(mark[0] + 0.3 for mark in marks)])
    across = ax.get_xaxis_transform()
    for index, (rate, name, colour, dashes) in enumerate(marks):
        ax.plot([rate, rate], [0, 1], color=colour, lw=0.8, linestyle=dashes, transform=across)
        # The names point away from each other, unless that would take one off the axes.
        share = (rate - low) / (high - low)
        leftward = share > 0.88 or (index < len(marks) - 1 and share > 0.12)
        shift, side = (-0.008, "right") if leftward else (0.008, "left")
        height = 0.72 if index and share > 0.88 and marks[0][0] > rate - 2 else 0.87
        x = rate + shift * (high - low)
        ax.text(x, height, name, ha=side, size=6, color=colour, transform=across)
    ax.set_xlim(low, high)


def _few_ticks(ax: Axes) -> None:
    ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
