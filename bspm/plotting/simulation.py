"""A simulated case: the atria beside the torso."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from bspm.forward.atria import CENTRE
from bspm.methods.df.mapping import df_map
from bspm.plotting.maps.overview import plot_map
from bspm.plotting.page import style
from bspm.plotting.torso.solids import Solid, rotation
from bspm.simulation.case import episode_text
from geometry.atria import CHAMBERS
from geometry.triangles import vertex_normals

if TYPE_CHECKING:
    from bspm.simulation import SimulatedCase

TRACE_SECONDS = 4.0
_RING = style.Mark(ls="", marker="o", ms=6, mfc="none", mec="#19d3f3", mew=1.2)
_SIDES = (("right", "left"), ("front", "back"), ("feet", "head"))


@style.styled
def plot_case(case: SimulatedCase, method: str = "wavelet") -> Figure:
    """Atrial voltage, electrogram DF and activation rate beside the torso's DF map.

    ``method`` is that of `bspm.df_map`. The map is of the atria's part of the signals.
    """
    recording = case.recording
    if case.atrial_signals is not None:
        recording = recording.replace(signals=case.atrial_signals)
    torso = df_map(recording, method)
    # The scale reaches an estimate that is too high, but not so far as to flatten the atria.
    highest = np.clip(np.nan_to_num(torso.hdf), case.true_hdf + 0.5, 1.5 * case.true_hdf)
    limits = float(np.floor(np.nanpercentile(case.atrial_rate, 2))), float(np.ceil(highest))
    rates = ScalarMappable(Normalize(*limits), style.SEQUENTIAL)
    volts = ScalarMappable(Normalize(-80, 20), "magma")

    figure = style.new_figure("double", 4.9)
    at = "at" if case.drivers.size == 1 else "with an HDF of"
    truth = f"{episode_text(case.summary())} {at} {case.true_hdf:.2f} Hz"
    figure.suptitle(f"Seed {case.parameters['seed']}: {truth}")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(1.55, 1)).flat
    left, right = top.subfigures(1, 2, squeeze=False, width_ratios=(1.4, 1)).flat
    walls = left.subplots(2, 3)
    nearest = KDTree(case.egm_positions).query(case.atria.vertices)[1]
    columns = {
        "Voltage at the end": (case.voltage_snapshot.astype(float), volts),
        "Electrogram DF": (case.egm_df[nearest], rates),
        "Activation rate": (case.atrial_rate, rates),
    }
    fastest = case.atria.vertices[np.nanargmax(case.atrial_rate)]
    focus = case.driver_site if case.drivers.size else fastest
    site = KDTree(case.atria.vertices).query(focus)[1]
    facing = vertex_normals(case.atria)[site]
    for row, toward in zip(walls, (facing, -facing), strict=True):
        for ax, (values, colours) in zip(row, columns.values(), strict=True):
            _draw_wall(ax, case, values, colours, toward)
        _name_chambers(row[0], case, toward)
        axis = int(np.abs(toward).argmax())
        row[0].set_ylabel(f"From the {_SIDES[axis][int(toward[axis] > 0)]}")
    for ax, title in zip(walls[0], columns, strict=True):
        ax.set_title(title)
        ax.plot(*case.driver_site @ rotation(facing)[:, :2], label="driver", **_RING)
    if case.second_site is not None:
        second = KDTree(case.atria.vertices).query(case.second_site)[1]
        behind = int(vertex_normals(case.atria)[second] @ facing < 0)
        for ax in walls[behind]:
            ax.plot(*case.second_site @ rotation(-facing if behind else facing)[:, :2], **_RING)
    if case.drivers.size:
        walls[0, -1].legend(
            loc="upper left", bbox_to_anchor=(0.1, 0.03), handletextpad=0, borderpad=0
        ).set_in_layout(False)
    style.colour_bar(volts, "Membrane (mV)", walls[:, 0], location="bottom", aspect=12)
    style.colour_bar(
        rates, "Frequency (Hz)", walls[:, 1:].ravel(), location="bottom", aspect=25, extend="both"
    )

    title = f"Torso, {method}: HDF {torso.hdf:.2f} Hz"
    plot_map(torso, right.subplots(), title=title, limits=limits, electrodes=False)
    _draw_traces(bottom.subplots(3, 1, sharex=True), case, focus, torso.hdf_lead or 0)
    return figure


def _draw_wall(
    ax: Axes, case: SimulatedCase, values: np.ndarray, colours: ScalarMappable, toward: np.ndarray
) -> None:
    wall = Solid(ax, case.atria, rotation(toward))
    wall.paint(np.where(np.isnan(values)[:, None], 0.8, colours.to_rgba(values)[:, :3]))
    ax.update_datalim(wall.points[:, :2])
    ax.set(aspect="equal", xticks=[], yticks=[], frame_on=False, xmargin=0.01, ymargin=0.01)
    ax.autoscale_view()


def _name_chambers(ax: Axes, case: SimulatedCase, toward: np.ndarray) -> None:
    """Put LA and RA under the generic chambers, unless one hides the other."""
    if case.driver_chamber == "unknown":
        return
    centres = np.array([CHAMBERS[side][0] for side in ("left", "right")])
    across = (centres - CENTRE + case.atria.vertices.mean(axis=0)) @ rotation(toward)[:, 0]
    if np.ptp(across) > 20:
        for x, name in zip(across, ("LA", "RA"), strict=True):
            ax.text(x, 0, name, transform=ax.get_xaxis_transform(), ha="center", va="top")


def _draw_traces(axes: np.ndarray, case: SimulatedCase, focus: np.ndarray, lead: int) -> None:
    recording = case.recording
    times = np.arange(min(recording.n_samples, round(TRACE_SECONDS * recording.fs))) / recording.fs
    reach = np.linalg.norm(case.egm_positions - focus, axis=1)
    near, far = np.abs(reach - 11).argmin(), reach.argmax()
    place = "at the driver" if case.drivers.size else "of fast tissue"
    traces = {
        f"Electrogram\n{place}": case.electrograms[near],
        "Farthest\nelectrogram": case.electrograms[far],
        f"Torso\nlead {style.plain(recording.names[lead])}": recording.signals[lead],
    }
    for ax, colour, (name, trace) in zip(axes, style.PALETTE, traces.items(), strict=False):
        ax.plot(times, trace[: len(times)], color=colour, linewidth=0.7)
        ax.set(xmargin=0, ylabel="mV")
        ax.locator_params(axis="y", nbins=2)
        ax.text(1.01, 0.5, name, transform=ax.transAxes, va="center")
    axes[-1].set_xlabel("Time (s)")
    axes[-1].figure.align_ylabels(axes)
