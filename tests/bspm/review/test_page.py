"""The review in headless Chromium, used with the mouse and the keys."""

import json
import time
from contextlib import contextmanager
from pathlib import Path

import ecg
import pytest

import bspm
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from bspm.core.tables import read_csv
from bspm.review.api import open_session
from bspm.review.server import ReviewServer

MARKUP = "<img src=x onerror=alert(1)>"
MAPPED = '#side[aria-busy="false"]'

pytestmark = pytest.mark.slow


@contextmanager
def opened(browser, *inputs, **options):
    """The page, which must raise no error and ask nobody else for anything."""
    with ReviewServer(open_session(inputs, **options)) as server:
        page, faults = browser.new_page(viewport={"width": 1300, "height": 800}), []
        page.set_default_timeout(120_000)
        own = (server.url, "data:", "blob:")
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(server.url)
        page.wait_for_selector(f"body[data-shown] {MAPPED}, #problem:not([hidden])")
        assert page.text_content("#problem") == ""
        page.done = server.done
        yield page
        page.close()
    assert faults == []


def at(page, seconds, down):
    """On the first page, of 10 s."""
    box = page.locator("#traces").bounding_box()
    return box["x"] + box["width"] * seconds / 10, box["y"] + down


def rows(file="p1.corrections.csv"):
    return [(row["action"], row["lead"]) for row in read_csv(Path(file))]


def test_map_gives_the_numbers_that_the_page_showed(browser, cli, demo):
    names = [MARKUP if lead == 2 else f"E{lead}" for lead in range(32)]
    vest = demo.pick(bspm.spread_subset(demo.positions, 32))
    vest = vest.replace(signals=vest.signals[:, ::2], fs=250, names=names)
    patient = make_patient(mirrored(vest, 20), 1, faults=())
    patient.recording.save("p1.npz")
    untouched, beat = Path("p1.npz").read_bytes(), patient.beats[patient.beats > 7][0]
    with opened(browser, "p1.npz") as page:
        before = page.inner_text("#names")
        page.locator("#names button").nth(2).click()
        page.mouse.move(*at(page, 1, 200))
        page.mouse.down()
        page.mouse.move(*at(page, 3, 220), steps=3)
        page.mouse.up()
        page.mouse.click(*at(page, beat, 10))
        page.mouse.click(*at(page, beat + 0.25, 10))
        page.locator("#names button").nth(5).click()
        page.keyboard.press("Control+z")
        page.click("#save")
        page.wait_for_selector(MAPPED)
        assert page.inner_text("#saved") == "Saved in p1.corrections.csv"
        assert page.locator("#names span").nth(2).inner_text() == MARKUP
        assert MARKUP in page.inner_text("#rows")
        assert page.locator("body img").count() == 0
        assert page.inner_text("#names") != before
        verdict, cards = page.inner_text("#verdict-line"), page.inner_text("#layers")
        leads = page.locator("#names small").all_inner_texts()
        painted = page.evaluate("review.layer.leads")
        page.click("#done")
        assert page.done.wait(60)
    assert rows() == [("bad_lead", MARKUP), ("exclude", ""), ("remove_beat", ""), ("add_beat", "")]
    times = [float(row["start_s"]) for row in read_csv(Path("p1.corrections.csv"))[1:]]
    assert times == pytest.approx([1, beat, beat + 0.25], abs=0.08)
    assert Path("p1.npz").read_bytes() == untouched
    flags = ("--corrections", "p1.corrections.csv", "--no-figures", "--json")
    mapped = json.loads(cli("map", "p1.npz", "-o", "out", *flags).stdout)
    assert f"{mapped['verdict']['rate']:.2f} Hz" in verdict
    assert all(f"{mapped[method]['hdf']:.2f} Hz" in cards for method in ("wavelet", "welch"))
    assert painted == pytest.approx(mapped["wavelet"]["lead_df"], abs=1e-4)
    assert leads[2:4] == ["marked bad", f"{painted[3]:.2f} Hz"]


def test_it_steps_through_a_manifest_and_loses_no_edit_when_closed(browser, cli):
    for name in ("p1", "p2"):
        ecg.af(24)[0].replace(names=["I", "II", "V1"]).save(f"{name}.npz")
    Path("study.csv").write_text("file,corrections\np1.npz,\nlost.npz,\np2.npz,mine/two.csv\n")
    with opened(browser, "study.csv", methods="welch") as page:
        for key in ("Shift+ArrowRight", "c", "c"):
            page.keyboard.press(key)
        page.wait_for_selector('body[data-shown="0 10 0 cleaned"]')
        page.keyboard.press("]")
        page.wait_for_selector("#problem:has-text('lost.npz')")
        page.keyboard.press("]")
        page.wait_for_selector('body[data-shown^="2 "]')
        # The second edit still waits for the first one's answer as the page goes.
        page.evaluate(
            "[...document.querySelectorAll('#names button')].slice(1).forEach((b) => b.click());"
            "location.replace('about:blank')"
        )
        # Chromium may never close a page that is still on its way.
        page.wait_for_url("about:blank")
        deadline = time.monotonic() + 30
        while not (Path("mine/two.csv").exists() and len(rows("mine/two.csv")) == 2):
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert sorted(rows("mine/two.csv")) == [("bad_lead", "II"), ("bad_lead", "V1")]
    assert not Path("p1.corrections.csv").exists()
