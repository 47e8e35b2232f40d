import base64
import dataclasses
import gzip
import json
import re

import numpy as np
import pytest
from figure_cases import vest

import bspm
from bspm.report import page


def block(path, name):
    text = re.search(f'id="{name}">([^<]*)</script>', path.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(text)))


def rows(packed):
    levels = np.frombuffer(base64.b64decode(packed["levels"]["bytes"]), packed["levels"]["dtype"])
    levels = levels.reshape(-1, packed["length"])
    values = np.array(packed["low"])[:, None] + np.array(packed["step"])[:, None] * levels
    return np.where(levels == packed["missing"], np.nan, values)


@pytest.mark.parametrize(("fs", "seconds"), [(423, 10), (1024, 10)])
def test_567_leads_of_noise_stay_under_15_mb(tmp_path, rng, fs, seconds):
    # Noise does not compress, and 423 Hz is the most that is kept without averaging.
    noise = rng.standard_normal((567, fs * seconds), dtype="f4")
    recording = bspm.Recording(noise, fs, bspm.torso_leads())
    results = [bspm.df_map(recording, method) for method in ("wavelet", "welch")]
    measures = {"lead_quality": rng.random(567), "lead_amplitude": rng.random(567)}
    results = [dataclasses.replace(result, **measures) for result in results]
    path = bspm.write_report(results, tmp_path / "r.html")
    assert path.stat().st_size < 15e6
    signals = block(path, "recording-1")["signals"]
    assert signals["traces"]["length"] / signals["fs"] == pytest.approx(seconds, abs=0.01)


def test_the_page_holds_the_signals_and_scipys_spectrum(tmp_path):
    from scipy.signal import welch

    recording = vest(8).replace(positions=None)
    recording.signals[0] += 300
    recording.signals[1, 5] = np.nan
    with pytest.warns(bspm.BspmWarning):
        result = bspm.df_map(recording)
    content = block(bspm.write_report(result, tmp_path / "r.html"), "recording-1")
    signals = content["signals"]
    np.testing.assert_allclose(rows(signals["traces"]), recording.signals, atol=1e-4)
    frequencies, power = welch(1000 * recording.signals[2], 200, "hann", 540, 486, 2000)
    expected = np.interp(signals["frequencies"], frequencies, power)
    np.testing.assert_allclose(rows(signals["spectra"])[2], expected, atol=1e-3 * power.max())
    assert content["excluded"] == {"1": "holds NaN or infinity"}
    assert content["warnings"] == result.warnings


def test_averaged_signals_keep_their_timing(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "FULL", dataclasses.replace(page.FULL, samples=1000))
    recording = bspm.Recording(np.sin(2 * np.pi * 5 * np.arange(4000) / 1000), 1000)
    path = bspm.write_report(bspm.df_map(recording), tmp_path / "r.html")
    signals = block(path, "recording-1")["signals"]
    times = signals["start"] + np.arange(1000) / signals["fs"]
    np.testing.assert_allclose(rows(signals["traces"])[0], np.sin(2 * np.pi * 5 * times), atol=2e-3)


def test_a_large_batch_lists_all_and_says_which_open(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_DETAIL_BYTES", 1)
    result = bspm.df_map(vest(8).replace(positions=None))
    with pytest.warns(bspm.BspmWarning, match="all 3 recordings, but only the first 1"):
        path = bspm.write_report({"x": result, "y": result, "z": result}, tmp_path / "r.html")
    listed = [(row["name"], row["detail"]) for row in block(path, "index")["batch"]["rows"]]
    assert listed == [("x", "recording-1"), ("y", None), ("z", None)]


@pytest.mark.parametrize(("given", "message"), [([], "no result"), (vest(8), "bspm.analyse")])
def test_what_is_no_result_is_refused(tmp_path, given, message):
    with pytest.raises(bspm.InputError, match=message):
        bspm.write_report(given, tmp_path / "r.html")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_folder_of_sites_lists_its_failed_input_and_rounds_its_rates(cli):
    bspm.demo_recording().pick(slice(0, None, 12)).save("a.npz")
    located = cli("locate", "a.npz", "gone.npz", "-o", "out", "--no-figures", "--json")
    rate = json.loads(located.stdout.splitlines()[0])["frequency"]
    table = block(bspm.write_report("out", "out.html"), "index")["batch"]
    first, second = table["rows"]
    assert first["cells"][table["headings"].index("Located at (Hz)")] == round(rate, 2) != rate
    assert second["name"] == "gone"
    assert "No such file" in second["error"]
