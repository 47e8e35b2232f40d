"""The unwrapped DF maps of one recording, with the signal and spectrum at each HDF site."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from bspm.map_result import DFMap
from geometry.cylinder import GRID_SHAPE, LEFT_COLUMN
from gpu_kernels.wavelet_df import wavelet_df
from gpu_kernels.welch import welch_df

TITLES = {"wavelet": "Wavelet", "welch": "Welch"}
ACCENT = "#d62728"


def plot_overview(maps: Sequence[DFMap]) -> Figure:
    """Maps side by side on one colour scale, each above its HDF site's signal and spectrum."""
    figure = Figure(figsize=(1 + 5 * len(maps), 6.5), layout="constrained")
    axes = figure.subplots(3, len(maps), squeeze=False, height_ratios=(2.2, 1, 1))
    scale = _colour_scale(maps)
    for result, (top, middle, bottom) in zip(maps, axes.T, strict=True):
        drawn = _draw_map(result, top, scale)
        _draw_signal(result, middle)
        _draw_spectrum(result, bottom)
    figure.colorbar(drawn, ax=axes[0], label="Dominant frequency (Hz)")
    return figure


def plot_map(result: DFMap, ax: Axes) -> Any:
    """The map alone, with its colour bar."""
    drawn = _draw_map(result, ax, _colour_scale([result]))
    ax.figure.colorbar(drawn, ax=ax, label="Dominant frequency (Hz)")
    return ax.figure


def _colour_scale(maps: Sequence[DFMap]) -> Normalize:
    values = np.concatenate([(m.lead_df if m.grid is None else m.grid).ravel() for m in maps])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (3.0, 12.0)
    # A map of one rate should look uniform, not have its rounding spread over the colours.
    return Normalize(min(low, high - 1), high)


def _draw_map(result: DFMap, ax: Axes, scale: Normalize) -> Any:
    ax.set_title(f"{TITLES[result.method]}: HDF {result.hdf:.2f} Hz")
    region = result.hdf_region
    if result.grid is None or region is None:
        ax.set(xlabel="Lead index", ylabel="DF (Hz)")
        return ax.scatter(range(len(result.names)), result.lead_df, c=result.lead_df, norm=scale)
    ax.set_facecolor("0.85")
    image = ax.imshow(result.grid, norm=scale, cmap="viridis", aspect="auto", origin="upper")
    ax.add_collection(LineCollection(_outline(region), colors=ACCENT, linewidths=1.3), False)
    if result.hdf_node is not None:
        ax.plot(*result.hdf_node[::-1], "+", color="black", scalex=False, scaley=False)
    quarters = LEFT_COLUMN + GRID_SHAPE[1] / 4 * np.arange(-2, 3)
    ax.set_xticks(quarters, ["right", "front", "left", "back", "right"])
    ax.set_yticks([0, GRID_SHAPE[0] - 1], ["top", "bottom"])
    return image


def _outline(region: np.ndarray) -> list[Any]:
    """The cell edges between the region and the rest; the seam is not an edge."""
    around = np.pad(np.pad(region, ((0, 0), (1, 1)), "wrap"), ((1, 1), (0, 0)))
    upright = np.argwhere(around[1:-1, 1:] != around[1:-1, :-1]) - 0.5
    level = np.argwhere(around[1:, 1:-1] != around[:-1, 1:-1]) - 0.5
    return [[(c, r), (c, r + 1)] for r, c in upright] + [[(c, r), (c + 1, r)] for r, c in level]


def _draw_signal(result: DFMap, ax: Axes) -> None:
    ax.set(xlabel="Time (s)", ylabel="Potential (mV)")
    signal = result.hdf_signal
    if signal is None:
        return
    times = np.arange(len(signal)) / result.fs
    beats = result.hdf_activations
    if beats is None:
        beats = wavelet_df(signal, result.fs).activation_times
    beats = beats[beats <= times[-1]]
    ax.plot(times, signal, color="0.2", linewidth=0.8)
    ax.plot(beats, np.interp(beats, times, signal), ".", color=ACCENT)
    ax.set_xlim(0, times[-1])
    ax.set_title("Signal at the HDF site, with wavelet activations", fontsize="medium")


def _draw_spectrum(result: DFMap, ax: Axes) -> None:
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (mV²/Hz)")
    if result.hdf_signal is None:
        return
    frequencies, power = result.frequencies, result.hdf_spectrum
    if frequencies is None or power is None:
        segment = min(2.7, len(result.hdf_signal) / result.fs)
        spectrum = welch_df(result.hdf_signal, result.fs, segment=segment)
        frequencies, power = spectrum.frequencies, spectrum.spectrum
    ax.plot(frequencies, power, color="0.2", linewidth=1)
    ax.axvline(result.hdf, color=ACCENT, linewidth=1, linestyle="--")
    ax.set_title("Its Welch spectrum, with the HDF", fontsize="medium")
