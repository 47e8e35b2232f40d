"""The list of pictures, and how each is made small enough for the repository."""

import io
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).parents[1]
MOST_BYTES = 60_000
# Dots an inch and colours, from the best to the smallest.
QUALITIES = [(120, 128), (120, 64), (120, 40), (105, 64), (90, 64), (80, 48), (70, 48)]
SOURCE_DPI = 240

Drawing = Callable[[], Figure | Image.Image]
PICTURES: dict[str, Drawing] = {}


def picture(name: str) -> Callable[[Drawing], Drawing]:
    return lambda drawing: PICTURES.setdefault(name, drawing)


def store(name: str, drawn: Figure | Image.Image) -> int:
    """Write ``images/NAME.png`` with a palette, and return its size in bytes."""
    if isinstance(drawn, Figure):
        drawn.savefig(full := io.BytesIO(), format="png", dpi=SOURCE_DPI)
        drawn = Image.open(full)
    # A screenshot states no resolution, and keeps its size if it can.
    source_dpi = drawn.info.get("dpi", QUALITIES[0])[0]
    for dpi, colours in QUALITIES:
        size = [round(side * dpi / source_dpi) for side in drawn.size]
        small = drawn.convert("RGB").resize(size, Image.Resampling.HAMMING)
        # Unlike the default, this method keeps the colours of thin lines and small marks.
        palette = small.quantize(colours, Image.Quantize.MAXCOVERAGE, kmeans=1)
        palette.save(file := io.BytesIO(), "png", optimize=True)
        if file.tell() < MOST_BYTES:
            path = DOCS / "images" / f"{name}.png"
            path.parent.mkdir(exist_ok=True)
            return path.write_bytes(file.getvalue())
    raise SystemExit(f"{name} takes over {MOST_BYTES} bytes at any quality; draw less in it.")
