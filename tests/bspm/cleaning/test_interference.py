"""Loose leads, jumps in offset, strong and folded hum, and the filters' limits."""

import ecg
import numpy as np
import pytest
from scipy import ndimage

import bspm
from bspm.cleaning import running
from bspm.cleaning.ventricular.pauses import find_pause


@pytest.mark.parametrize("step", [0.002, 0.01], ids=["small drift", "as large as the f-waves"])
def test_leads_that_came_off_are_no_pause(step, rng):
    recording = ecg.af(30)[0]
    recording.signals[:, 3000:4750] = np.cumsum(step * rng.standard_normal((3, 1750)), axis=1)
    result = bspm.analyse(recording, "welch")["welch"]
    assert result.ventricular == "cancel"
    assert not result.window_good[(result.window_times > 13) & (result.window_times < 18)].any()
    assert [result.hdf, result.verdict.rate] == pytest.approx([ecg.F_WAVE_HZ] * 2, abs=0.3)


@pytest.mark.parametrize("leads", [1, 2])
def test_a_chance_peak_in_the_drift_of_few_leads_is_no_pause(leads, rng):
    signals, beats = ecg.af(30)[0].signals[:leads], ecg.irregular(30)
    for _ in range(12):
        signals[:, 3000:4750] = np.cumsum(0.005 * rng.standard_normal((leads, 1750)), axis=1)
        assert find_pause(signals, 250, beats[(beats < 12) | (beats > 19)], 4) is None


@pytest.mark.parametrize("size", [0.25, 0.4])
def test_beats_that_shrink_for_a_while_are_no_pause(size):
    recording, _, beats = ecg.af(60)
    recording.signals[:, 5000:10000] *= size
    np.testing.assert_allclose(bspm.detect_qrs(recording), beats, atol=0.03)


@pytest.mark.parametrize("gap", [0, 50], ids=["at once", "across a gap"])
@pytest.mark.parametrize("offsets", [(5, -3, 40), (0, 0.8, 0)], ids=str)
def test_a_jump_in_offset_leaves_no_trace(offsets, gap):
    recording, atrial, beats = ecg.af(12)
    at = round(250 * (beats[np.diff(beats).argmax()] + 0.55))
    recording.signals[:, at:] += np.array(offsets)[:, None]
    recording.signals[:, at - gap : at] = np.nan
    np.testing.assert_allclose(bspm.detect_qrs(recording), beats, atol=0.03)
    assert np.abs(bspm.clean(recording).signals - atrial).max() < 0.12


def test_a_sawtooth_has_no_jumps():
    teeth = np.outer([1, -1, 0.5], 4.5 * ecg.clock(8, 500) % 1)
    assert bspm.clean(ecg.record(0.2 * teeth, 500)).notes == []


def test_strong_hum_makes_no_beats():
    recording, _, beats = ecg.af(10, 500)
    recording.signals += 3 * np.sin(2 * np.pi * 50.05 * ecg.clock(10, 500) + 1)
    np.testing.assert_allclose(bspm.detect_qrs(recording), beats, atol=0.03)


@pytest.mark.parametrize(("fs", "mains"), [(128, 60.03), (125, 59.98), (100, 60.02)])
def test_a_harmonic_of_the_mains_that_folds_into_the_band_is_removed(fs, mains):
    recording = ecg.af(20, fs)[0]
    without = bspm.clean(recording).signals
    phase = 2 * np.pi * mains * ecg.clock(20, fs)
    recording.signals += 0.3 * np.sin(phase) + 0.08 * np.sin(2 * phase + 1)
    assert ecg.error(bspm.clean(recording).signals, without) < 0.4


def test_a_passband_beyond_the_rate_is_warned_of():
    with pytest.warns(bspm.BspmWarning, match="nothing above 50 Hz"):
        notes = bspm.clean(ecg.af(10, 100)[0], passband=(2.5, 60)).notes
    assert "Removed the baseline: kept 2.5–50 Hz." in notes


def test_unfiltered_takes_the_pause_as_it_was_recorded():
    recording = ecg.af(12, 1000, beats=np.array([0.5, 1.2, 2.1, 2.7, 8.1, 8.8, 9.7, 10.6]))[0]
    recording.signals += 0.05 * np.sin(2 * np.pi * 50 * ecg.clock(12, 1000))
    result = bspm.analyse(recording, "welch", unfiltered=True)["welch"]
    pause = recording.crop(result.trace_start, result.trace_start + 4).signals
    assert np.ptp(result.traces - pause, axis=1).max() < 1e-5
    with pytest.raises(bspm.InputError, match="contradict"):
        bspm.clean(recording, unfiltered=True, passband=(1, 30))


def test_unfiltered_cancellation_keeps_what_is_not_a_beat():
    recording, atrial, _ = ecg.af(20)
    t = ecg.clock(20, 250)
    beside = 0.1 * np.sin(2 * np.pi * 0.2 * t) + 0.03 * np.sin(2 * np.pi * 41 * t)
    recording.signals += beside
    assert ecg.error(bspm.clean(recording, unfiltered=True).signals, atrial + beside) < 0.25


@pytest.mark.parametrize("size", [1, 3, 11, 75])
def test_running_statistics_equal_scipys(size, rng):
    x = rng.standard_normal(60)
    np.testing.assert_allclose(running.running_mean(x, size), ndimage.uniform_filter1d(x, size))
    np.testing.assert_array_equal(running.running_max(x, size), ndimage.maximum_filter1d(x, size))
    expected = ndimage.percentile_filter(x, 35, size)
    np.testing.assert_array_equal(running.running_quantile(x, size, 0.35), expected)
