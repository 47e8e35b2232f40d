"""The picture of the review. It needs Playwright and Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image

import bspm
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from bspm.review.api import open_session
from bspm.review.server import ReviewServer
from docs.gallery.maps import vest
from docs.gallery.pictures import picture


@picture("review")
def review():
    from benchmarks.chromium import launched

    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        file = Path(folder, "patient.npz")
        make_patient(mirrored(vest(), 30), seed=2).recording.save(file)
        rows = [("bad_lead", "E4"), ("exclude", None, 6.2, 7.4)]
        bspm.Corrections.of(rows).save(file.with_suffix(".corrections.csv"))
        with ReviewServer(open_session(file)) as server:
            page = browser.new_page(viewport={"width": 1200, "height": 620})
            page.goto(server.url)
            page.wait_for_selector('#side[aria-busy="false"]')
            page.select_option("#count", "12")
            page.keyboard.press("c")
            page.wait_for_selector('body[data-shown$="cleaned"]')
            return Image.open(io.BytesIO(page.screenshot()))
