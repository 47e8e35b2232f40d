"""``python -m docs.gallery.drivers``: two simulated drivers, each with its site."""

from pathlib import Path

from PIL import Image

import bspm


def two_sites(path: Path) -> None:
    case = bspm.simulate(2, second_driver="focal", breakup=True, snr=20, spacing=1.7)
    bspm.locate_driver(case.recording).plot().savefig(path, dpi=110)
    Image.open(path).convert("RGB").quantize(80).save(path, optimize=True)


if __name__ == "__main__":
    two_sites(Path(__file__).parents[1] / "images" / "two-drivers.png")
