"""Box plots of a sweep's errors, one panel per factor."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bspm.core.errors import InputError
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.page.style import INK, METHOD_COLOURS, MUTED, PALETTE, plain, styled
from bspm.robustness.design import CLEAN, Condition
from bspm.robustness.text import REFERENCE_TITLES

if TYPE_CHECKING:
    from bspm.robustness.result import SweepResult

LEFT, GAP, HEADING, TALL = 0.55, 0.12, 0.26, 1.82  # inches
LONGEST_UPRIGHT = 5
_ERRORS = {
    "absolute": ("abs_error_hz", "Absolute HDF error (Hz)"),
    "relative": ("rel_error_pct", "Relative HDF error (%)"),
}
FACTOR_LABELS = {
    "white_snr_db": "White noise, SNR (dB)",
    "harmonic_snr_db": "Harmonic noise, SNR (dB)",
    "layout": "Leads",
}
_mean_marks = partial(Line2D, linestyle="", marker="D", ms=2.6, mew=0.5, mec=INK, mfc="white")


@styled
def plot_sweep(
    result: SweepResult, *, error: str = "absolute", width: str | float = "double"
) -> Figure:
    """The cases' "absolute" or "relative" errors: clean, and under each factor alone.

    A box spans the quartiles and its whiskers the 5th to the 95th percentile. The line is the
    median and the diamond the mean. Cases with no true HDF get a row of their own.
    """
    if error not in _ERRORS:
        raise InputError(f"error={error!r} is unknown; use 'absolute' or 'relative'.")
    column, label = _ERRORS[error]
    colours = _colours(result.parameters["methods"])
    references = list(dict.fromkeys(reference for reference, _, _ in result.scores))
    sheet, top = Sheet(width), 0.0
    for reference in references:
        errors = {
            (condition, method): np.array([getattr(case, column) for case in cases.values()])
            for (kind, condition, method), cases in result.scores.items()
            if kind == reference
        }
        panels = _panels(result, {condition for condition, _ in errors})
        shown = [
            errors[at, method] for panel in panels.values() for at in panel for method in colours
        ]
        values = np.concatenate([*shown, [1.0] * (error == "absolute")])
        highest = 1.05 * values[np.isfinite(values)].max(initial=0) or 1.0
        n_cases = len(next(iter(errors.values())))
        heading = f"{REFERENCE_TITLES[reference]} (n = {n_cases})"
        widths = [len(conditions) + 0.3 for conditions in panels.values()]
        unit = (sheet.width - LEFT - len(panels) * GAP) / sum(widths)
        left, below = LEFT, max(_tick_inches(panel.values()) for panel in panels.values())
        for (title, conditions), wide in zip(panels.items(), widths, strict=True):
            first = not title
            role = "boxes", title, *conditions.values()
            ax = sheet.axes(left, top + HEADING, wide * unit, TALL, role)
            _boxes(ax, conditions, colours, errors)
            if error == "absolute":
                ax.axhline(1, color=MUTED, linewidth=0.6, linestyle=":", zorder=0)
            ax.set(xlabel=title, ylabel=label * first, ylim=(-0.02 * highest, highest))
            if first:
                font = ax.set_title("").get_fontproperties()
                ax.text(0, 1.04, heading, transform=ax.transAxes, fontproperties=font)
            ax.tick_params(labelleft=first)
            sheet.pin_labels(ax, below, None if first else 0)
            left += wide * unit + GAP
        top += HEADING + TALL + below + 0.17
    figure = sheet.finish(top + 0.26)
    _legend(figure, colours, error == "absolute")
    return figure


def _tick_inches(ticks: Iterable[str]) -> float:
    """The room that they take below their axes; long ones are slanted."""
    longest = max(map(len, ticks))
    return 0.2 + 0.042 * longest * (longest > LONGEST_UPRIGHT)


def _colours(methods: list[str]) -> dict[str, str]:
    spare = [c for c in PALETTE if c not in {METHOD_COLOURS.get(method) for method in methods}]
    others = [method for method in methods if method not in METHOD_COLOURS]
    own = {method: spare[index % len(spare)] for index, method in enumerate(others)}
    return {method: {**METHOD_COLOURS, **own}[method] for method in methods}


def _panels(result: SweepResult, present: set[Condition]) -> dict[str, dict[Condition, str]]:
    """By axis label, the conditions of each panel with their tick labels."""
    panels = {"": {CLEAN: "clean"}}
    for factor, levels in result.design.levels().items():
        ticks = {Condition(**{factor: level}): level_tick(level) for level in levels}
        ticks = {condition: tick for condition, tick in ticks.items() if condition in present}
        if ticks.keys() - {CLEAN}:
            panels[FACTOR_LABELS[factor]] = ticks
    return panels


def level_tick(level: str | float) -> str:
    return plain(level) if isinstance(level, str) else "none" if level == math.inf else f"{level:g}"


def _boxes(
    ax: Axes,
    conditions: Mapping[Condition, str],
    colours: Mapping[str, str],
    errors: Mapping[tuple[Condition, str], np.ndarray],
) -> None:
    step = 0.76 / len(colours)
    for slot, (method, colour) in enumerate(colours.items()):
        samples = [errors[condition, method] for condition in conditions]
        places = np.arange(len(samples)) + (slot - (len(colours) - 1) / 2) * step
        _one_method(ax, [sample[np.isfinite(sample)] for sample in samples], places, step, colour)
    ticks = list(conditions.values())
    ax.set_xticks(range(len(ticks)), ticks)
    if max(map(len, ticks)) > LONGEST_UPRIGHT:
        ax.set_xticklabels(ticks, rotation=40, ha="right", rotation_mode="anchor")
    ax.set_xlim(-0.6, len(ticks) - 0.4)


def _one_method(
    ax: Axes, samples: list[np.ndarray], places: np.ndarray, step: float, colour: str
) -> None:
    """Five artists for all its boxes, where `Axes.bxp` would make eight for each."""
    samples = [sample if sample.size else np.array([math.nan]) for sample in samples]
    marks = np.array([np.percentile(sample, [5, 25, 50, 75, 95]) for sample in samples])
    gapped = np.column_stack([marks, np.full(len(marks), math.nan)])

    def points(across: list[float], levels: list[int]) -> np.ndarray:
        """``(boxes, points, 2)``, from shares of a box's half width and columns of ``gapped``."""
        return np.stack([places[:, None] + 0.4 * step * np.array(across), gapped[:, levels]], 2)

    boxes = points([-1, 1, 1, -1], [1, 1, 3, 3])[np.isfinite(marks[:, 0])]
    fill = to_rgba(colour, 0.35)
    ax.add_collection(PolyCollection(list(boxes), facecolor=fill, edgecolor=colour, linewidth=0.7))
    whiskers = points([0, 0, 0, -0.5, 0.5, 0] * 2, [1, 0, 5, 0, 0, 5, 3, 4, 5, 4, 4, 5])
    ax.plot(*whiskers.reshape(-1, 2).T, color=colour, linewidth=0.7)
    medians = points([-1, 1, 0], [2, 2, 5]).reshape(-1, 2)
    ax.plot(*medians.T, color=colour, linewidth=1.4, solid_capstyle="butt")
    ax.add_line(_mean_marks(places, [sample.mean() for sample in samples]))
    beyond = [s[(s < low) | (s > high)] for s, (low, *_, high) in zip(samples, marks, strict=True)]
    at = places.repeat(list(map(len, beyond)))
    ax.plot(at, np.concatenate(beyond), ".", markersize=2.5, mew=0, color=colour)


def _legend(figure: Figure, colours: Mapping[str, str], with_tolerance: bool) -> None:
    handles: list[Any] = [
        Patch(facecolor=to_rgba(colour, 0.35), edgecolor=colour) for colour in colours.values()
    ]
    handles.append(_mean_marks([], []))
    labels = [*map(plain, colours), "mean"]
    if with_tolerance:
        handles.append(Line2D([], [], color=MUTED, linewidth=0.6, linestyle=":"))
        labels.append("1 Hz")
    figure.legend(handles, labels, loc="lower center", ncols=min(len(labels), 7))
