"""The methods text knows cleaning's steps by their notes, so the two must keep in step."""

import ast
import re
from pathlib import Path

import pytest

import bspm.cleaning
from bspm.comparison.methods_text import _STEPS


@pytest.fixture(scope="module")
def sentences():
    """Each text in the source of cleaning, with 1 for whatever is filled in."""
    files = Path(bspm.cleaning.__file__).parent.rglob("*.py")
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8"))))
    texts = (getattr(n, "values", [n]) for n in nodes if type(n) in (ast.JoinedStr, ast.Constant))
    return {"".join(str(p.value) if type(p) is ast.Constant else "1" for p in t) for t in texts}


@pytest.mark.parametrize("pattern", _STEPS)
def test_cleaning_writes_the_note_of_each_step(sentences, pattern):
    assert any(re.match(pattern, sentence) for sentence in sentences)
