"""The figures of an electrogram's signal complexes and cycle lengths."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.egm import complexes, cycles
from bspm.egm.cycle_comparisons import CycleComparison, autocorrelation
from bspm.plotting.egm.parts import (
    BLUE,
    SHOWN_SECONDS,
    Shown,
    draw_trace,
    lead_figure,
    legend_above,
    titled_figure,
)
from bspm.plotting.page import style

COMPLEX_SECONDS = 2.0
MAP_SECONDS = 2.0
LENGTH_LABEL = "Cycle length (ms)"


@lead_figure
def plot_complexes(
    result: complexes.SignalComplexes, shown: Shown, seconds: float = COMPLEX_SECONDS
) -> Figure:
    """The first ``seconds`` of the signal, denoised signal and detail, with the complexes."""
    count, length, active = (
        shown.of(values) for values in (result.count, result.width_ms, result.active_fraction)
    )
    found = f"{count} complexes of {length:.0f} ms, active {active:.0%}" if count else "no complex"
    traces = _stages(result, shown)
    rows = max(1, len(traces))
    figure = shown.figure(found, 0.8 + 0.95 * rows)
    axes = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    for ax, trace in zip(axes, traces, strict=False):
        draw_trace(ax, *trace, seconds)
    seconds = min(seconds, result.duration, *(len(values) / fs for values, fs, _ in traces))
    starts, ends = shown.of(result.starts, 1), shown.of(result.ends, 1)
    starts, ends = starts[starts < seconds], ends[starts < seconds]
    for ax in axes:
        spans = list(zip(starts, ends - starts, strict=True))
        full_height = ax.get_xaxis_transform()
        ax.broken_barh(spans, (0, 1), transform=full_height, color=BLUE, alpha=0.18, lw=0.3)
    for times, colour, label in ((starts, style.PALETTE[2], "Start"), (ends, style.ACCENT, "End")):
        axes[-1].plot(times, np.zeros(len(times)), "o", ms=3, mfc="none", mec=colour, label=label)
    axes[-1].set(xlim=(0, seconds), xlabel="Time (s)")
    if not traces:
        axes[-1].set_yticks([])
    legend_above(axes[-1], 2)
    return figure


def _stages(result: complexes.SignalComplexes, shown: Shown) -> list[tuple[np.ndarray, float, str]]:
    traces = [] if shown.signal is None else [(shown.signal, shown.fs, "Signal (mV)")]
    if result.denoised is not None:
        denoised, detail = shown.of(result.denoised, 1), shown.of(result.detail, 1)
    elif shown.signal is not None:
        again = complexes.signal_complexes(shown.signal, keep_stages=True, **result.parameters)
        denoised, detail = np.asarray(again.denoised), np.asarray(again.detail)
    else:
        return traces
    level = f"Level-{result.parameters['level']} detail"
    if result.parameters.get("above_noise"):
        level = "Over threshold"
    return [*traces, (denoised, complexes.RATE, "Denoised (mV)"), (detail, complexes.RATE, level)]


@lead_figure
def plot_cycles(result: cycles.CycleLengths, shown: Shown) -> Figure:
    """The tracking map and histogram; given signals, also the transform and autocorrelation."""
    modes = shown.of(result.dominant_ms, 1)
    modes = modes[np.isfinite(modes)]
    found = f"cycle length {', '.join(f'{mode:.0f}' for mode in modes)} ms"
    found += f"; peaks {shown.of(result.peak_width_ms):.0f} ms wide"
    if shown.of(result.out_of_range):
        found = f"the rhythm, {shown.of(result.rhythm_ms):.0f} ms, is outside the range"
    elif not modes.size:
        found = "no dominant cycle length"
    heights = [1.6] if shown.signal is None else [0.7, 1.4, 1.6]
    figure = shown.figure(found, 0.7 + 1.15 * sum(heights))
    axes = figure.subplots(
        len(heights), 2, squeeze=False, width_ratios=[3.2, 1], height_ratios=heights
    )
    _draw_tracking(axes[-1], result, shown, modes)
    if shown.signal is not None:
        _draw_transform(axes[:2], result, shown.signal, shown.fs)
    for left, right in axes[-2:]:
        right.set_ylim(left.get_ylim())
        right.tick_params(labelleft=False)
    return figure


def _draw_map(ax: Axes, values: np.ndarray, span: Any, lengths: np.ndarray, title: str) -> None:
    extent = (*span, lengths[0] - 0.5, lengths[-1] + 0.5)
    ax.imshow(values, extent=extent, origin="lower", aspect="auto", cmap=style.SEQUENTIAL)
    ax.set(xlabel="Time (s)", ylabel=LENGTH_LABEL, title=title)


def _scaled(curves: np.ndarray) -> np.ndarray:
    """Each curve from 0 to 1."""
    above = curves - curves.min(axis=-1, keepdims=True)
    return above / np.maximum(above.max(axis=-1, keepdims=True), 1e-30)


def _draw_tracking(axes: Any, result: cycles.CycleLengths, shown: Shown, modes: np.ndarray) -> None:
    (left, right), lengths, half = axes, result.lengths_ms, result.parameters["step"] / 2
    span = (result.times[0] - half, result.times[-1] + half)
    curves = _scaled(shown.of(result.curves, 2))
    _draw_map(left, curves.T, span, lengths, "M(N) in each window, and its peaks")
    windows, at = np.nonzero(shown.of(result.peaks, 2))
    size = float(np.clip(20 / np.sqrt(len(result.times)), 1, 3))
    left.plot(result.times[windows], lengths[at], "o", ms=size, color=style.ACCENT, mew=0)
    right.barh(lengths, shown.of(result.histogram, 1), height=1, color=BLUE)
    for mode in modes:
        right.axhline(mode, color=style.ACCENT, linewidth=0.5, linestyle=":")
    right.set(xlabel="Windows", title="Histogram")


def _draw_transform(axes: Any, result: cycles.CycleLengths, signal: np.ndarray, fs: float) -> None:
    (trace, corner), (left, right) = axes
    corner.remove()
    lengths, settings = result.lengths_ms, result.parameters
    signal = signal[: round(SHOWN_SECONDS * fs)]
    searched = {"range_ms": settings["range_ms"]}
    pairs = cycles.cycle_length_map(signal, fs, sigma_ms=settings["sigma_ms"], **searched)
    seconds = min(MAP_SECONDS, len(signal) / fs)
    pairs = pairs[:, : round(1e3 * seconds)]
    draw_trace(trace, signal, fs, "Signal (mV)", seconds)
    trace.tick_params(labelbottom=False)
    _draw_map(left, pairs, (0, seconds), lengths, "The transform")
    part = signal[: round(seconds * fs)]
    if len(part) / fs >= 2 * lengths[-1] / 1e3:
        curve = autocorrelation(part, fs, **searched).curve
        right.plot(curve, lengths, color=style.MUTED, linewidth=0.6, label="Autocorr.")
    right.plot(_scaled(pairs.max(axis=1)), lengths, color=BLUE, label="M(N)")
    right.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, handlelength=1)


@style.styled
def plot_cycle_comparison(result: CycleComparison, *, width: str | float = "single") -> Figure:
    """The found cycle lengths in grey under the reference's outline."""
    title = f"χ²({result.dof}) = {result.statistic:.1f}, p = {result.p_value:.2g}"
    figure = titled_figure(title if result.dof else "Too few bins for a χ² test", width, 2.3)
    ax = figure.add_subplot()
    edges: Any = np.arange(result.edges_ms[0] - 2.5, result.edges_ms[-1] + 5, 5)
    ax.hist(result.found_ms, edges, density=True, color=style.MUTED, alpha=0.5, label="Found")
    lengths = result.reference_ms
    ax.hist(lengths, edges, density=True, histtype="step", color=style.INK, label="Reference")
    ax.set(xlabel=LENGTH_LABEL, ylabel="Share per ms")
    legend_above(ax, 2)
    return figure
