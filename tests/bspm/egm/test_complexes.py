import numpy as np
import pytest

import bspm
from benchmarks import egm_peers as peers
from bspm import egm


def assert_equal_to_pywavelets(x):
    found = egm.signal_complexes(x, 1000, dtype="float64", keep_stages=True)
    for lead, row in enumerate(x):
        denoised, detail = peers.complex_stages(row)
        np.testing.assert_allclose(found.denoised[lead], denoised, atol=1e-9)
        np.testing.assert_allclose(found.detail[lead], detail, atol=1e-9)
        np.testing.assert_allclose(1e3 * found.intervals[lead], peers.signal_complexes(row))
        ours = (found.count, found.width_ms, found.gap_ms, found.active_fraction)
        np.testing.assert_allclose([v[lead] for v in ours], peers.complex_descriptors(row))


@pytest.mark.parametrize("samples", [1500, 2047, 4001])
def test_equal_to_pywavelets(samples):
    made = egm.synthetic(duration=samples / 1e3, leads=3, deflections=4, jitter_ms=15, noise=0.02)
    assert_equal_to_pywavelets(made.signals.astype(float) + 0.3)


def test_equal_to_pywavelets_on_a_patient(data):
    recording = bspm.read(data / "iafdb" / "iaf1_tva.hea", leads="CS12-CS90", stop=5)
    assert_equal_to_pywavelets(recording.signals.astype(float))


@pytest.mark.parametrize("fs", [977, 1000, 2034.5])
def test_organised_complexes_are_found_in_the_signals_own_seconds(fs):
    made = egm.synthetic(fs=fs, leads=10, jitter_ms=15, amplitude_jitter=0.3)
    score = egm.score_complexes(egm.signal_complexes(made.signals, fs), made.intervals)
    assert score.sensitivity >= 0.98
    assert score.precision > 0.7
    assert abs(score.start_error_ms - score.end_error_ms) < 1.5


def test_descriptors_follow_fractionation():
    plain, broken = (
        egm.signal_complexes(egm.synthetic(200.0, deflections=n).signals[0], 1000, join_ms=12)
        for n in (1, 4)
    )
    assert plain.deflections_per_complex == 2  # one up and one down
    assert broken.deflections_per_complex > 6
    assert broken.width_ms > plain.width_ms + 25
    assert broken.gap_ms < plain.gap_ms - 25


def test_segments_confine_an_artefact():
    made = egm.synthetic(duration=9, amplitude=0.3)
    x = made.signals[0].copy()
    x[8500:8504] += 40
    whole, parts = (
        egm.score_complexes(egm.signal_complexes(x, 1000, segment=s), made.intervals).sensitivity
        for s in (None, 1.5)
    )
    assert whole < 0.5
    assert parts > 0.8


def test_scores_pair_one_to_one():
    found = [[0.10, 0.20], [0.30, 0.31], [0.32, 0.40], [0.60, 0.61]]
    marks = [[0.11, 0.14], [0.15, 0.21], [0.30, 0.39], [0.62, 0.65]]
    score = egm.score_complexes(found, marks)
    assert (score.hits, score.missed, score.extra) == (2, 2, 2)
    assert (score.start_error_ms, score.end_error_ms) == pytest.approx((35, 10))
    assert egm.score_complexes(found, marks, tolerance_ms=10).hits == 3
    assert egm.score_complexes([found, []], [[0.12, 0.35, 0.5], [0.2]]).sensitivity == 0.5
    assert np.isnan(egm.score_complexes(found, []).sensitivity)


@pytest.mark.parametrize(
    ("marks", "cure"),
    [([[[120, 150]], []], "seconds"), ([[[0.2, 0.1]], []], "before its end"), ([[0.1]], "2 leads")],
)
def test_bad_marks_are_explained(marks, cure):
    with pytest.raises(bspm.InputError, match=cure):
        egm.score_complexes(egm.signal_complexes(egm.synthetic(leads=2).signals, 1000), marks)
