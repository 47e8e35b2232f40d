"""The results of bspm locate in the report."""

import os
import shutil

import numpy as np
import pytest

import bspm
from benchmarks.cases.dipoles import dipole
from optional import missing, needs

pytestmark = pytest.mark.slow
PIXEL = "([x, y]) => [...byId('phase-map').getContext('2d').getImageData(x, y, 1, 1).data]"


def test_the_slider_shows_the_phase_of_its_moment(tmp_path):
    needs("playwright")
    from playwright.sync_api import sync_playwright

    from bspm.plotting.location.phase import phase_colours

    names = [os.environ.get("BSPM_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None) or missing("Chromium")
    recording = dipole((0, 1, 0), seconds=3)
    phase = bspm.phase_map(recording, 7)
    other = bspm.phase_map(dipole((1, 0, 0), seconds=1), 7)
    results = {"both": [bspm.df_map(recording, "welch"), phase], "alone": other}
    path, faults = bspm.write_report(results, tmp_path / "report.html"), []
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        page = playwright.chromium.launch(executable_path=program, args=flags).new_page(
            offline=True
        )
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        for number, shown in enumerate((phase, other), 1):
            page.goto(f"{path.as_uri()}#recording-{number}")
            page.wait_for_selector(f"body[data-shown=recording-{number}]")
            assert page.is_visible("#map") == (shown is phase)
            first = round(100 * float(page.text_content("#phase-clock").split()[0]))
            for frame in (first + 3, first + 50):
                page.fill("#phase-time", str(frame - first))
                assert page.text_content("#phase-clock") == f"{frame / 100:.3f} s"
                wanted = phase_colours().to_rgba(shown.phase[5, 20, frame], bytes=True)
                assert np.allclose(page.evaluate(PIXEL, [20 * 14 + 7, 5 * 14 + 7]), wanted, atol=12)
    assert faults == []
