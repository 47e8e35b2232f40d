"""``python -m docs.gallery.review``: the picture of the review. Needs Playwright and Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image

import bspm
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from benchmarks.chromium import launched
from bspm.review.api import open_session
from bspm.review.server import ReviewServer


def review(path: Path) -> None:
    demo = bspm.demo_recording()
    vest = demo.pick(bspm.spread_subset(demo.positions, 64))
    vest = vest.replace(names=[f"E{lead + 1}" for lead in range(64)])
    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        file = Path(folder, "patient.npz")
        make_patient(mirrored(vest, 30), seed=2).recording.save(file)
        rows = [("bad_lead", "E4"), ("exclude", None, 6.2, 7.4)]
        bspm.Corrections.of(rows).save(file.with_suffix(".corrections.csv"))
        with ReviewServer(open_session(file)) as server:
            page = browser.new_page(viewport={"width": 1200, "height": 620})
            page.goto(server.url)
            page.wait_for_selector('#side[aria-busy="false"]')
            page.select_option("#count", "12")
            page.keyboard.press("c")
            page.wait_for_selector('body[data-shown$="cleaned"]')
            picture = Image.open(io.BytesIO(page.screenshot()))
    picture.convert("RGB").quantize(48, Image.Quantize.FASTOCTREE).save(path, optimize=True)


if __name__ == "__main__":
    review(Path(__file__).parents[1] / "images" / "review.png")
