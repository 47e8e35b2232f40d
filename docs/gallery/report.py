"""The picture of the report. It needs Playwright and Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image

import bspm
from docs.gallery.pictures import picture


@picture("report")
def report():
    from benchmarks.chromium import launched

    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        file = Path(folder, "report.html")
        bspm.write_report(bspm.analyse(bspm.demo_recording()), file)
        page = browser.new_page(viewport={"width": 1200, "height": 800})
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-shown]")
        return Image.open(io.BytesIO(page.screenshot()))
