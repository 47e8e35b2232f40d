"""All of a recording's electrograms at a glance, and the surface against the atria."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.cohort import PAIRS
from bspm.egm.options import METHODS
from bspm.plotting import style
from bspm.plotting.egm_parts import BLUE, is_wide, titled_figure

if TYPE_CHECKING:
    from bspm.egm.cohort import SurfaceAgreement

MOST_TRACES = 24
_LABELS = ("DF", "Characteristic", "Profile", "Complexes", "Cycles")
_LOOKS = dict(zip(METHODS, zip(_LABELS, "osD^v", style.PALETTE, strict=False), strict=True))
_AXES = {
    "surface_rate": "Surface rate (Hz)",
    "surface_decay": "Surface decay",
    "atrial_mean": "Mean atrial rate (Hz)",
    "atrial_highest": "Highest atrial rate (Hz)",
    "atrial_dispersion": "Atrial dispersion (Hz)",
}


@style.styled
def plot_analysis(analysis: ElectrogramAnalysis, *, width: str | float = "double") -> Figure:
    """Each lead's trace beside every method's rate; for a torso, the profile's maps."""
    if analysis.positions is not None and np.isfinite(analysis.rates()["profile"]).any():
        return analysis.results["profile"].plot_maps(analysis.positions, width=width)
    count, summary = len(analysis.names), analysis.summary()
    few = count <= MOST_TRACES
    figure = titled_figure(_headline(summary), width, 1.4 + 0.36 * count if few else 5)
    if few:
        traces, ax = figure.subplots(1, 2, sharey=True, width_ratios=[1.5, 1])
        _draw_traces(traces, analysis)
    else:
        ax = figure.add_subplot(ylabel="Lead index")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    _draw_rates(ax, analysis, 3.5 if few else 2)
    if np.isfinite(rate := summary.get("surface", {}).get("rate", np.nan)):
        name = style.plain(analysis.surface_lead)
        ax.axvline(rate, color=style.INK, linewidth=0.7, linestyle="--", label=name, zorder=0)
    ax.set(ylim=(count - 0.4, -0.6), xlabel="Rate (Hz)")
    columns = 7 if is_wide(width) else 3
    figure.legend(loc="outside lower center", ncols=columns, columnspacing=1, handletextpad=0.3)
    return figure


def _headline(summary: dict[str, Any]) -> str:
    parts = []
    if summary.get("hdf_lead") is not None:
        parts.append(f"HDF {summary['hdf']:.2f} Hz at {style.plain(summary['hdf_lead'])}")
    if np.isfinite(summary.get("rates", {}).get("mean", np.nan)):
        parts.append(f"mean rate {summary['rates']['mean']:.2f} Hz")
    text = ", ".join(parts) or "Rates by lead"
    return text[0].upper() + text[1:]


def _draw_traces(ax: Axes, analysis: ElectrogramAnalysis) -> None:
    times = np.arange(analysis.excerpt.shape[1]) / analysis.fs
    for row, signal in enumerate(analysis.excerpt):
        centred = signal - np.median(signal)
        if (size := np.abs(centred).max()) > 0:
            ax.plot(times, row - 0.48 * centred / size, color=style.INK, linewidth=0.4)
    names = [style.plain(name if len(name) <= 12 else name[:11] + "…") for name in analysis.names]
    ax.set_yticks(range(len(names)), names)
    ax.set(xlim=(0, times[-1]), xlabel="Time (s); each lead on its own scale")


def _draw_rates(ax: Axes, analysis: ElectrogramAnalysis, size: float) -> None:
    rates, harmonics = analysis.rates(), analysis.harmonics()
    flagged = []
    for place, (method, values) in enumerate(rates.items()):
        label, marker, colour = _LOOKS[method]
        rows = np.arange(len(values)) + 0.13 * (place - (len(rates) - 1) / 2)
        ax.plot(values, rows, marker, ms=size, mew=0, color=colour, label=label)
        flagged += list(zip(values[harmonics[method]], rows[harmonics[method]], strict=True))
    if flagged:
        ring: dict[str, Any] = {"ms": 2.2 * size, "mfc": "none", "mec": style.ACCENT, "mew": 0.7}
        ax.plot(*np.transpose(flagged), "o", label="Harmonic", **ring)
    for row in np.arange(0.5, min(len(analysis.names), MOST_TRACES + 1) - 1):
        ax.axhline(row, color=style.FAINT, linewidth=0.4, visible=size > 2)
    low, high = ax.get_xlim()
    ax.set_xlim(min(low, 3) if low > 0 else 3, max(high, 9))


@style.styled
def plot_agreement(result: SurfaceAgreement, *, width: str | float = "double") -> Figure:
    """Each correlation's points; two rates also get the line on which they are equal."""
    wide = is_wide(width)
    figure = style.new_figure(width, 2 if wide else 3.6)
    axes = figure.subplots(*((1, 4) if wide else (2, 2))).ravel()
    for ax, (name, (x, y)) in zip(axes, PAIRS.items(), strict=True):
        ax.plot(result.values[x], result.values[y], "o", color=BLUE, ms=3.5)
        if name in ("mean", "highest") and result.n[name]:
            middle = float(np.nanmean(result.values[x]))
            ax.axline((middle, middle), slope=1, color=style.MUTED, linewidth=0.5)
        r = f"r = {result.r[name]:.2f}, " if np.isfinite(result.r[name]) else ""
        ax.set(xlabel=_AXES[x], ylabel=_AXES[y], title=f"{r}n = {result.n[name]}")
    return figure
