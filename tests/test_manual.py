"""The manual's snippets run, and its reference is whole."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bspm
from bspm.core.citations import CITATIONS

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "tutorials").glob("*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (bspm, bspm.egm, bspm.plotting, bspm.simulation)
    for name in module.__all__
    if callable(getattr(module, name))
}


def test_the_reference_lists_every_public_name():
    listed = set()
    page = (ROOT / "docs" / "reference" / "python.rst").read_text("utf-8")
    for section in page.split(".. currentmodule:: ")[1:]:
        listed |= {f"{section.split()[0]}.{n}" for n in re.findall(r"^   (\w\S*)$", section, re.M)}
    assert listed == PUBLIC.keys()


def test_the_references_are_those_that_a_study_cites():
    page = (ROOT / "docs" / "references.md").read_text("utf-8")
    assert [key for key, citation in CITATIONS.items() if str(citation) not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_snippet_of_a_page_runs_in_an_empty_folder(page, tmp_path):
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    # Installing and testing is what CI itself does.
    blocks = [(language, code) for language, code in blocks if "pip install" not in code]
    assert blocks
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in blocks:
        program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
        environment = {**os.environ, "PATH": path, "MPLBACKEND": "agg"}
        run = subprocess.run([*program, code], cwd=tmp_path, env=environment, capture_output=True)
        assert run.returncode == 0, f"{code}\n{run.stderr.decode()}"


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_public_function_says_what_it_returns(name):
    gives_nothing = PUBLIC[name].__annotations__["return"] in (None, "None")
    assert gives_nothing or "Returns\n-------" in inspect.getdoc(PUBLIC[name])
