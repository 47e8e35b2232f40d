"""What all the electrogram methods promise alike."""

import dataclasses
from functools import partial

import numpy as np
import pytest

import bspm
from benchmarks.cases.egm_cases import rates
from bspm import egm
from gpu_kernels.backend import backend_of
from gpu_kernels.primitives import to_backend, to_host

# Each method, and the field that holds its answer.
METHODS = {
    "df": (egm.dominant_frequency, "df"),
    "unipolar": (partial(egm.dominant_frequency, kind="unipolar"), "df"),
    "characteristic": (egm.characteristic_frequencies, "frequencies"),
    "egm profile": (partial(bspm.spectral_profile, kind="egm"), "frequency"),
    "ecg profile": (bspm.spectral_profile, "frequency"),
    "complexes": (partial(egm.signal_complexes, segment=1.5), "starts"),
    "complexes by noise": (partial(egm.signal_complexes, above_noise=2.1), "starts"),
    "tall harmonics": (partial(egm.characteristic_frequencies, min_contrast=2.1), "frequencies"),
    "cycles": (egm.cycle_lengths, "dominant_ms"),
    "autocorrelation": (egm.autocorrelation, "peaks_ms"),
}
each_method = pytest.mark.parametrize(("method", "answer"), METHODS.values(), ids=METHODS)


@pytest.fixture(scope="module")
def mixed():
    """Two trains, two sources at once, and a flat lead, as (2, 2, samples) at 977 Hz."""
    made = [egm.synthetic(c, fs=977, jitter_ms=1).signals[0] for c in (150, 190, [192, 145])]
    waves = 0.2 * np.sin(2 * np.pi * np.outer([6.6, 5.2, 6.9], np.arange(3908) / 977))
    return np.vstack([made + waves, np.ones(3908)]).reshape(2, 2, -1)


@each_method
def test_every_back_end_gives_numpys_arrays(method, answer, mixed, backend):
    expected = method(mixed, 977, dtype="float64")
    found = method(to_backend(mixed, backend), 977, dtype="float64")
    assert backend_of(getattr(found, answer)) == backend
    assert np.isfinite(getattr(expected, answer)).any()
    for field in dataclasses.fields(found):
        if isinstance(theirs := getattr(expected, field.name), np.ndarray):
            ours = to_host(getattr(found, field.name))
            np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-7, err_msg=field.name)


@each_method
def test_a_lead_does_not_depend_on_its_chunk_or_on_broken_neighbours(
    method, answer, mixed, backend
):
    x = mixed.reshape(4, -1).astype(np.float32)
    x[1, -1], x[2, 5] = np.nan, np.inf
    before = x.copy()
    found = getattr(method(x, 977, backend=backend), answer)
    np.testing.assert_array_equal(x, before)
    assert np.isnan(found[1:]).all()
    np.testing.assert_allclose(found[0], getattr(method(x[0], 977), answer), rtol=1e-4)
    np.testing.assert_allclose(found, getattr(method(x, 977, memory_mb=0.01), answer), rtol=1e-4)


@each_method
def test_a_short_signal_is_refused(method, answer):
    with pytest.raises(bspm.InputError, match=r"too short.*0\.3 s"):
        method(egm.synthetic(duration=0.3).signals, 1000)


@each_method
def test_a_result_is_stored_whole(method, answer, mixed, tmp_path):
    result = method(mixed, 977)
    result.save(tmp_path / "result.npz")
    loaded = bspm.load_result(tmp_path / "result.npz")
    assert (repr(loaded), loaded.parameters) == (repr(result), result.parameters)
    np.testing.assert_array_equal(getattr(loaded, answer), getattr(result, answer))


@pytest.mark.parametrize("fs", [977, 1000, 1200, 2034.5])
def test_the_answers_do_not_depend_on_the_rate_or_on_wander(fs):
    x = np.vstack([egm.synthetic(cycle, fs=fs).signals for cycle in (125, 161, 200)])
    x = x + 100 + 0.5 * np.sin(2 * np.pi * 0.3 * np.arange(x.shape[1]) / fs)
    for method, found in rates(x, fs).items():
        np.testing.assert_allclose(found, [8, 6.21, 5], atol=0.05, err_msg=method)


def test_a_long_signal_of_awkward_length_keeps_its_rate_and_its_times():
    made = egm.synthetic(161.0, fs=977, duration=30_011 / 977)
    for method, found in rates(made.signals, made.fs).items():
        np.testing.assert_allclose(found, 6.21, atol=0.03, err_msg=method)
    found = egm.signal_complexes(made.signals, made.fs, join_ms=12).intervals[0]
    assert abs(np.mean(found[-40:-1].mean(axis=1) - made.activations[0][-40:-1])) < 1e-3


def test_silence_noise_and_hum_have_no_rate(rng):
    white = 0.05 * rng.normal(size=(20, 4000))
    hum = np.sin(2 * np.pi * 50 * np.arange(4000) / 1000) + 0.1 * white[:4]
    x = np.vstack([np.zeros(4000), white, 0.1 * white.cumsum(axis=1), hum])
    found = {**rates(x, 1000), "ecg": bspm.spectral_profile(x, 1000).mean_frequency}
    assert {method: int(np.isfinite(v).sum()) for method, v in found.items()} == dict.fromkeys(
        found, 0
    )
    assert np.isnan(egm.dominant_frequency(x, 1000).hdf)


@pytest.mark.parametrize("paper", [False, True])
def test_quality_is_high_for_a_rhythm_and_low_for_noise_and_random_spikes(rng, paper):
    spikes = 1.0 * (rng.uniform(size=(3, 30_000)) < [[0.01], [0.005], [0.01]])
    x = np.vstack([egm.synthetic(duration=30).signals, 0.05 * rng.normal(size=30_000), spikes])
    table = egm.analyse(bspm.Recording(x, 1000), kind="bipolar", paper=paper).table()
    limits = dict.fromkeys(("df", "cf", "complex", "cycle"), (0.15, 0.3)) | {"profile": (2.5, 5)}
    for method, (low, high) in limits.items():
        rhythm, *others = table[f"{method}_quality"]
        assert max(others) < low < high < rhythm, method
    assert table["note"] == ["", "no rhythm found", *["low quality"] * 3]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (egm.dominant_frequency, {"kind": "monopolar"}),
        (egm.dominant_frequency, {"band": (12, 3)}),
        (egm.characteristic_frequencies, {"min_height": 2}),
        (egm.cycle_lengths, {"range_ms": (0.12, 0.22)}),
        (egm.cycle_lengths, {"window": 0.33}),
        (egm.signal_complexes, {"level": 9}),
        (bspm.spectral_profile, {"gain": -1}),
    ],
)
def test_a_bad_argument_is_named(method, options):
    with pytest.raises(bspm.InputError, match=next(iter(options))):
        method(np.zeros(4000), 1000, **options)
