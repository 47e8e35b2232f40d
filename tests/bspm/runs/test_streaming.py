"""A recording that stays in its file gives what it gives in memory, however it is cut up."""

import csv
import dataclasses
import errno
import functools
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import ecg
import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import example, given, settings
from hypothesis import strategies as st
from io_files import write_edf
from numpy.testing import assert_allclose, assert_equal

import bspm
from bspm import egm
from bspm.cleaning.decisions import survey
from bspm.core import spans
from bspm.core.errors import collected_warnings
from bspm.methods.df import mapping
from bspm.methods.phase import driver_signals
from bspm.methods.windows import thinned
from gpu_kernels.conditioning import decimate

NAMES = ["II", "V1", "V5"]


def holter(seconds, fs, faults=()):
    t = ecg.clock(seconds, fs)
    signals = ecg.waves(t, ecg.irregular(seconds))
    signals += 0.06 * np.sin(2 * np.pi * ecg.F_WAVE_HZ * t + np.arange(3)[:, None])
    signals += np.random.default_rng(0).normal(0, 0.004, signals.shape)
    if "hum" in faults:
        signals += 0.1 * np.sin(2 * np.pi * 50 * t) + 0.02 * np.sin(2 * np.pi * 100 * t)
    if "jump" in faults:
        signals[:, t > 0.6 * seconds] += 5
    if "gap" in faults:
        signals[0, np.abs(t - seconds / 2) < 2] = np.nan
    return signals


def write(path, signals, fs):
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["signals"], file["fs"] = signals.astype("f4"), fs
    elif path.suffix == ".hea":
        counts = np.nan_to_num(1000 * signals.T, nan=-32768).round().astype("<i2")
        counts.tofile(path.with_suffix(".dat"))
        lines = [f"{path.stem}.dat 16 1000/mV 16 0 0 0 0 {name}\n" for name in NAMES]
        path.write_text(f"{path.stem} 3 {fs} {len(counts)}\n" + "".join(lines))
    else:
        write_edf(path, np.nan_to_num(signals), fs, NAMES)
    return path


def analysed(recording):
    with collected_warnings():
        results = bspm.analyse(recording, ("wavelet", "welch", "driver"))
        cleaned = bspm.clean(recording, reference="average")
    fields = {name: dataclasses.asdict(result) for name, result in results.items()}
    return fields, cleaned.signals, cleaned.notes, bspm.find_bad_leads(recording)


@pytest.fixture
def small_memory(monkeypatch):
    monkeypatch.setattr(spans, "HELD_BYTES", 10_000)


@settings(max_examples=3)
@example(".hea", 128, 100, {"hum", "gap"}, 3, 7001, True)
@example(".bdf", 1000, 95, {"jump"}, 0, 20_000, False)
@example(".h5", 250, 20, {"gap", "jump"}, 0, 999, True)
@given(
    st.sampled_from([".edf", ".bdf", ".hea", ".h5"]),
    st.sampled_from([128, 250, 1000]),
    st.integers(16, 40),
    st.sets(st.sampled_from(["hum", "jump", "gap"])),
    st.integers(0, 3),
    st.integers(999, 50_000),
    st.booleans(),
)
def test_streamed_results_equal_whole_ones(ending, fs, seconds, faults, start, values, corrected):
    rows = [("exclude", None, 5, 7), ("add_beat", None, 12.3, None)] * corrected
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        path = write(Path(folder, f"a{ending}"), holter(seconds, fs, faults), fs)
        whole = analysed(bspm.read(path, start=start).corrected(rows))
        patch.setattr(spans, "HELD_BYTES", 10_000)
        patch.setattr(spans, "PIECE_VALUES", values)
        streamed = bspm.read(path, start=start, stream=True).corrected(rows)
        assert isinstance(streamed.spans, spans.StreamedSignals)
        assert_equal(analysed(streamed), whole)


def test_decimation_in_blocks_is_that_of_all_at_once():
    signals = holter(190, 1000) + np.linspace(0, 30, 190_000)
    jumped = signals + 8 * (np.arange(190_000) >= 63_500)  # in the margins of two blocks
    mended, whole = survey(bspm.Recording(jumped, 1000)).mended(4), decimate(signals, 1000, 4)
    steps = np.abs(np.diff(mended - whole))
    assert np.delete(steps, np.s_[15_850:15_900], axis=1).max() < 1e-4
    assert steps.max() < 0.1


def test_the_size_limit_is_of_a_block_and_the_file_is_never_held(tmp_path, cli, monkeypatch):
    path = write(tmp_path / "long.bdf", np.tile(holter(60, 2048), 12), 2048)
    assert cli("info", path, "--max-size-mb", 1).exit_code == 1
    assert "size limit" in cli("map", path, "-o", "out", "--whole", "--max-size-mb", 2).output
    with pytest.raises(bspm.InputError, match="size limit"):
        bspm.read(path, max_size_mb=2)
    monkeypatch.setattr(spans, "PIECE_VALUES", 100_000)
    bspm.find_bad_leads(bspm.read(path, stop=60))  # for its imports
    tracemalloc.start()
    info = cli("info", path, "--max-size-mb", 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert info.exit_code == 0
    assert peak < 0.8 * 3 * 720 * 2048 * 4


@pytest.mark.usefixtures("small_memory")
def test_a_streamed_recording_is_exported_whole(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(spans, "PIECE_VALUES", 999)
    path = write(tmp_path / "a.edf", holter(21, 125), 125)
    assert cli("clean", path, "-o", "out", "--export", "mat").exit_code == 0
    expected = bspm.clean(bspm.read(path)).signals
    assert_equal(scipy.io.loadmat("out/a.atrial.mat")["signals"], expected)
    with np.load("out/a.atrial.npz") as arrays:
        assert_equal(arrays["signals"], expected)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux reserves the room")
@pytest.mark.usefixtures("small_memory")
def test_a_full_disk_is_explained_and_nothing_is_left(tmp_path, cli, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(os, "posix_fallocate", full)
    result = cli("map", write(tmp_path / "a.edf", holter(20, 250), 250), "-o", "out")
    assert result.exit_code == 1
    assert "No space left" in result.output
    assert "set TMPDIR" in result.output
    assert not list(scratch.iterdir())


@pytest.mark.slow
def test_a_long_location_keeps_one_part_and_the_tracks_of_all(monkeypatch):
    demo = bspm.demo_recording()
    vest = demo.pick(bspm.spread_subset(demo.positions, 64))
    vest = vest.replace(signals=np.tile(vest.signals[:, ::2], 3), fs=250)
    with collected_warnings() as said:
        whole = bspm.locate(vest)
        monkeypatch.setattr(driver_signals, "PART_SECONDS", 4.0)
        parts = bspm.locate(vest)
        # The functions that were released keep every frame.
        assert_equal(bspm.phase_map(vest, 7.4).times, whole["phase"].times)
        assert bspm.wavefronts(vest, 7.4).duration == 12
        assert bspm.inverse_solution(vest, frequency=7.4).courses.shape[1] == 3000
    assert sum("kept for 4.0–8.0 s only" in text for text in said) == 1
    phase = parts["phase"]
    assert_allclose(phase.times, whole["phase"].times[len(phase.times) : -len(phase.times)])
    assert "4–8 s of 12 s" in phase.notes[-1]
    assert parts["inverse"].courses.shape[1] == 1000
    assert phase.all_tracks["start"].min() < 4 < 8 < phase.all_tracks["stop"].max()
    assert phase.all_tracked_share == pytest.approx(whole["phase"].tracked_share, abs=0.15)
    assert_equal(parts["location"].position, whole["location"].position)


@pytest.mark.slow
def test_long_electrograms_are_analysed_minute_by_minute(tmp_path, cli):
    slow, fast = (egm.synthetic(ms, duration=60, leads=2).signals for ms in (200, 125))
    signals = np.hstack([fast] * 3 + [slow] * 8)
    path = write_edf(tmp_path / "a.edf", signals, 1000, ["CS 1-2", "CS 3-4"])
    result = cli("egm", path, "-o", "out", "--method", "df", "--exclude", "600-660")
    assert result.exit_code == 0
    assert "Atrial HDF 5.00 Hz" in result.stdout
    assert "Median of 10 minutes" in result.stdout
    rows = list(csv.DictReader(Path("out/a.egm-minutes.csv").read_text().splitlines()))
    assert [row["df_hz"] for row in rows[::2]] == ["8"] * 3 + ["5"] * 7 + [""]
    stored = bspm.load_result("out/a.egm.npz")
    assert (stored.duration, stored.shown_start) == (660, 180)
    assert type(stored.table()["rate_methods"][0]) is int
    assert Path("out/a.egm-minutes.png").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_results_do_not_depend_on_the_cores(tmp_path):
    path = write(tmp_path / "a.edf", holter(500, 128, {"hum", "jump"}), 128)
    for threads in "12":
        command = [sys.executable, "-m", "bspm", "map", path, "-o", tmp_path / threads]
        cores = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), threads)
        subprocess.run([*command, "--no-figures"], env=os.environ | cores, check=True)
    one, two = (bspm.load_result(tmp_path / threads / "a.wavelet.npz") for threads in "12")
    assert_equal(one.beat_times, two.beat_times)
    assert_allclose(one.window_lead_df, two.window_lead_df, atol=1e-3)
    assert one.hdf == pytest.approx(ecg.F_WAVE_HZ, abs=0.1)


def test_the_catheters_of_a_long_map_are_those_of_the_minute_shown(monkeypatch):
    monkeypatch.setattr("bspm.methods.verdict.catheters.LONGEST_AT_ONCE_SECONDS", 61)
    inside = np.hstack([egm.synthetic(ms, duration=70, fs=500).signals for ms in (125, 200)])
    signals = np.vstack([holter(140, 500), inside])
    recording = bspm.Recording(signals, 500, names=[*NAMES, "CS 1-2"])
    with collected_warnings():
        found = bspm.analyse(recording.corrected([("exclude", None, 1, 100)]), "welch")["welch"]
    assert found.catheters.hdf == pytest.approx(5.0)
    at = round(found.catheters.start * 500)
    assert_allclose(found.catheters.signal, inside[0, at : at + 2000], atol=0.02)


def test_a_long_recording_with_no_good_window_is_mapped_by_a_minute(monkeypatch):
    lengths, welch_df = [], mapping.ESTIMATORS["welch"]

    @functools.wraps(welch_df)
    def watched(signals, *given, **options):
        lengths.append(signals.host.shape[-1])
        return welch_df(signals, *given, **options)

    monkeypatch.setitem(mapping.ESTIMATORS, "welch", watched)
    t = ecg.clock(700, 128)
    # Each lead is silent for half of every window.
    signals = np.sin(2 * np.pi * np.where(np.abs(t - 450) < 40, 6, 9) * t)
    signals *= np.maximum(np.sin(np.pi * t / 2), 0) ** 2
    recording = bspm.Recording(np.outer([0.1, -0.1], signals), 128)
    recording = recording.corrected([("exclude", None, 190, 200)])
    with collected_warnings() as said:
        found = bspm.analyse(recording, "welch", ventricular="none")["welch"]
    assert "so only 420.0–480.0 s is analysed" in " ".join(said)
    assert max(lengths) == 60 * 128
    assert (found.duration, found.trace_start) == (700, 420)
    assert found.hdf == pytest.approx(6, abs=0.2)


def test_a_pause_stands_for_a_long_recording_only_if_asked():
    t, beats = ecg.clock(610, 128), ecg.irregular(610)
    rates = np.where(np.abs(t - 333) < 3, 8.0, 6.3)
    recording = ecg.af(610, 128, beats[np.abs(beats - 333) > 3], rates)[0]
    with collected_warnings():
        auto = bspm.analyse(recording, "welch")["welch"]
        asked = bspm.clean(recording, ventricular="pause")
    assert auto.ventricular == "cancel"
    assert auto.hdf == pytest.approx(6.3, abs=0.3)
    assert any("its pause at 33" in note for note in auto.notes)
    assert asked.duration == 4


def test_a_long_trend_is_drawn_as_medians_of_its_windows():
    times, rates = thinned(np.arange(7.0), np.array([[5, 9, 6, np.nan, 7, 8, 4]]), 3)
    assert (times.tolist(), rates.tolist()) == ([1, 4, 6], [[6, 7.5, 4]])
