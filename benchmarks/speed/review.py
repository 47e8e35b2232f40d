"""``python -m benchmarks.speed.review``: how long a user of ``bspm review`` waits. Needs Linux.

The peer is MNE's raw browser in Matplotlib, on the same file and the same page of leads and
seconds. It draws to memory, so it is spared the window and the screen.
"""

from __future__ import annotations

import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

import bspm
from benchmarks.chromium import launched
from benchmarks.measure import print_table, run_python, seconds
from benchmarks.speed.patient import raw_minute, write_bdf, write_electrodes

PAGE = {"width": 1500, "height": 900}
# Resolves once the page has changed as asked, and the frame that shows it is drawn.
TIMED = """async ([action, finished]) => {
  const frame = () => new Promise(requestAnimationFrame);
  const [start, before] = [performance.now(), document.body.dataset.shown];
  const press = new KeyboardEvent("keydown", { ...action, bubbles: true });
  if (action.key) document.body.dispatchEvent(press);
  else if (action.add) review.edit({ remove: [], ...action });
  else document.querySelector(action.click).click();
  do await frame();
  while (finished ? !document.querySelector(finished) : document.body.dataset.shown === before);
  await frame();
  return (performance.now() - start) / 1000;
}"""
MAPPED = '#side[aria-busy="false"]'
MNE = """import sys, matplotlib; matplotlib.use("agg"); import mne
raw = mne.io.read_raw_bdf(sys.argv[1], verbose="error")
figure = raw.plot(duration=10, n_channels=int(sys.argv[2]), show=False, verbose="error")
figure.set_size_inches(10, 7.5); figure.canvas.draw()"""


@contextmanager
def reviewing(browser: Any, bdf: Path) -> Iterator[tuple[Any, float, int]]:
    """The page, the seconds from the command to its first picture, and the command's process."""
    page, start = browser.new_page(viewport=PAGE), time.perf_counter()
    page.set_default_timeout(300_000)
    command = [sys.executable, "-m", "bspm", "review", bdf, "--no-browser"]
    command += ["--electrodes", bdf.with_suffix(".csv")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().split()[-1])
            page.wait_for_selector("body[data-shown]")
            yield page, time.perf_counter() - start, server.pid
        finally:
            server.terminate()
            page.close()


def paging(page: Any) -> float:
    keys = ["ArrowRight"] * 5 + ["ArrowLeft"] * 5
    turns = (page.evaluate(TIMED, [{"key": key, "shiftKey": True}, None]) for key in keys)
    return statistics.median(turns)


def mne_paging(bdf: Path, leads: int) -> float:
    import matplotlib

    matplotlib.use("agg")
    import mne

    raw = mne.io.read_raw_bdf(bdf, verbose="error")
    figure = raw.plot(duration=10, n_channels=leads, show=False, verbose="error")
    figure.set_size_inches(10, 7.5)
    keys = ["shift+right"] * 5 + ["shift+left"] * 5
    return statistics.median(seconds(lambda key=key: figure._fake_keypress(key)) for key in keys)


def minute(browser: Any, bdf: Path) -> Iterator[list[str]]:
    def row(what: str, own: float, peer: float | None = None) -> list[str]:
        return [what, f"{own:.3f}", *([f"{peer:.3f}", f"{peer / own:.1f}"] if peer else ["", ""])]

    with reviewing(browser, bdf) as (page, *_):  # warms the caches
        page.wait_for_selector(MAPPED)
    with reviewing(browser, bdf) as (page, first, _):
        page.wait_for_selector(MAPPED)
        yield row("first picture, from the command", first, run_python("-c", MNE, bdf, 24)[0])
        for leads in (24, 128):
            page.select_option("#count", str(leads))
            page.wait_for_selector(f"#names button:nth-child({leads})")
            yield row(f"next page of {leads} leads", paging(page), mne_paging(bdf, leads))
        page.select_option("#count", "24")
        clicks = ({"click": f"#names button:nth-child({lead})"} for lead in range(2, 7))
        edits = [page.evaluate(TIMED, [click, MAPPED]) for click in clicks]
        yield row("new map and verdict after a bad lead", statistics.median(edits))
        spans = ({"add": [["exclude", None, start, start + 1]]} for start in (10, 30, 50))
        edits = [page.evaluate(TIMED, [span, MAPPED]) for span in spans]
        yield row("new map and verdict after a span", statistics.median(edits))


def long_recording(browser: Any, bdf: Path, minutes: int) -> list[str]:
    with reviewing(browser, bdf) as (page, first, process):
        for start in range(0, 60 * minutes, max(60, 10 * minutes)):
            page.fill("#start", str(start))
            page.press("#start", "Enter")
            page.wait_for_selector(f'body[data-shown^="0 {start} "] {MAPPED}')
        turn = paging(page)
        peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[1]
    sizes = (f"{size / 1e6:.0f}" for size in (bdf.stat().st_size, 1024 * int(peak)))
    return [f"{minutes} min", f"{first:.2f}", f"{turn:.3f}", *sizes]


def saved(recording: bspm.Recording, bdf: Path, minutes: int) -> Path:
    write_bdf(bdf, recording, minutes)
    write_electrodes(bdf.with_suffix(".csv"), recording)
    return bdf


@click.command()
@click.option("--minutes", default=60, help="Of the longest recording, which takes 94 MB a minute.")
def main(minutes: int) -> None:
    recording = raw_minute()
    half = recording.pick(bspm.spread_subset(recording.positions, 128))
    # Without a GPU, the browser's own canvas is quicker than an emulated one.
    with tempfile.TemporaryDirectory() as folder, launched("--disable-gpu") as browser:
        print(f"60 s of 128 leads at {recording.fs:g} Hz, as BDF:\n")
        rows = minute(browser, saved(half, Path(folder, "minute.bdf"), 1))
        print_table(["wait", "bspm (s)", "MNE (s)", "times as fast"], rows)
        print("256 leads, mapped at six places along their length:\n")
        rows = (
            long_recording(browser, saved(recording, Path(folder, "long.bdf"), length), length)
            for length in (max(2, minutes // 10), minutes)
        )
        print_table(
            ["length", "first picture (s)", "next page (s)", "file (MB)", "peak (MB)"], rows
        )


if __name__ == "__main__":
    main()
