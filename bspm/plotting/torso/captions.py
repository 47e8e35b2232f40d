"""The words around a DF map: the verdict, its title, and the key to its marks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bspm.methods.catalogue import METHODS
from bspm.methods.description import hertz, offered_hdf
from bspm.methods.df.result import DFMap
from bspm.plotting.page import style
from bspm.plotting.page.sheet import MARGIN, Sheet, add_unchanging
from bspm.plotting.torso import judged
from bspm.plotting.torso.fields import shown_values
from bspm.plotting.torso.torso2d import LEFT_OUT_MARK, RATE_MARK, hatch_as_doubted, site_mark

SITE_NAMES = {False: "HDF site", True: "Clearest lead"}


def recording_facts(result: Any) -> list[str]:
    fs = result.parameters.get("input_fs", result.fs)
    seconds = result.parameters.get("input_duration", result.duration)
    leads = f"{len(result.names)} lead{'s' * (len(result.names) > 1)}"
    facts = [f"{leads}, {round(seconds, 2):g} s at {fs:g} Hz"]
    if (catheters := getattr(result, "catheters", None)) is not None:
        facts.append(f"Catheters' HDF {hertz(catheters.hdf)}")
    return facts + ([] if result.true_hdf is None else [f"True HDF {hertz(result.true_hdf)}"])


def result_title(result: Any) -> str:
    return METHODS[result.method].title(result)


def verdict_line(result: Any) -> str:
    """Empty if the result has no verdict."""
    verdict = judged.verdict_of(result)
    return "" if verdict is None else verdict.headline[0].upper() + verdict.headline[1:]


def remarks(result: Any) -> list[str]:
    """What must be said beside an HDF: why it is doubted, and why its map may not show it."""
    if not isinstance(result, DFMap):
        return []
    said, values, marked = [], shown_values(result), judged.doubted(result)
    if result.doubt:
        said.append(f"Doubted: {result.doubt.replace(': ', ', ')}")
    if marked is not None and result.grid is not None and np.isfinite(values[marked]).any():
        ends = dict.fromkeys(f"{end(values[marked]):.1f}" for end in (np.nanmin, np.nanmax))
        said.append(f"{'pink' if said else 'Pink'} is {'–'.join(ends)} Hz")
    said = ["; ".join(said)] if said else []
    offered = math.isfinite(offered_hdf(result))
    if result.window_good is not None and offered and np.isfinite(values).any():
        peak = f"the median map peaks at {hertz(float(np.nanmax(values)))}"
        differs = abs(np.nanmax(values) - result.hdf) >= 0.005
        said.append(f"Median of {result.window_good.sum()} windows" + f"; {peak}" * bool(differs))
    return said


def remark_lines(result: Any, inches: float) -> list[str]:
    """`remarks`, to fit so many inches."""
    room = round(18.5 * inches)
    return [style.plain(line) for text in remarks(result) for line in style.wrapped(text, room, 3)]


def full_title(result: Any, inches: float) -> str:
    """For a figure of one result: the verdict, its own answer, and the remarks on that."""
    verdict = style.wrapped(verdict_line(result), round(15 * inches), 2)
    return "\n".join([*verdict, result_title(result), *remark_lines(result, 0.82 * inches)])


def write_map_title(
    sheet: Sheet, ax: Axes, result: DFMap, left: float, top: float, wide: float, room: float
) -> None:
    """The title above ``room`` inches for the remarks, over axes at ``left`` and ``top``."""
    ax.set_title(result_title(result), weight="bold", y=1, pad=4 + 72 * room)
    colour = style.DOUBT_INK if result.doubt else style.MUTED
    for index, line in enumerate(remark_lines(result, wide)):
        sheet.text(left, top - room - 0.02 + 0.12 * index, line, size=6.8, color=colour)


def write_heading(sheet: Sheet, result: Any, more: Sequence[str] = ()) -> float:
    """The verdict, or else the file's name, above the facts. Returns where they end."""
    # Only the file's name: folders' names can identify a patient.
    name = (PurePath(result.source).name or "/") if result.source else ""
    verdict, _, confidence = verdict_line(result).partition(" (confidence")
    sure = confidence and f"Confidence{confidence.removesuffix(')')}"
    first, *rest = filter(None, (verdict, sure, name, *recording_facts(result), *more))
    top = 0.1
    if name or judged.verdict_of(result):
        size = min(9.5, max(8, 2.3 * sheet.width))
        top = sheet.paragraphs(MARGIN, top, [first], 2, size=size, weight="bold", color=style.INK)
    else:
        rest.insert(0, first)
    return sheet.paragraphs(MARGIN, top + 0.015, ["  ·  ".join(rest)], 4, size=7.5)


def key_inches(maps: Sequence[DFMap], width: float, electrodes: bool = True) -> float:
    """The height that `region_legend` takes."""
    names = list(_key(maps, electrodes))
    return 0.08 + 0.14 * math.ceil(len(names) / _columns(names, width)) if names else 0.0


def region_legend(
    figure: Figure,
    maps: Sequence[DFMap],
    electrodes: bool = True,
    hatched: bool = True,
    **place: Any,
) -> None:
    """A key under the figure, to the marks that these maps have."""
    if not (key := _key(maps, electrodes)):
        return
    if "Doubted" in key and not hatched:
        key["Doubted"] = Patch(color=style.DOUBT_SKIN)
    narrow = figure.get_figwidth() < 4.5
    add = partial(
        figure.legend,
        key.values(),
        key.keys(),
        ncols=_columns(list(key), figure.get_figwidth()),
        fontsize=5.5 if narrow else 6.8,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=0.7 if narrow else 1.3,
        borderpad=0.1,
        labelcolor=style.MUTED,
        **place,
    )
    add_unchanging(figure, (*key, hatched, repr(place)), add)


def _columns(names: list[str], width: float) -> int:
    inches = sum(len(name) + 5 for name in names) * (0.04 if width < 4.5 else 0.052)
    return math.ceil(len(names) / math.ceil(inches / width))


def _key(maps: Sequence[DFMap], electrodes: bool) -> dict[str, Line2D | Patch]:
    mapped = [result for result in maps if result.grid is not None]
    key: dict[str, Line2D | Patch] = {}
    if not mapped:
        return key
    for node, of_driver in map(judged.site, mapped):
        if node is not None:
            key[SITE_NAMES[of_driver]] = Line2D([], [], **site_mark(of_driver))
    if regions := {words for nodes, words in map(judged.region, mapped) if nodes is not None}:
        words = regions.pop() if len(regions) == 1 else "HDF's or rate's region"
        key[words] = Line2D([], [], color=style.ACCENT, linewidth=1)
    if (
        len({judged.driver_rate(result) for result in maps}) == 1
        and judged.driver_rate(maps[0]) > 0
    ):
        key["Atrial rate"] = Line2D([], [], **RATE_MARK)
    if any(judged.doubted(result) is not None for result in mapped):
        key["Doubted"] = hatch_as_doubted(Patch())
    if electrodes:
        key["Electrode"] = Line2D(
            [], [], ls="", marker="o", ms=2.6, mfc="w", mec=style.INK, mew=0.4
        )
        if any(result.excluded for result in mapped):
            key["Left out"] = Line2D([], [], **LEFT_OUT_MARK)
    key["Not covered"] = Patch(color=style.UNCOVERED)
    return key
