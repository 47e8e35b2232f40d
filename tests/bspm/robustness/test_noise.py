"""The noise of a trial, and what goes to the device."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import bspm
from gpu_kernels import noise
from gpu_kernels.backend import NUMPY
from gpu_kernels.primitives import to_host
from transfers import STAND_IN, counted_traffic

LEVELS = [60, 30, 10, 5, 1]


@pytest.fixture
def case(demo):
    return demo.pick(bspm.spread_subset(demo.positions, 24))


def seen_by_a_method(case, **study):
    """The recording that a user's function gets in each trial, by row of the table."""
    seen = []

    def keep(recording):
        seen.append(recording)
        return len(seen)

    result = bspm.sweep(case, methods=keep, **{"layouts": None, **study})
    return result.trials, [seen[round(number) - 1] for number in result.trials["hdf_hz"]]


def test_the_generator_gives_splitmix64s_published_outputs(backend):
    counters = backend.xp.arange(1, 4, dtype=noise.word_type(backend), device=backend.device)
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert to_host(noise.splitmix64(1234567, counters)).view(np.uint64).tolist() == expected


def test_noise_is_gaussian_white_and_independent_between_leads():
    values = noise.white_noise(2**64 - 1, 100, 2001, NUMPY).astype(float)
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    assert abs(stats.kurtosis(values.ravel())) < 0.05
    power = signal.welch(values, nperseg=128)[1].mean(axis=0)[2:-1]
    assert_allclose(power, 2, rtol=0.08)
    between = np.corrcoef(values)[np.triu_indices(100, 1)]
    assert between.std() == pytest.approx(2001**-0.5, rel=0.05)
    assert np.abs(between).max() < 0.11


def test_noise_is_the_same_in_any_chunks_and_on_any_back_end(backend, monkeypatch):
    expected = noise.white_noise(2**63 + 5, 9, 501, NUMPY)
    monkeypatch.setattr(noise, "_CPU_CHUNK_PAIRS", 600)
    monkeypatch.setattr(noise, "_DEVICE_CHUNK_PAIRS", 600)
    assert_allclose(to_host(noise.white_noise(2**63 + 5, 9, 501, backend)), expected, atol=1e-5)


def test_every_lead_has_the_snr_asked_for(case, backend):
    offsets, scales = np.linspace(-300, 300, 24)[:, None], np.geomspace(0.01, 10, 24)[:, None]
    case = case.replace(signals=case.signals * scales + offsets)
    table, seen = seen_by_a_method(case, backend=backend)
    asked = np.minimum(table["white_snr_db"], table["harmonic_snr_db"])
    assert asked.tolist() == [np.inf, *LEVELS, *LEVELS]
    for snr, trial in zip(asked[1:], seen[1:], strict=True):
        power = np.mean((trial.signals - case.signals) ** 2, axis=1)
        assert_allclose(10 * np.log10(case.signals.var(axis=1) / power), snr, atol=0.01)
        assert trial.true_hdf is None


def test_the_harmonic_is_one_sine_at_twice_the_truth_with_a_phase_per_repeat(case):
    _, seen = seen_by_a_method(case, white_snr=None, harmonic_snr=5, repeats=2)
    angle = 2 * np.pi * 2 * case.true_hdf * np.arange(case.n_samples) / case.fs
    basis, phases = np.column_stack([np.sin(angle), np.cos(angle), angle * 0 + 1]), []
    for trial in seen[1:]:
        added = (trial.signals - case.signals).T
        weights, residual, *_ = np.linalg.lstsq(basis, added)
        assert (residual < 1e-9 * (added**2).sum(axis=0)).all()
        phases.append(np.arctan2(weights[1], weights[0]))
    assert np.ptp(phases, axis=1).max() < 1e-4 < abs(phases[0][0] - phases[1][0])


def test_a_trials_noise_depends_on_seed_case_and_repeat_alone(case):
    def added(recording, row=-1, **study):
        trial = seen_by_a_method(recording, **{"harmonic_snr": None, "white_snr": 5, **study})[1][
            row
        ]
        return (trial.signals - recording.pick(trial.names).signals)[0]

    first = added(case)
    assert_array_equal(added(case.replace(source="renamed"), white_snr=[30, 5]), first)
    assert_array_equal(added(case, -2, repeats=2), first)
    assert_allclose(added(case, layouts=[[0, 7]], crossed=True), first, atol=1e-7)
    other_case = case.replace(signals=2 * case.signals)
    for other in (added(case, seed=1), added(case, repeats=2), added(other_case)):
        assert abs(np.corrcoef(other, first)[0, 1]) < 0.1


def test_chunks_and_threads_change_no_trial(case, monkeypatch):
    case = case.replace(signals=case.signals[:, ::5], fs=100)
    study = {"white_snr": 1, "harmonic_snr": 5, "layouts": [12]}
    expected = bspm.sweep(case, **study).trials["hdf_hz"]
    monkeypatch.setattr("gpu_kernels.chunks.CPU_CHUNK_BYTES", 2**20)
    monkeypatch.setattr("gpu_kernels.threads.thread_count", lambda: 3)
    assert_array_equal(bspm.sweep(case, **study).trials["hdf_hz"], expected)


def test_each_case_goes_to_the_device_once(case, monkeypatch):
    case = case.replace(signals=case.signals[:, ::5], fs=100)
    asarray, shapes = STAND_IN.xp.asarray, []

    def noting(array, **options):
        if isinstance(array, np.ndarray):
            shapes.append(array.shape)
        return asarray(array, **options)

    monkeypatch.setattr(STAND_IN.xp, "asarray", noting)
    cases = [case, case.replace(signals=-case.signals)]
    study = {"white_snr": 10, "harmonic_snr": 5, "layouts": [12], "repeats": 2}
    study["methods"] = ["wavelet", "welch", "driver"]
    found = bspm.sweep(cases, backend=STAND_IN, **study).trials["hdf_hz"]
    assert_allclose(found, bspm.sweep(cases, **study).trials["hdf_hz"], atol=0.02)
    by_lead = [shape for shape in shapes if len(shape) > 1 and {24, 12} & set(shape)]
    signals = [shape for shape in by_lead if case.n_samples in shape]
    splines = [shape[1] for shape in by_lead if shape[0] > 1000]
    assert signals == [case.signals.shape] * 2
    assert splines == [24, 12] * 2


def test_more_levels_make_no_more_transfers(case):
    def traffic(levels):
        study = {"white_snr": levels, "harmonic_snr": levels, "layouts": None, "grid": False}
        with counted_traffic() as counts:
            bspm.sweep(case, backend=STAND_IN, **study)
        return counts["uploads"], counts["downloads"]

    traffic([10])  # the kernels' tables go up once per process
    assert traffic([10]) == traffic([30, 10, 5]) > (0, 0)
