"""The wavelet method on one lead: its signal, its scalogram, and the scale that gives the DF."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, ScalarFormatter

from bspm.core.errors import InputError
from bspm.core.recording import Recording, lead_index, sample_range
from bspm.methods.df.result import DFMap
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso.captions import hertz
from bspm.plotting.torso.fields import value_colours
from gpu_kernels.wavelet.cwt import cwt
from gpu_kernels.wavelet.df import wavelet_df

DEFAULT_SECONDS = 4.0
MOST_COLUMNS = 1500


@style.styled
def plot_scalogram(
    source: Recording | DFMap,
    lead: str | int | None = None,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    stop: float | None = None,
    cmap: str | Colormap | None = None,
    width: str | float = "double",
) -> Figure:
    """One lead's wavelet transform, with the scale chosen and the activations found in it.

    Parameters
    ----------
    source : a recording, or a map, whose stored signals are used
    lead : a name or an index; by default a map's HDF lead, or a recording's first
    ax : draw only the scalogram, there; by default a figure adds the signal and the scale
    start, stop : the seconds to analyse and show; by default the first 4

    Returns
    -------
    matplotlib.figure.Figure

    References
    ----------
    Marques VG, Rodrigo M, Guillem MS, Salinet J. A wavelet-based method for non-invasive dominant
    frequency detection in atrial fibrillation.
    """
    signals, origin, part = signal_window(source, start, stop, DEFAULT_SECONDS)
    default = getattr(source, "hdf_lead", None) or 0
    index, fs = lead_index(default if lead is None else lead, source.names), source.fs
    signal, name = signals[index, part], source.names[index]
    used = source.parameters if isinstance(source, DFMap) and source.method == "wavelet" else {}
    scales = {key: used[key] for key in ("band", "n_scales") if key in used}
    found = wavelet_df(signal, fs, lowpass=used.get("lowpass", 30.0), **scales)
    if np.isnan(found.scale):
        raise InputError(f"Lead {name} is flat or has gaps here; choose another lead or time.")
    transform = cwt(signal, fs, **scales)
    times = origin + np.arange(part.start, part.stop) / fs
    beats = times[0] + found.activation_times[: found.n_activations]
    chosen = int(np.argmin(np.abs(transform.scales - found.scale)))
    rate, coefficients = transform.frequencies[chosen], transform.coefficients
    colours, label = value_colours(coefficients, cmap=cmap), "Coefficient (mV)"
    dots = style.Mark(ms=3.2, mec="white", mew=0.4)

    def draw_scalogram(on: Axes) -> None:
        every = slice(None, None, -(-len(times) // MOST_COLUMNS))
        shown = (times[every], transform.frequencies, coefficients[:, every])
        _draw_transform(on, *shown, colours)
        on.axhline(rate, color=style.INK, linewidth=0.6, linestyle=(0, (4, 2)))
        on.plot(beats, np.full(len(beats), rate), "o", mfc=style.INK, **dots)

    if ax is not None:
        draw_scalogram(ax)
        ax.set_xlabel("Time (s)")
        style.colour_bar(colours, label, ax)
        return style.figure_of(ax)

    sheet = Sheet(width)
    roomy = sheet.width > 5
    bar_room = style.colour_bar_inches(colours)
    wide = sheet.width - bar_room - (1.42 if roomy else 0.64)
    above, middle, below = (
        sheet.axes(0.62, top, wide, tall) for top, tall in ((0.25, 0.65), (1.2, 1.4), (2.9, 0.65))
    )
    draw_scalogram(middle)
    middle.set_title(
        "Wavelet transform; the most energetic scale is dashed" if roomy else "Wavelet transform"
    )
    for panel, trace, unit in (
        (above, signal, "Potential (mV)"),
        (below, coefficients[chosen], label),
    ):
        panel.plot(times, trace, color=style.INK, linewidth=0.7)
        panel.plot(beats, np.interp(beats, times, trace), "o", mfc=style.ACCENT, **dots)
        panel.set(ylabel=unit, xlim=middle.get_xlim(), ymargin=0.1)
        panel.yaxis.set_major_locator(MaxNLocator(3))
    for panel in (above, middle):
        panel.tick_params(labelbottom=False)
    above.set_title(f"Lead {style.lead_labels([name], 30)[0]}")
    outcome = f"{len(beats)} activations, DF {hertz(float(found.df))}"
    if roomy and np.isfinite(found.df):
        outcome += f" (cycle length {1000 / found.df:.0f} ms)"
    below.set(xlabel="Time (s)", title=f"{rate:.1f} Hz scale: {outcome}")
    if roomy:
        energy = (coefficients.astype(float) ** 2).sum(axis=1)
        side = sheet.axes(0.72 + wide, 1.2, 0.6, 1.4)
        _draw_energy(side, middle, transform.frequencies, energy / energy.max(), chosen)
    bar = sheet.axes(sheet.width - bar_room + 0.06, 1.2, 0.075, 1.4)
    style.colour_bar(colours, label, bar, cax=bar)
    return sheet.finish(3.95)


def signal_window(
    source: Recording | DFMap, start: float | None, stop: float | None, seconds: float
) -> tuple[np.ndarray, float, slice]:
    """The signals held, the time of their first sample, and the samples asked for."""
    if not isinstance(source, Recording | DFMap):
        raise InputError(f"A {type(source).__name__} holds no signals; give a recording or a map.")
    signals, origin = (
        (source.traces, source.trace_start) if isinstance(source, DFMap) else (source.signals, 0.0)
    )
    if not signals.size:
        raise InputError("This result was stored without traces; give the recording instead.")
    end = origin + signals.shape[1] / source.fs
    start = origin if start is None else start
    stop = min(end, start + seconds) if stop is None else stop
    if not origin - 0.005 <= start < stop <= end + 0.005:
        raise InputError(
            f"The signals held run from {origin:.2f} s to {end:.2f} s; "
            "give a start and a later stop between those."
        )
    span = max(start - origin, 0), min(stop, end) - origin
    return signals, origin, sample_range(*span, source.fs, signals.shape[1])


def _draw_transform(
    ax: Axes, times: np.ndarray, frequencies: np.ndarray, coefficients: np.ndarray, colours: Any
) -> None:
    # The scales are far apart at the top of a logarithmic axis, so rows are filled in between.
    rows = np.geomspace(frequencies.min(), frequencies.max(), 100)
    place = np.interp(-rows, -frequencies, np.arange(len(frequencies)))
    lower, weight = np.floor(place).astype(int), (place % 1)[:, None]
    picture = (1 - weight) * coefficients[lower] + weight * coefficients[np.ceil(place).astype(int)]
    ax.pcolormesh(times, rows, picture, cmap=colours.cmap, norm=colours.norm, rasterized=True)
    ax.set(yscale="log", ylabel="Pseudo-frequency (Hz)", ylim=(rows[0], rows[-1]))
    ticks = [
        t
        for t in (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100)
        if rows[0] - 1e-6 <= t <= rows[-1] + 1e-6
    ]
    ax.set_yticks(ticks)
    ax.yaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
    ax.set_xlim(times[0], 2 * times[-1] - times[-2])


def _draw_energy(
    ax: Axes, scalogram: Axes, frequencies: np.ndarray, energy: np.ndarray, chosen: int
) -> None:
    ax.fill_betweenx(frequencies, energy, color=style.PALETTE[0], alpha=0.18, linewidth=0)
    ax.plot(energy, frequencies)
    ax.plot(energy[chosen], frequencies[chosen], "o", color=style.INK, ms=3, clip_on=False)
    ax.set(yscale="log", ylim=scalogram.get_ylim(), xlim=(0, 1.1), xticks=[0, 1], yticks=[])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_xlabel("Energy\n(relative)")
