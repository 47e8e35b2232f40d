import ecg
import numpy as np
import pytest

import bspm
from benchmarks.validation.patient import marked_beats, match


@pytest.mark.parametrize("fs", [128, 200, 360, 977, 2048])
def test_beats_are_found_at_any_rate(fs):
    recording, _, beats = ecg.af(12, fs)
    np.testing.assert_allclose(bspm.detect_qrs(recording), beats, atol=0.02)


@pytest.mark.parametrize("gain", [1, -1, 1000, -0.001])
def test_one_lead_of_any_polarity_size_and_offset(gain):
    recording, _, beats = ecg.af(12)
    lead = bspm.Recording(gain * (recording.signals[0] + 300), recording.fs)
    np.testing.assert_allclose(bspm.detect_qrs(lead), beats, atol=0.02)


@pytest.mark.parametrize("interval", [0.33, 0.4, 2.0])
def test_fast_and_slow_regular_rhythms(interval):
    recording, _, beats = ecg.af(15, beats=np.arange(0.3, 14.8, interval))
    np.testing.assert_allclose(bspm.detect_qrs(recording), beats, atol=0.03)


def test_tall_t_waves_and_ectopic_beats():
    t, beats = ecg.clock(30, 250), ecg.irregular(30)
    odd = np.arange(len(beats)) % 4 == 3
    tall = (*ecg.NORMAL[:3], (0.27, 0.05, 0.9))
    signals = ecg.waves(t, beats[~odd], tall) + ecg.waves(t, beats[odd], ecg.ECTOPIC)
    found = bspm.detect_qrs(ecg.record(signals + ecg.f_waves(t), 250))
    np.testing.assert_allclose(found, beats, atol=0.06)


def test_no_beat_is_invented_in_a_long_pause():
    beats = ecg.irregular(70)
    recording, _, beats = ecg.af(70, beats=beats[(beats < 15) | (beats > 45)])
    np.testing.assert_allclose(bspm.detect_qrs(recording), beats, atol=0.02)


def test_nothing_is_found_without_ventricles(rng):
    t = ecg.clock(10, 500)
    flutter = 0.2 * (t * 4 % 1)
    for signals in (ecg.f_waves(t), flutter, rng.standard_normal((3, len(t))), 0 * t, t[:20]):
        assert bspm.detect_qrs(bspm.Recording(signals, 500)).shape == (0,)


def test_nothing_is_found_in_the_simulations(simulations):
    assert [bspm.detect_qrs(case).size for case in simulations] == [0] * 24


def test_matching_counts_each_beat_once():
    found, true = np.array([0.2, 0.95, 1.05, 3.0]), np.array([1.0, 2.0, 3.1])
    assert match(found, true).tolist() == [2, 1, 2]
    assert match(found, true, stretch_only=True).tolist() == [2, 1, 1]


@pytest.mark.parametrize(
    ("folder", "pattern", "marks", "least"),
    [("mitdb", "221", "atr", 0.99), ("cpsc2021", "*", "atr", 0.97), ("ludb", "*", "ii", 0.97)],
)
def test_against_public_beat_marks(data, folder, pattern, marks, least):
    counts = np.zeros(3)
    for header in (data / folder).glob(f"{pattern}.hea"):
        recording = bspm.read(header)
        true = marked_beats(header, marks, recording.fs)
        counts += match(bspm.detect_qrs(recording), true, stretch_only=folder == "ludb")
    hits, missed, false = counts
    assert hits > 100
    assert hits / (hits + max(missed, false)) >= least
