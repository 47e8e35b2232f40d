"""The report in headless Chromium, used with the mouse."""

import io
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from figure_cases import doubted_map, is_purple, is_yellow, place_of_patch, vest, with_checks
from PIL import Image

import bspm

MARKUP = "<b>x</b>"
SCRIPT = '</script><script>console.error("ran")</script>'
TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"

pytestmark = pytest.mark.slow


@contextmanager
def opened(browser, path):
    """The page, with every request but its own and every error listed in ``page.faults``."""
    page = browser.new_page(viewport={"width": 1100, "height": 900}, offline=True)
    page.set_default_timeout(120_000)
    page.faults = faults = []
    own = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-shown]")
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def recording():
    base = vest(48, seconds=4)
    signals = base.signals * np.linspace(0.05, 0.1, 48)[:, None]
    names = [MARKUP if lead == 20 else f"E{lead}" for lead in range(48)]
    return base.replace(signals=signals, names=names, notes=[SCRIPT], bad_leads={3: MARKUP})


@pytest.fixture(scope="module")
def page(browser, recording, tmp_path_factory):
    with pytest.warns(bspm.BspmWarning):
        results = [bspm.df_map(recording, "welch"), bspm.driver_frequency(recording)]
    path = bspm.write_report(results, tmp_path_factory.mktemp("report") / "r.html", title=SCRIPT)
    with opened(browser, path) as page:
        yield page


def shown_trace(page):
    return np.array(page.evaluate("document.getElementById('trace').data[0].y"))


def wait_for_lead(page, lead):
    page.wait_for_selector(f"#lead-table tbody tr.chosen:nth-child({lead + 1})", state="attached")


def test_it_loads_with_no_request_and_no_error(page):
    assert page.faults == []
    assert page.locator("#torso canvas").count() > 0
    assert "HDF 8.00 Hz" in page.inner_text("#layers")
    assert "confidence" in page.inner_text("#driver")
    assert "region_tolerance" in page.inner_text("#parameters")


def test_clicking_a_lead_shows_its_trace_and_its_name_as_text(page, recording):
    before = shown_trace(page)
    box = page.locator("#map .scatterlayer .trace").first.locator(".point").nth(20).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert page.text_content("#map .hovertext").startswith(f"Lead {MARKUP}: ")
    page.mouse.down()
    page.mouse.up()
    wait_for_lead(page, 20)
    assert not np.allclose(shown_trace(page), before, atol=1e-3)
    np.testing.assert_allclose(shown_trace(page), recording.signals[20], atol=1e-5)
    assert page.inner_text("#lead-name") == MARKUP
    assert MARKUP in page.inner_text("#warnings")
    assert page.inner_text("#steps li") == page.inner_text("h1") == page.title()[:-7] == SCRIPT
    assert page.locator("b").count() == 0


def torso_picture(page):
    """Once it stands still: WebGL draws frames after the event."""
    box, shots = page.locator("#torso").bounding_box(), []
    while len(shots) < 2 or shots[-1] != shots[-2]:
        assert len(shots) < 30
        page.evaluate(TWO_FRAMES)
        shots.append(page.screenshot(clip=box))
    with Image.open(io.BytesIO(shots[-1])) as image:
        return np.array(image)


def torso_from(page, side):
    page.get_by_role("button", name=side, exact=True).click()
    return torso_picture(page)


def drag_torso(page, across, down=0, steps=1, button="left"):
    """From its middle, in heights of the picture."""
    box = page.locator("#torso").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down(button=button)
    page.mouse.move(x + across * box["height"], y + down * box["height"], steps=steps)
    page.mouse.up(button=button)


def skin_of(picture):
    return is_yellow(picture) | is_purple(picture)


def test_the_torso_is_not_mirrored_and_can_be_clicked_and_turned(page, recording):
    box = page.locator("#torso").bounding_box()
    front = torso_from(page, "Front")
    share, across, up = place_of_patch(front)
    assert share > 0.05 and across > 0.6 and up > 0.5

    row, column = np.argwhere(is_yellow(front)).mean(axis=0)
    page.select_option("#lead-choice", "0")
    page.mouse.click(box["x"] + column, box["y"] + row)
    page.wait_for_selector("#lead-table tr.chosen:not(:first-child)", state="attached")
    lead = int(page.input_value("#lead-choice"))
    assert recording.positions[lead, 0] > 0 > recording.positions[lead, 1]
    assert "Welch DF 8.00 Hz" in page.inner_text("#lead-values")

    drag_torso(page, 0.5, steps=4)
    assert place_of_patch(torso_picture(page))[0] < share / 2
    assert int(page.input_value("#lead-choice")) == lead


@pytest.mark.parametrize("steps", [1, 8])
def test_a_drag_turns_the_torso_by_its_length_however_slow_the_frames(page, steps):
    front = is_yellow(torso_from(page, "Front"))
    left = is_yellow(torso_from(page, "Left"))
    drag_torso(page, 0.5, steps=steps)  # a quarter turn, which ends outside the picture
    turned = is_yellow(torso_picture(page))
    assert (turned ^ front).sum() < 0.05 * front.sum() < 0.1 * (left ^ front).sum()


def test_the_torso_zooms_and_shifts_and_stays_so_when_redrawn(page):
    whole = skin_of(torso_from(page, "Front"))
    page.locator("#torso").hover()
    page.mouse.wheel(0, 700)  # twice as far
    small = skin_of(torso_picture(page))
    assert 0.15 < small.sum() / whole.sum() < 0.3

    drag_torso(page, 0.1, -0.2, button="right")
    page.locator("#layers button").first.click()
    shifted = skin_of(torso_picture(page))
    moved = np.argwhere(shifted).mean(axis=0) - np.argwhere(small).mean(axis=0)
    np.testing.assert_allclose(moved / len(small), [-0.2, 0.1], atol=0.02)


def test_the_torso_controls_do_no_harm_between_recordings(browser, tmp_path):
    found = bspm.df_map(vest(48, seconds=4), "welch")
    with opened(browser, bspm.write_report({"a": found, "b": found}, tmp_path / "r.html")) as page:
        page.get_by_role("link", name="a", exact=True).click()
        page.wait_for_selector("body[data-shown=recording-1]")
        page.click("#back")
        page.wait_for_selector("body[data-shown=overview]")
        # As while the next recording is unpacked: the controls are there, the plot is not.
        page.dispatch_event("#torso", "wheel", {"deltaY": 100})
        page.dispatch_event("#views button", "click")
        page.get_by_role("link", name="b", exact=True).click()
        page.wait_for_selector("body[data-shown=recording-2]")
        assert page.faults == []
        assert skin_of(torso_picture(page)).any()


def test_a_batch_sorts_filters_and_opens(browser, tmp_path):
    times = np.arange(800) / 200
    for name, rate in (("a", 6), ("b", 11), ("c", 4)):
        sines = np.outer([0.05, 0.04], np.sin(2 * np.pi * rate * times))
        bspm.Recording(sines, 200, names=[MARKUP, "V1"]).save(tmp_path / f"{name}.npz")
    manifest = f"file,group\na.npz,{MARKUP}\nb.npz,-1\nc.npz,x\nlost.npz,x\n"
    (tmp_path / "cohort.csv").write_text(manifest)
    with warnings.catch_warnings(action="ignore", category=bspm.BspmWarning):
        batch = bspm.map_files([tmp_path / "cohort.csv"], tmp_path / "out", figures=False)

    with opened(browser, bspm.write_report(batch, tmp_path / "r.html")) as page:
        names = page.locator("#batch-table tbody tr:visible td:first-child")
        page.get_by_role("button", name="Welch HDF").click()
        assert names.all_inner_texts() == ["c", "a", "b", "lost"]
        page.get_by_role("button", name="Welch HDF").click()
        assert names.all_inner_texts() == ["b", "a", "c", "lost"]
        assert "lost.npz" in page.inner_text("td.error")
        page.fill("#filter", MARKUP)
        assert names.all_inner_texts() == ["a"]
        names.click()
        page.wait_for_selector("body[data-shown=recording-1]")
        assert "HDF 6.00 Hz" in page.inner_text("#layers")
        assert page.locator("#map .xtick text").all_text_contents() == [MARKUP, "V1"]
        page.click("#back")
        page.wait_for_selector("body[data-shown=overview]")


def test_the_verdict_leads_the_table_and_the_page_and_the_checks_are_drawn(browser, tmp_path):
    judged = with_checks(doubted_map(placed=False))
    released = bspm.df_map(vest(8).replace(positions=None), "welch")
    path = bspm.write_report({"released": released, "judged": judged}, tmp_path / "r.html")
    with opened(browser, path) as page:
        assert page.locator("#batch-table th").all_inner_texts()[1:3] == ["Rhythm", "Rate (Hz)"]
        assert page.inner_text("#batch-table .doubted").split("\n") == ["13.00", judged.doubt]
        page.get_by_role("link", name="judged").click()
        page.wait_for_selector("body[data-shown=recording-2]")
        assert page.inner_text("#recording").startswith("Fibrillation at 8.00 Hz")
        assert page.inner_text("#verdict-reasons") == judged.verdict.reasons[0]
        assert judged.doubt in page.inner_text("#layers")
        assert page.locator("#lead-table .doubted").count() == judged.doubted_leads.sum()
        assert int(page.input_value("#lead-choice")) == np.argmax(judged.verdict.lead_shares)
        stages = page.evaluate("document.getElementById('cleaning').data.map((d) => d.customdata)")
        raw, left = judged.cleaning.raw, judged.cleaning.left
        np.testing.assert_allclose(stages, np.vstack([raw, raw - left, left]), atol=1e-4)
        assert "Atria: HDF 8.00 Hz, at CS 3-4" in page.inner_text("#catheter-panel")
        assert page.locator("b").count() == 0
        page.click("#back")
        page.get_by_role("link", name="released").click()
        page.wait_for_selector("body[data-shown=recording-1]")
        assert not any(map(page.is_visible, ("#verdict", "#cleaning-panel", "#catheter-panel")))


def test_measures_without_a_unit_and_a_comparison_are_shown(browser, recording, tmp_path):
    rows = (f"r{n},ok,{'ab'[n // 3]},{5 + n}\n" for n in range(6))
    (tmp_path / "summary.csv").write_text("name,status,arm,rate_hz\n" + "".join(rows))
    with pytest.warns(bspm.BspmWarning):
        results = [bspm.compare(tmp_path, "arm"), bspm.fwave_measures(recording, clean=False)]
    with opened(browser, bspm.write_report(results, tmp_path / "r.html")) as page:
        assert "Organisation index" in page.inner_text("#lead-table")
        assert "a (n = 3), b (n = 3)" in page.inner_text(".comparison h2")
        assert page.evaluate("document.querySelector('.comparison img').naturalWidth") > 1000
