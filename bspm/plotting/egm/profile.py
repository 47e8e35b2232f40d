"""The figures of a spectral profile: one lead through time, and a torso's maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from bspm.egm.profile import SpectralProfile
from bspm.plotting.egm.parts import BLUE, Shown, draw_trace, is_wide, lead_figure
from bspm.plotting.page import style
from bspm.plotting.torso.torso2d import plot_values
from gpu_kernels.egm.log_spectra import RATE
from gpu_kernels.egm.profile import HARMONICS
from gpu_kernels.primitives import to_host

TICKS_HZ = (3, 4, 6, 8, 12, 16, 24)


@lead_figure
def plot_profile(result: SpectralProfile, shown: Shown) -> Figure:
    """The signal before and after preprocessing, its spectra, the profile and the four trends."""
    rate, decay = float(shown.of(result.mean_frequency)), float(shown.of(result.decay))
    found = f"{rate:.2f} Hz, harmonic decay {decay:.2f}" if np.isfinite(rate) else "no rate"
    wide = is_wide(shown.width)
    figure = shown.figure(found, 4.6 if wide else 8.8)
    grid: Any = figure.add_gridspec(*((1, 2) if wide else (2, 1)))
    heights = [1, 1.8] if shown.signal is None else [1, 1, 2.2]
    *traces, spectra = grid[0].subgridspec(len(heights), 1, height_ratios=heights).subplots()
    if shown.signal is not None:
        draw_trace(traces[0], shown.signal, shown.fs, "Signal (mV)")
    draw_trace(traces[-1], shown.of(result.preprocessed, 1), RATE, "At 50 Hz (mV)", colour=BLUE)
    traces[-1].set_xlabel("Time (s)")
    _draw_spectra(spectra, result, shown)
    profile, *trends = grid[1].subgridspec(5, 1, height_ratios=[1.7, 1, 1, 1, 1]).subplots()
    _draw_profile(profile, result.ratios, shown.of(result.profile, 1), decay)
    _draw_trends(trends, result, shown)
    return figure


def _time_span(result: SpectralProfile) -> tuple[float, float]:
    half = result.parameters["step"] / 2
    return result.times[0] - half, result.times[-1] + half


def _draw_spectra(ax: Axes, result: SpectralProfile, shown: Shown) -> None:
    axis = result.frequencies
    half = np.sqrt(axis[1] / axis[0])
    times = np.linspace(*_time_span(result), len(result.times) + 1)
    spectra = shown.of(result.spectra, 2).T
    edges = np.r_[axis / half, axis[-1] * half]
    ax.pcolormesh(times, edges, spectra, cmap=style.SEQUENTIAL, rasterized=True)
    size = float(np.clip(16 / np.sqrt(len(result.times)), 1, 3))
    ax.plot(result.times, shown.of(result.frequency, 1), "o", ms=size, color=style.ACCENT, mew=0)
    ax.set(yscale="log", xlabel="Time (s)", ylabel="Frequency (Hz)")
    ax.set_yticks(TICKS_HZ, [str(tick) for tick in TICKS_HZ])
    ax.yaxis.set_minor_locator(NullLocator())


def _draw_profile(ax: Axes, ratios: np.ndarray, profile: np.ndarray, decay: float) -> None:
    top = np.interp(1, ratios, profile)
    if top > 0:
        ax.plot(ratios, np.where(profile > 0, profile / top, np.nan), color=BLUE, label="Profile")
    if np.isfinite(decay):
        numbers = np.linspace(1, HARMONICS, 40)
        ax.plot(numbers, np.exp(-decay * (numbers - 1)), ":", color=style.ACCENT, label="Decay")
        ax.legend(loc="upper right")
    ax.set(xlim=(0.5, HARMONICS + 0.5), xticks=range(1, HARMONICS + 1), ylim=(0, None))
    ax.set(xlabel="Frequency over the fundamental", ylabel="Magnitude")


def _draw_trends(axes: list[Axes], result: SpectralProfile, shown: Shown) -> None:
    trends = {
        "Rate (Hz)": result.frequency,
        "Amplitude\n(mV)": result.amplitude,
        "Decay": result.decay_trend,
        "Quality": result.quality,
    }
    for ax, (label, trend) in zip(axes, trends.items(), strict=True):
        values = shown.of(trend, 1)
        ax.plot(result.times, values, ".-", color=BLUE, ms=2, linewidth=0.6)
        # Without a floor under the range, rounding would fill the panel.
        if np.isfinite(values).any():
            ax.update_datalim([(result.times[0], s * np.nanmean(values)) for s in (0.9, 1.1)])
        ax.set(xlim=_time_span(result), ylabel=label)
        ax.tick_params(labelbottom=ax is axes[-1])
    axes[-1].axhline(result.parameters["min_quality"], color=style.MUTED, linewidth=0.5, ls=":")
    axes[-1].set_xlabel("Time (s)")


@style.styled
def plot_profile_maps(
    result: SpectralProfile, positions: ArrayLike, *, width: str | float = "double"
) -> Figure:
    """Each lead's mean frequency and harmonic decay on the unwrapped torso."""
    wide = is_wide(width)
    figure = style.new_figure(width, 2.2 if wide else 4.2)
    first, second = figure.subplots(*((1, 2) if wide else (2, 1)))
    rates, decay = result.mean_frequency, to_host(result.decay)
    plot_values(rates, positions, first, label="Hz", title="Frequency", interpolation="nearest")
    plot_values(decay, positions, second, label="γ", title="Harmonic decay", cmap="cividis")
    return figure
