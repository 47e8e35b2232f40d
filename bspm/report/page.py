"""Put the data, Plotly and the page's own scripts into one file."""

from __future__ import annotations

import base64
import dataclasses
import hashlib
import html
import itertools
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from bspm._version import __version__
from bspm.core.atomic import PathLike, atomic_write, refuse_existing
from bspm.core.errors import InputError, warn
from bspm.core.methods import Json
from bspm.methods.catalogue import DESCRIBED, METHODS
from bspm.plotting import sources
from bspm.plotting.page import style
from bspm.plotting.torso.fields import is_drawable
from bspm.plotting.torso.torso2d import EXTENT, SIDES
from bspm.report import batch_table, phase
from bspm.report.comparison import comparison_html, comparisons_among
from bspm.report.packing import packed
from bspm.report.recording_data import Torsos, recording_content
from bspm.report.signals import COMPACT, FULL
from geometry.surface import Surface
from geometry.views import AZIMUTHS

# Once a batch's recordings take this much of the file, the rest get only their row.
MOST_DETAIL_BYTES = 40_000_000
_SCRIPTS = ("common", "table", "camera", "torso", "charts", "checks", "recording", "phase", "main")


def write_report(
    results: Any,
    path: PathLike,
    *,
    title: str | None = None,
    mesh: Surface | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one HTML file, which works offline, and return its path.

    It has the verdict, a torso to rotate, the maps, each lead's signal, activations and spectrum,
    the cleaning, and the steps, warnings and parameters.
    Several recordings get a sortable overview as well.

    Parameters
    ----------
    results : a `DFMap`, a `DriverFrequency`, what `analyse` or `map_files` returns, a result's
        file, or a folder of them; or a list of those, or a dictionary whose keys name them.
        A `PhaseMap` adds a time slider, and a `DriverLocation` its figure.
        A `CohortComparison`, or the folder that it wrote, adds its tests, figures and methods
    title : the page's heading; by default the recording's name
    mesh : the torso to draw on; by default the result's own, else the generic one

    Returns
    -------
    pathlib.Path
        The file that was written.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is saved as .html; end the name so.")
    if not overwrite:
        refuse_existing(path)
    compared, others = comparisons_among(results)
    sections = "".join(map(comparison_html, compared))
    if compared and not others:
        return _written(path, title or "Comparison", sections, {}, overwrite)
    results = others[0] if compared and len(others) == 1 else others if compared else results
    folder = sources.as_folder(results)
    summary = sources.read_summary(folder) if folder else []
    recordings = sources.recordings(results)
    opening = list(itertools.islice(recordings, 2))
    if not opening:
        raise InputError("There is no result to report; give at least one.")

    torsos, rows, blocks = Torsos(mesh), list[batch_table.OverviewRow](), dict[str, str]()
    for number, (name, group) in enumerate(itertools.chain(opening, recordings), 1):
        name, alone = name or f"Recording {number}", len(opening) == 1
        maps = _in_order([result for result in group if not sources.is_located(result)])
        located = [result for result in group if sources.is_located(result)]
        rows.append(
            batch_table.summary_row(name, maps) if maps else batch_table.OverviewRow(name, {})
        )
        for result in located:
            rows[-1].cells |= DESCRIBED[result.method].overview_cells(result)
        if sum(map(len, [*blocks.values(), *torsos.packed.values()])) < MOST_DETAIL_BYTES:
            content = recording_content(maps, torsos, FULL if alone else COMPACT) if maps else {}
            rows[-1].detail = key = f"recording-{number}"
            blocks[key] = packed({**content, "located": phase.located_content(located, alone)})
    if len(blocks) < len(rows):
        warn(
            f"The overview lists all {len(rows)} recordings, but only the first {len(blocks)} can "
            "be opened from it. Make a report of its own for any other."
        )
    batch_table.add_summary(rows, summary)
    if folder:
        batch_table.add_unlocated(rows, sources.read_summary(folder, "locate-summary.csv"))
    title = title or (f"{len(rows)} recordings" if len(rows) > 1 else opening[0][0] or "DF map")
    blocks["index"] = packed(
        {
            "title": title,
            "batch": batch_table.table_content(rows) if len(rows) > 1 else None,
            "look": look(),
        }
    )
    return _written(path, title, sections, blocks | torsos.packed, overwrite)


def _written(
    path: Path, title: str, comparisons: str, blocks: dict[str, str], overwrite: bool
) -> Path:
    with atomic_write(path, overwrite) as file:
        file.write(_page(title, comparisons, blocks).encode("utf-8", "replace"))
    return path


def _in_order(group: list[Any]) -> list[Any]:
    if group and not is_drawable(group[0]):
        stored = dataclasses.is_dataclass(group[0]) and hasattr(group[0], "plot")
        cure = "draw it with bspm plot" if stored else "make one with bspm.analyse"
        kind = type(group[0]).__name__
        raise InputError(f"A report is of what bspm map makes, not of this {kind}; {cure}.")
    return sorted(group, key=lambda result: list(METHODS).index(result.method))


def look() -> Json:
    """What the page shares with the still figures."""
    colours = {name.lower(): getattr(style, name) for name in ("INK", "MUTED", "FAINT", "ACCENT")}
    colours |= {"doubt": style.DOUBT_SKIN, "doubtInk": style.DOUBT_INK}
    frame = {"extent": EXTENT, "sides": list(SIDES.items()), "azimuths": AZIMUTHS}
    return {**colours, **frame, "methods": style.METHOD_COLOURS}


def _page(title: str, comparisons: str, blocks: dict[str, str]) -> str:
    """Without ``blocks`` there is no recording to explore, and the page has no script."""
    from plotly.offline import get_plotlyjs

    scripts = (
        [get_plotlyjs(), "\n".join(asset(f"{name}.js") for name in _SCRIPTS)] if blocks else []
    )
    # The page's policy lets these two scripts run, and no other.
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts)
    return Template(asset("page.html")).substitute(
        title=html.escape(title),
        facts="This report needs JavaScript and a browser from 2023 or later." * bool(blocks),
        comparisons=comparisons,
        version=__version__,
        allowed=" ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests),
        style=asset("page.css"),
        data="\n".join(
            f'<script type="text/plain" id="{key}">{text}</script>' for key, text in blocks.items()
        ),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )


def asset(name: str) -> str:
    return (resources.files("bspm.report") / "assets" / name).read_text(encoding="utf-8")
