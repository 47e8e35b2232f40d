"""The words around a DF map: its title, and the key to its marks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bspm.methods.catalogue import METHODS
from bspm.methods.description import hertz
from bspm.methods.df.result import DFMap
from bspm.plotting import style
from bspm.plotting.torso2d import LEFT_OUT_MARK, SITE_MARK


def recording_facts(result: Any) -> list[str]:
    fs = result.parameters.get("input_fs", result.fs)
    seconds = result.parameters.get("input_duration", result.duration)
    leads = f"{len(result.names)} lead{'s' * (len(result.names) > 1)}"
    truth = [] if result.true_hdf is None else [f"True HDF {hertz(result.true_hdf)}"]
    return [f"{leads}, {round(seconds, 2):g} s at {fs:g} Hz", *truth]


def result_title(result: Any) -> str:
    return METHODS[result.method].title(result)


def region_legend(
    figure: Figure, maps: Sequence[DFMap], electrodes: bool = True, **options: Any
) -> None:
    """A key under the figure, to the marks that these maps have."""
    mapped = [result for result in maps if result.grid is not None]
    if not mapped:
        return
    tolerances = {result.parameters["region_tolerance"] for result in mapped}
    region = f"HDF ± {tolerances.pop():g} Hz" if len(tolerances) == 1 else "HDF region"
    key: dict[str, Any] = {
        "HDF site": Line2D([], [], **SITE_MARK),
        region: Line2D([], [], color=style.ACCENT, linewidth=1),
    }
    if electrodes:
        key["Electrode"] = Line2D(
            [], [], ls="", marker="o", ms=2.6, mfc="w", mec=style.INK, mew=0.4
        )
        if any(result.excluded for result in mapped):
            key["Left out"] = Line2D([], [], **LEFT_OUT_MARK)
    key["Not covered"] = Patch(color=style.UNCOVERED)
    narrow = figure.get_figwidth() < 4.5
    look: dict[str, Any] = {
        "loc": "outside lower center",
        "ncols": len(key),
        "fontsize": 5.5 if narrow else 7,
        "handlelength": 1.1,
        "handletextpad": 0.4,
        "columnspacing": 0.7 if narrow else 1.8,
        "borderpad": 0.1,
        "labelcolor": style.MUTED,
    }
    figure.legend(key.values(), key.keys(), **(look | options))
