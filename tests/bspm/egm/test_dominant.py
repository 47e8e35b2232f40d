import numpy as np
import pytest
from scipy import signal

import bspm
from benchmarks import egm_peers as peers
from bspm import egm


def test_df_and_oi_equal_a_scipy_loop():
    cycles = (110, 143, 171, 205, 290)
    x = np.vstack([egm.synthetic(c, jitter_ms=0.05 * c, seed=c).signals for c in cycles])
    found = egm.dominant_frequency(x, 1000)
    df, oi = np.transpose([peers.dominant_frequency(lead, 1000) for lead in x])
    np.testing.assert_allclose(found.df, df)
    np.testing.assert_allclose(found.oi, oi, atol=0.03)
    np.testing.assert_allclose(found.df, 1e3 / np.array(cycles), atol=0.2)


def test_the_envelope_is_botteron_and_smiths():
    x = egm.synthetic(jitter_ms=10).signals[0].astype(float)
    sharp = signal.sosfiltfilt(signal.butter(4, (40, 250), "bandpass", fs=1000, output="sos"), x)
    smooth = signal.sosfiltfilt(signal.butter(4, 20, fs=1000, output="sos"), np.abs(sharp))
    expected = (smooth[4::10] + smooth[5::10]) / 2
    found = egm.dominant_frequency(x, 1000).envelope
    np.testing.assert_allclose(found[30:-30], expected[30:-30], atol=0.002 * expected.max())


def test_organisation_falls_with_jitter():
    oi = [
        egm.dominant_frequency(egm.synthetic(jitter_ms=j, leads=8).signals, 1000).oi.mean()
        for j in (0, 10, 30)
    ]
    assert oi[0] > 0.95 > oi[1] > oi[2] + 0.15


def test_unipolar_signals_are_resolved_to_a_hundredth():
    t = np.arange(2000) / 500
    found = egm.dominant_frequency(np.sin(2 * np.pi * 6.37 * t), 500, kind="unipolar")
    assert found.df == pytest.approx(6.37)


def test_the_hdf_passes_over_noise_and_harmonics(rng):
    beats = np.arange(0.1, 3.8, 0.25)
    double = egm.synthetic(times=beats).signals + 0.25 * egm.synthetic(times=beats + 0.125).signals
    trains = [egm.synthetic(cycle).signals for cycle in (200, 160)]
    found = egm.dominant_frequency(np.vstack([double, *trains, rng.normal(size=4000)]), 1000)
    assert (found.hdf_lead, found.hdf) == (2, pytest.approx(6.25, abs=0.06))
    assert (found.df[0], found.rate[0]) == pytest.approx((8, 4))
    assert found.harmonic.tolist() == [True, False, False, False]


def test_a_low_rate_lowers_the_band_edge_and_says_so():
    with pytest.warns(bspm.BspmWarning, match="225 Hz instead of 250"):
        found = egm.dominant_frequency(egm.synthetic(200.0, fs=500).signals, 500)
    assert found.df == pytest.approx([5])


@pytest.mark.parametrize("seconds", [2.0, 2.5])
def test_a_recording_shorter_than_the_segment_is_one_segment_and_says_so(seconds):
    signals = bspm.egm.synthetic(125.0).signals[:, : round(1000 * seconds)]
    found = bspm.egm.dominant_frequency(signals, 1000)
    assert (found.df[0], found.parameters["segment"]) == (pytest.approx(8, abs=0.11), seconds)
    analysis = bspm.egm.analyse(bspm.Recording(signals, 1000), "df")
    assert f"the DF's segment is the whole {seconds:g} s, not 2.7 s" in analysis.departures
    with pytest.raises(bspm.InputError, match="needs 2 s"):
        bspm.egm.dominant_frequency(signals[:, :1990], 1000)
