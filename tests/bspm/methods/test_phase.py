"""Phase maps, tracks and wavefronts of dipoles, whose fields are known in closed form."""

import numpy as np
import pytest
from scipy.signal import hilbert

import bspm
from benchmarks.cases.dipoles import FS, axis_ends, dipole, held, noise_alone, vest
from geometry.spline import grid_operator

AXIS = (0.3, 1, 0.4)


@pytest.mark.parametrize(
    ("axis", "options"),
    [((1, 0, 0), {}), (AXIS, {"noise": 0.3, "sweep": 2}), (AXIS, {"seconds": 11, "noise": 0.1})],
    ids=["on the seam", "drifting", "in pieces"],
)
def test_a_turning_dipole_has_one_track_at_each_end_of_its_axis(axis, options):
    found = bspm.phase_map(dipole(axis, **options), 7)
    assert len(found.tracks["track"]) == 2
    for end, charge in zip(axis_ends(axis), (-1, 1), strict=True):
        time, turns, miss = held(found, end, 7)
        assert time > 0.98 and turns == pytest.approx(1, abs=0.02) and -miss < 0.3
        apart = np.abs((found.tracks["column"] - end[1] + 32.5) % 65 - 32.5)
        assert found.tracks["charge"][apart.argmin()] == charge
    assert np.nansum(found.dwell) == pytest.approx(2, abs=0.04)
    rising = 7 + options.get("sweep", 0) * (found.times / found.duration - 0.5)
    assert found.rates[70:-70] == pytest.approx(rising[70:-70], abs=0.1)


@pytest.mark.parametrize("narrow", [True, False])
@pytest.mark.parametrize("seed", range(3))
# Cleaning takes the leads on a null line for flat or noisy.
@pytest.mark.filterwarnings("ignore:.* of 288 leads are left out")
def test_swings_and_noise_earn_no_track(seed, narrow):
    swinging = [dipole(AXIS, turning=0, noise=noise, seed=seed) for noise in (0, 0.1, 0.32)]
    for recording in (*swinging, noise_alone(vest(), seed), noise_alone(vest(), seed, 2)):
        found = bspm.phase_map(recording, 7, narrow=narrow)
        assert found.tracks["track"].size == 0 and found.tracked_share == 0


def test_the_phase_is_hilberts_whatever_slower_rhythm_there_is(backend):
    alone = dipole(AXIS)
    both = alone.replace(signals=alone.signals + 2 * dipole((1, 0, 1), 4.25).signals + 5)
    found = bspm.phase_map(both, 7.2, backend=backend)
    wanted = hilbert(grid_operator(alone.positions).interpolate(alone.signals[:, ::5]))
    assert found.phase.shape == (30, 65, 400) and found.times[1] == 0.01
    lag = np.abs(np.angle(np.exp(1j * found.phase) * wanted.conj()))[..., 50:-50]
    assert np.percentile(lag, 95) < 0.03


def test_bad_leads_and_gaps_are_left_out_and_the_result_is_stored(tmp_path):
    signals = dipole(AXIS).signals
    signals[:, 900:1000], signals[3, 10], signals[4] = np.nan, np.inf, 1.0
    # Lead 3 lacks one sample, which is bridged as it is for `locate_driver`.
    with pytest.warns(bspm.BspmWarning, match="2 of 288 leads"):
        found = bspm.phase_map(bspm.Recording(signals, FS, vest(), bad_leads={5: "loose"}), 7)
    found.save(tmp_path / "phase.npz")
    again = bspm.load_result(tmp_path / "phase.npz")
    assert np.flatnonzero(np.isnan(again.phase[15, 30])).tolist() == list(range(180, 200))
    assert again.tracks["start"].tolist() == [0, 0, 2, 2]
    np.testing.assert_array_equal(again.phase_at([7, 300]), found.phase[..., [7, 300]])


def test_what_cannot_be_mapped_is_refused():
    recording = dipole(AXIS)
    for changed, options, message in [
        (recording.replace(positions=None), {}, "no electrode positions"),
        (recording.crop(0, 0.5), {}, "at least 1 s"),
        (recording, {"frequency": 40}, "frequency=40"),
        (recording, {"bandwidth": 0}, "bandwidth=0"),
    ]:
        with pytest.raises(bspm.InputError, match=message):
            bspm.phase_map(changed, **{"frequency": 7, **options})


@pytest.mark.parametrize("seconds", [4, 9])
def test_isochrones_and_cycles_of_a_wave_that_goes_round_the_torso(seconds, backend):
    positions, times = vest(6, 16), np.arange(seconds * 500) / FS
    angles = np.arctan2(positions[:, 1], positions[:, 0])
    signals = np.sin(2 * np.pi * 6.25 * times - angles[:, None])
    found = bspm.wavefronts(bspm.Recording(signals, FS, positions), 6.3, backend=backend)
    late = found.isochrones_ms[15] * 6.3 / 1000 - np.arange(65) / 65
    # Activations fall on whole samples, of which a cycle has 80.
    assert np.abs((late - late[0] + 0.5) % 1 - 0.5).max() < 1 / 80
    assert found.regularity.min() > 0.95
    assert np.nanmax(np.abs(found.cycle_lengths_ms[:, 1:-3] - 160)) < 2.1
    assert len(found.table()["lead"]) == pytest.approx(96 * (6.25 * seconds - 1), abs=96)


def test_noise_has_hardly_any_isochrones():
    found = bspm.wavefronts(noise_alone(vest(), 0), 7)
    assert np.isfinite(found.isochrones_ms).mean() < 0.1
