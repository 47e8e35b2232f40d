"""Sphinx's settings. ``sphinx-build -W docs build/site`` makes the manual's site."""

import re
from typing import Any

import bspm

project = "bspm"
release = bspm.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autosummary", "sphinx_click"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

templates_path = ["reference/templates"]
exclude_patterns = templates_path
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
# bspm.cwt and bspm.CWT would be one file where names ignore case.
autosummary_filename_map = {
    "bspm.CWT": "bspm.CWT-class",
    "bspm.Wavefronts": "bspm.Wavefronts-class",
}

html_theme = "furo"
html_show_copyright = False


def describe_entries(
    app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """Our entries read "name : what it is", which numpydoc would set as a type."""
    section, shown = "", []
    for line, below in zip(lines, [*lines[1:], ""], strict=False):
        if below.startswith("---"):
            section = line
        entry = re.fullmatch(r"(\S.*?) :(?: (.*))?", line)
        if entry and section in ("Parameters", "Attributes", "Raises"):
            shown += [entry[1], *[f"    {entry[2]}"] * bool(entry[2])]
        else:
            shown.append(line)
    lines[:] = shown


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", describe_entries, priority=100)
