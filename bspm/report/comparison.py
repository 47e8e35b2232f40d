"""A comparison's section of the report: its tests, figures, the rows left out and its methods."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from bspm.comparison.files import STORED, drawings
from bspm.comparison.result import CohortComparison
from bspm.comparison.text import table
from bspm.core.storage import load_fields, load_result
from bspm.plotting import sources
from bspm.plotting.page import style

FIGURE_DPI = 170


def comparisons_among(results: Any) -> tuple[list[CohortComparison], list[Any]]:
    """The comparisons, and what else there is to report. A folder may hold both."""
    found, others = [], []
    for source in results if isinstance(results, list | tuple) else [results]:
        folder = sources.as_folder(source)
        path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
        path = folder / STORED if folder else path
        if isinstance(source, CohortComparison):
            found.append(source)
        elif path is not None and _is_comparison(path):
            found.append(load_result(path))
            others += [source] * bool(folder and any(folder.glob("*.*.npz")))
        else:
            others.append(source)
    return found, others


def _is_comparison(path: Path) -> bool:
    return path.is_file() and sources.may_be_result(path) and bool(load_fields(path, ["left_out"]))


def comparison_html(result: CohortComparison) -> str:
    headings, *rows = table(result)
    lines = [_tags("th", headings), *(_tags("td", row) for row in rows)]
    pictures = []
    for name, draw in drawings(result).items():
        style.write_figure(draw(), png := io.BytesIO(), "png", FIGURE_DPI)
        data = base64.b64encode(png.getvalue()).decode()
        pictures.append(f'<img alt="{name}" src="data:image/png;base64,{data}">')
    tests = " and ".join(dict.fromkeys(result.tests["test"]))
    return (
        f'<section class="panel comparison"><h2>Comparison by {escape(result.headline)}</h2>'
        f'<p class="hint">Medians; {tests}, adjusted by Holm\'s method.</p>'
        f"<ul>{_tags('li', result.warnings)}</ul>"
        f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>{''.join(pictures)}"
        f"<details><summary>Methods</summary><pre>{escape(result.methods)}</pre></details></section>"
    )


def _tags(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
