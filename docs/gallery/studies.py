"""``python -m docs.gallery.studies``: the group maps of 12 stand-in patients."""

import io
import tempfile
from pathlib import Path

from PIL import Image

import bspm
from benchmarks.cases.cohorts import write_study


def group_maps(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        manifest, output = write_study(Path(folder)), Path(folder, "maps")
        maps = bspm.map_files(manifest, output, methods="wavelet", figures=False)
        figure = bspm.compare(maps, by="stage", patient="patient").plot_3d()
    figure.savefig(picture := io.BytesIO(), format="png", dpi=115)
    Image.open(picture).convert("RGB").quantize(200).save(path, optimize=True)


if __name__ == "__main__":
    group_maps(Path(__file__).parent.parent / "images" / "group-maps.png")
