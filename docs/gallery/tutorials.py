"""The tutorials' pictures, which are what their own snippets write."""

import os
import re
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

from PIL import Image

from docs.gallery.pictures import DOCS, PICTURES


@cache
def followed(page: Path) -> dict[str, Image.Image]:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    with tempfile.TemporaryDirectory() as folder:
        for language, code in blocks:
            program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            subprocess.run(
                [*program, code], cwd=folder, env=os.environ | {"PATH": path}, check=True
            )
        return {file.stem: Image.open(file).copy() for file in Path(folder).rglob("*.png")}


def written(page: Path, name: str) -> Image.Image:
    return followed(page)[name]


for page in sorted((DOCS / "tutorials").glob("*.md")):
    for name in re.findall(r"images/tutorials/(\S+)\.png", page.read_text("utf-8")):
        PICTURES[f"tutorials/{name}"] = partial(written, page, name)
