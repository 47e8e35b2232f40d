"""Sphinx's settings. ``sphinx-build -W docs build/site`` makes the manual's site."""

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
