"""The driver's search, on signals whose rates and patterns are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sawtooth, sosfiltfilt

import bspm
from gpu_kernels.backend import NUMPY, backend_of
from gpu_kernels.driver.candidates import Candidates
from gpu_kernels.driver.sources import DEFAULT_BAND, source_plan
from gpu_kernels.driver.windows import DriverWindows
from gpu_kernels.primitives import to_backend, to_host

FS = 250
TIMES = np.arange(4 * FS) / FS


def rotating(rng, cycles, leads=32, harmonics=(1,)):
    """A source that each lead sees with its own gain and delay."""
    gains, delays = rng.uniform(0.5, 1.5, (leads, 1)), rng.random((leads, 1))
    waves = (a * np.sin(2 * np.pi * k * (cycles - delays)) for k, a in enumerate(harmonics, 1))
    return gains * sum(waves)


def noisy(rng, signals, size=0.05):
    return signals + size * rng.standard_normal(signals.shape)


def find(signals, **options):
    return bspm.driver_frequency(bspm.Recording(signals, FS), **options)


@pytest.fixture
def two_sources(rng):
    return noisy(rng, rotating(rng, 5.1 * TIMES) + 0.2 * rotating(rng, 8.3 * TIMES))


@pytest.mark.parametrize("rate", [4.5, 5.83, 7.21, 8.64, 10.0])
def test_a_small_fast_source_that_wins_in_no_lead_is_the_driver(rng, rate):
    slow = 0.71 * rate
    signals = noisy(rng, rotating(rng, slow * TIMES) + 0.2 * rotating(rng, rate * TIMES))
    assert bspm.welch_df(signals, FS).df.max() < rate - 1
    found = find(signals)
    assert found.is_confident
    assert_allclose(found.source_frequencies[:2], [rate, slow], atol=0.05)


def test_a_driver_with_one_fixed_pattern_is_found(rng):
    waves = np.sin(2 * np.pi * np.outer([4.9, 7.9], TIMES))
    signals = noisy(rng, rng.standard_normal((32, 2)) * [1, 0.25] @ waves)
    assert find(signals).frequency == pytest.approx(7.9, abs=0.05)


@pytest.mark.parametrize("period", [1.5, 3.0, 8.0])
def test_a_wandering_driver_gives_its_mean_rate(rng, period):
    rates = 7.6 + 0.3 * np.sin(2 * np.pi * TIMES / period)
    driver = 0.3 * rotating(rng, np.cumsum(rates) / FS)
    found = find(noisy(rng, rotating(rng, 5.2 * TIMES) + driver))
    assert found.frequency == pytest.approx(rates.mean(), abs=0.1)
    assert found.is_confident


def test_the_harmonic_of_a_slower_source_is_not_the_driver(rng):
    slow = rotating(rng, 4.6 * TIMES, harmonics=(1, 0.4, 0.15))
    driver = 0.5 * rotating(rng, 6.7 * TIMES, harmonics=(1, 0.3))
    assert find(noisy(rng, slow + driver)).frequency == pytest.approx(6.7, abs=0.05)


@pytest.mark.parametrize("leads", [3, 32])
@pytest.mark.parametrize("rate", [3.9, 4.4, 5.0])
def test_flutter_is_not_doubled(rng, rate, leads):
    waves = sawtooth(2 * np.pi * (rate * TIMES - rng.random((leads, 1))), 0.85)
    assert find(noisy(rng, waves)).frequency == pytest.approx(rate, abs=0.05)


def test_two_to_one_conduction_gives_both_rates_and_a_low_confidence(rng):
    shape = (1, 0.3, 0.1)
    halves = [rotating(rng, rate * TIMES, harmonics=shape) for rate in (3.7, 7.4)]
    found = find(noisy(rng, sum(halves)))
    assert_allclose(np.sort(found.candidates), [3.7, 7.4], atol=0.05)
    assert not found.is_confident


def test_one_spoiled_lead_does_not_set_the_answer(rng, two_sources):
    two_sources[3] += 20 * np.sin(2 * np.pi * 11.2 * TIMES)
    assert bspm.welch_df(two_sources, FS).df.max() == pytest.approx(11.2)
    assert find(two_sources).frequency == pytest.approx(8.3, abs=0.05)


@pytest.mark.parametrize("leads", [1, 3, 16, 200])
def test_noise_gets_a_low_confidence(rng, leads):
    white = rng.standard_normal((4, leads, len(TIMES)))
    in_band = sosfiltfilt(butter(4, (3, 12), "bandpass", fs=FS, output="sos"), white)
    found = bspm.estimate_driver(np.stack([white, np.cumsum(white, axis=-1), in_band]), FS)
    assert found.confidence.max() < 0.8
    assert np.median(found.confidence) < 0.2


def test_weights_are_each_sources_share_of_each_leads_power(rng):
    share = np.linspace(0.05, 0.6, 32)
    fast, slow = (np.sin(2 * np.pi * (r * TIMES - rng.random((32, 1)))) for r in (8.3, 5.1))
    signals = np.sqrt(share)[:, None] * fast + np.sqrt(1 - share)[:, None] * slow
    found = find(rng.uniform(0.1, 10, (32, 1)) * signals)
    assert_allclose(found.source_weights[:2], [share, 1 - share], atol=0.03)


def test_the_band_limits_the_answer(two_sources):
    assert find(two_sources, band=(3, 7)).frequency == pytest.approx(5.1, abs=0.05)


def test_components_are_the_leading_singular_vectors(rng):
    terms = rng.standard_normal((100, 240)) * 0.9 ** np.arange(240)
    terms[:, 0] = 0  # as the high-pass leaves it
    plan = source_plan(4.0, 240, DEFAULT_BAND, "float64", NUMPY)
    found = plan.components(terms[None])
    _, sizes, vectors = np.linalg.svd(terms)
    assert_allclose(found.shares[0], sizes[:20] ** 2 / np.sum(sizes**2), rtol=1e-3)
    assert_allclose(np.abs(np.diag(found.waves[0] @ (vectors[:20] @ plan.to_time).T)), 1, atol=0.01)


@pytest.mark.parametrize("leads", [8, 48])
def test_batches_chunks_and_back_ends_agree_with_single_cases(rng, backend, leads):
    rates = np.array([[5.5, 6.4], [7.7, 9.1]])
    cases = np.array([noisy(rng, rotating(rng, rate * TIMES, leads)) for rate in rates.flat])
    cases[1, 2] = np.nan
    given = to_backend(cases.reshape(2, 2, leads, -1).copy(), backend)
    found = bspm.estimate_driver(given, FS, memory_mb=3)
    assert backend_of(found.frequency) == backend
    assert_allclose(to_host(found.frequency), rates, atol=0.03)
    assert_array_equal(to_host(given).reshape(cases.shape), cases)
    alone = bspm.estimate_driver(cases[1], FS)
    assert_allclose(to_host(found.confidence)[0, 1], alone.confidence, atol=1e-3)
    assert_allclose(to_host(found.source_weights)[0, 1, 0], alone.source_weights[0], atol=1e-3)


def test_results_return_to_where_the_input_lives(backend, two_sources):
    found = bspm.estimate_driver(two_sources, FS, backend=backend)
    assert isinstance(found.frequency, np.ndarray)
    assert found.frequency == pytest.approx(8.3, abs=0.05)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x[::-1],
        lambda x: -1e-25 * x,
        lambda x: x * np.geomspace(1e-3, 1e20, len(x))[:, None],
        lambda x: x + 1e7,
        lambda x: np.asfortranarray(np.round(1e4 * x).astype(np.int16)),
    ],
    ids=["order", "unit", "gains", "offset", "counts"],
)
def test_order_units_and_offsets_change_nothing(two_sources, change):
    expected, found = (bspm.estimate_driver(x, FS) for x in (two_sources, change(two_sources)))
    assert found.frequency == pytest.approx(expected.frequency, abs=1e-3)
    assert found.confidence == pytest.approx(expected.confidence, abs=1e-3)


def test_float64_agrees_with_float32(two_sources):
    single, double = (find(two_sources, dtype=dtype) for dtype in ("float32", "float64"))
    assert_allclose(single.source_frequencies[:2], double.source_frequencies[:2], atol=1e-3)


@pytest.mark.parametrize(("fs", "seconds"), [(100, 2), (128, 4.9), (977, 5.1), (2048, 3)])
def test_any_sampling_rate_and_length(rng, fs, seconds):
    times = np.arange(round(fs * seconds)) / fs
    signals = noisy(rng, rotating(rng, 5.1 * times) + 0.3 * rotating(rng, 8.3 * times))
    assert bspm.estimate_driver(signals, fs).frequency == pytest.approx(8.3, abs=0.05)


def test_a_long_recording_gives_the_rate_of_most_windows(rng):
    found = find(noisy(rng, np.hstack([rotating(rng, r * TIMES) for r in (6.5, 8.5, 6.5, 6.5)])))
    assert_allclose(found.window_times, [2, 6, 10, 14])
    assert_allclose(found.window_frequencies, [6.5, 8.5, 6.5, 6.5], atol=0.03)
    assert_allclose(found.candidates, [6.5, 8.5], atol=0.03)
    assert_allclose(found.source_confidences[:2], [0.75, 0.25], atol=0.05)


def test_a_gap_costs_only_its_window(two_sources):
    signals = np.tile(two_sources, 3)
    signals[:, 1400:1600] = np.nan
    signals[0, :10] = np.inf
    with pytest.warns(bspm.BspmWarning, match="out of the windows"):
        found = find(signals)
    assert_allclose(found.window_frequencies, [8.3, np.nan, 8.3], atol=0.05)
    assert found.is_confident
    assert_allclose(found.source_weights[0], find(two_sources).source_weights[0], atol=2e-3)


def test_unusable_leads_are_named_and_left_out(two_sources):
    two_sources[0], two_sources[1, 7] = 3.0, np.nan
    recording = bspm.Recording(two_sources, FS, bad_leads={2: "loose"})
    with pytest.warns(bspm.BspmWarning, match="3 of 32 leads"):
        found = bspm.driver_frequency(recording)
    assert found.excluded == {0: "flat", 1: "holds NaN or infinity", 2: "loose"}
    assert np.isnan(found.source_weights[:, :3]).all()
    assert_allclose(found.source_weights[0, 3:], find(two_sources[3:]).source_weights[0], atol=1e-4)
    assert recording.signals[2].any()


@pytest.mark.parametrize("leads", [2, 50])
def test_flat_leads_give_nan(leads):
    with pytest.warns(bspm.BspmWarning) as caught:
        found = find(np.ones((leads, len(TIMES))))
    assert "frequency is NaN" in str(caught[-1].message)
    assert np.isnan([found.frequency, found.confidence]).all()
    assert not found.is_confident
    assert found.candidates.size == found.source_weights.size == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: bspm.driver_frequency(x), "takes a Recording"),
        (lambda x: bspm.estimate_driver(x[0], FS), "one axis"),
        (lambda x: find(x[:, :FS]), "at least 2 s"),
        (lambda x: find(x, band=(1, 12)), "within 2 to 15"),
        (lambda x: find(x, band=(9, 4)), "band"),
    ],
)
def test_bad_input_is_explained(two_sources, call, message):
    with pytest.raises(ValueError, match=message):
        call(two_sources)


def irregular_times(rng):
    """A clock whose pace has a mean of 1 and an SD of 15 %."""
    noise = gaussian_filter1d(rng.standard_normal(len(TIMES)), 0.05 * FS)
    return np.cumsum(1 + 0.15 * (noise - noise.mean()) / noise.std()) / FS


def slow_and_fast(rng, times, rate=8.3):
    slow = rotating(rng, 0.62 * rate * times, harmonics=(1, 0.3))
    return noisy(rng, slow + 0.3 * rotating(rng, rate * times, harmonics=(1, 0.3)))


@pytest.mark.parametrize("rate", [5.6, 7.3, 9.4])
def test_a_driver_that_varies_by_15_per_cent_gives_its_mean_rate(rng, rate):
    found = find(slow_and_fast(rng, irregular_times(rng), rate))
    assert found.frequency == pytest.approx(rate, abs=0.15)
    # The slower source's harmonic is as strong as the driver, and stays possible.
    assert found.confidence > 0.5


def test_the_clock_follows_irregular_cycles_and_is_otherwise_plain(rng):
    own = irregular_times(rng)
    windows = DriverWindows(len(TIMES), FS, "float32", NUMPY)
    terms = np.stack([windows.terms(slow_and_fast(rng, times))[:, 0] for times in (own, TIMES)])
    plan = source_plan(4.0, 240, DEFAULT_BAND, "float32", NUMPY)
    clock = Candidates(plan, terms).clock
    assert clock.irregular[:, 0].tolist() == [True, False]
    found, plain = clock.radians / (2 * np.pi)
    true = np.interp(plain + 2, TIMES, own)
    assert np.std(found - true) < 0.15 * np.std(plain - true)
    assert not Candidates(plan, terms, own_time=False).clock.irregular.any()


def test_leads_that_repeat_each_other_add_nothing(two_sources):
    found = bspm.estimate_driver(np.tile(two_sources[:5], (20, 1)), FS)
    assert found.frequency == pytest.approx(8.3, abs=0.05)


def test_ignored_leads_count_as_flat(backend, two_sources):
    found = bspm.estimate_driver(to_backend(two_sources, backend), FS, ignored=[0, 5])
    assert np.flatnonzero(~to_host(found.usable)).tolist() == [0, 5]
    expected = bspm.estimate_driver(np.delete(two_sources, [0, 5], axis=0), FS)
    assert to_host(found.confidence) == pytest.approx(expected.confidence, abs=1e-3)
    with pytest.raises(ValueError, match="below 32"):
        bspm.estimate_driver(two_sources, FS, ignored=[32])
