"""The figures of an electrogram's dominant and characteristic frequencies."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.core.errors import InputError, collected_warnings
from bspm.egm.characteristic import CharacteristicFrequencies
from bspm.egm.dominant import DominantFrequency, dominant_frequency
from bspm.plotting.egm.parts import BLUE, SHOWN_SECONDS, Shown, draw_trace, is_wide, lead_figure
from bspm.plotting.page import style
from gpu_kernels.egm import envelope, teager
from gpu_kernels.egm.evidence import TOOTH_HALF_WIDTH
from gpu_kernels.egm.harmonic_search import HIGHEST_HARMONIC_HZ


@lead_figure
def plot_dominant(result: DominantFrequency, shown: Shown) -> Figure:
    """The signal, its envelope, and the periodogram with the bands that the OI counts."""
    df, rate, oi = (float(shown.of(values)) for values in (result.df, result.rate, result.oi))
    harmonic = f", a harmonic of {rate:.2f} Hz" if rate < df else ""
    found = f"DF {df:.2f} Hz{harmonic}, OI {oi:.2f}" if np.isfinite(df) else "no DF"
    label = "Envelope (mV)" if result.parameters["kind"] == "bipolar" else "At 100 Hz (mV)"
    slow = (shown.of(result.envelope, 1), envelope.ENVELOPE_RATE, label)
    figure, ax = _traces_and_spectrum(found, shown, [slow])
    power = shown.of(result.spectrum, 1)
    _draw_spectrum(ax, result.frequencies, power, result.parameters["band"], "Power (mV²/Hz)")
    if np.isfinite(df):
        _shade_multiples(ax, result.frequencies, power, rate, 20, BLUE, "Counted in the OI")
        top = np.interp(df, result.frequencies, power)
        ax.plot(df, top, "o", color=style.ACCENT, label="DF")
        ax.legend(loc="upper right")
    return figure


@lead_figure
def plot_characteristic(result: CharacteristicFrequencies, shown: Shown) -> Figure:
    """The signal, the common envelope over Teager's, and each frequency's harmonics."""
    columns = [shown.of(v, 1) for v in (result.frequencies, result.oi, result.edi)]
    rows = [row for row in zip(*columns, strict=True) if np.isfinite(row[0])]
    found = f"{len(rows) or 'no'} characteristic frequenc{'ies' if len(rows) > 1 else 'y'}"
    if shown.of(result.harmonic):
        found += "; CF1 is a harmonic"
    slow = (shown.of(result.envelope, 1), teager.ENVELOPE_RATE, "Teager (mV²)")
    traces = [*_common_envelope(shown), slow]
    figure, ax = _traces_and_spectrum(found, shown, traces)
    axis, spectrum = result.spectrum_frequencies, shown.of(result.spectrum, 1)
    _draw_spectrum(ax, axis, spectrum, result.parameters["band"], "Magnitude (mV²)")
    for rank, (rate, oi, edi) in enumerate(rows):
        colour = style.PALETTE[rank % len(style.PALETTE)]
        label = f"CF{rank + 1} {rate:.2f} Hz, OI {oi:.2f}, EDI {edi:.2f}"
        _shade_multiples(ax, axis, spectrum, rate, HIGHEST_HARMONIC_HZ, colour, label)
        ax.plot(rate, shown.of(result.magnitudes, 1)[rank], "o", color=colour)
    if rows:
        ax.set_ylim(top=ax.get_ylim()[1] * (1 + 0.1 * len(rows)))
        ax.legend(loc="upper right")
    return figure


def _common_envelope(shown: Shown) -> list[tuple[np.ndarray, float, str]]:
    """Botteron and Smith's, which Nguyen et al. set theirs against; none without a signal."""
    if shown.signal is None:
        return []
    part = shown.signal[: round(SHOWN_SECONDS * shown.fs)]
    try:
        with collected_warnings():
            found = dominant_frequency(part, shown.fs, segment=1)
    except InputError:
        return []
    return [(found.envelope, envelope.ENVELOPE_RATE, "Rectified (mV)")]


def _traces_and_spectrum(
    found: str, shown: Shown, slow: list[tuple[np.ndarray, float, str]]
) -> tuple[Figure, Axes]:
    traces = slow if shown.signal is None else [(shown.signal, shown.fs, "Signal (mV)"), *slow]
    wide = is_wide(shown.width)
    figure = shown.figure(found, (2.8 if wide else 4.8) + 0.5 * (len(traces) > 2))
    grid = figure.add_gridspec(*((1, 2) if wide else (2, 1)))
    axes = grid[0].subgridspec(len(traces), 1).subplots(sharex=True, squeeze=False)[:, 0]
    for ax, trace in zip(axes, traces, strict=True):
        draw_trace(ax, *trace, colour=BLUE if ax is axes[-1] else style.INK)
    axes[-1].set_xlabel("Time (s)")
    return figure, figure.add_subplot(grid[1])


def _draw_spectrum(
    ax: Axes, axis: np.ndarray, values: np.ndarray, band: tuple[float, float], label: str
) -> None:
    ax.axvspan(*band, color=style.FAINT, alpha=0.4, linewidth=0)
    ax.plot(axis, values, color=style.INK, linewidth=0.7)
    ax.set(xlim=(0, axis[-1]), xlabel="Frequency (Hz); grey is the band searched", ylabel=label)
    # The envelope's slow changes can tower over every rate.
    top = values[axis >= min(band[0], 3)].max()
    ax.set_ylim(0, 1.2 * top if top > 0 else 1)


def _shade_multiples(
    ax: Axes, axis: np.ndarray, values: np.ndarray, rate: float, top: float, colour: str, label: str
) -> None:
    for number in range(1, max(1, int(top / rate)) + 1):
        near = number * rate + np.linspace(-TOOTH_HALF_WIDTH, TOOTH_HALF_WIDTH, 41)
        heights, name = np.interp(near, axis, values), label * (number == 1)
        ax.fill_between(near, heights, label=name, color=colour, alpha=0.55, linewidth=0)
