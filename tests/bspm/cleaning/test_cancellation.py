import ecg
import numpy as np
import pytest

import bspm
from benchmarks.validation.patient import average_beat_subtraction, electrogram_df, surface_leads
from bspm.core.errors import collected_warnings


@pytest.mark.parametrize("fs", [128, 250, 1000])
def test_f_waves_are_recovered_at_the_same_rate(fs):
    recording, atrial, _ = ecg.af(30, fs)
    before = recording.signals.copy()
    cleaned = bspm.cancel_qrst(recording)
    assert cleaned.fs == fs
    assert ecg.error(cleaned.signals, atrial) < 0.3
    np.testing.assert_array_equal(recording.signals, before)


def test_alignment_is_finer_than_a_sample():
    recording, atrial, _ = ecg.af(30, 128)
    plain = ecg.error(average_beat_subtraction(recording).signals, atrial)
    assert ecg.error(bspm.cancel_qrst(recording).signals, atrial) < plain / 3


def test_each_beat_is_scaled():
    t, beats = ecg.clock(40, 250), ecg.irregular(40)
    atrial = ecg.f_waves(t)
    recording = ecg.record(atrial + ecg.waves(t, beats, sizes=1 + 0.2 * np.sin(1.6 * beats)), 250)
    assert ecg.error(bspm.cancel_qrst(recording).signals, atrial) < 0.3


def test_ectopic_beats_get_their_own_template():
    t, beats = ecg.clock(60, 250), ecg.irregular(60)
    odd, atrial = np.arange(len(beats)) % 4 == 3, ecg.f_waves(t)
    signals = atrial + ecg.waves(t, beats[~odd]) + ecg.waves(t, beats[odd], ecg.ECTOPIC)
    assert ecg.error(bspm.cancel_qrst(ecg.record(signals, 250)).signals, atrial) < 0.3


def test_the_f_wave_under_the_beats_keeps_its_size():
    t, beats = ecg.clock(60, 250), ecg.irregular(60)
    atrial = ecg.f_waves(t)
    signals = atrial + ecg.waves(t, beats, sizes=1 + 0.1 * np.sin(1.6 * beats))
    found = bspm.cancel_qrst(ecg.record(signals, 250)).signals
    lags = t[:, None] - beats
    for start, stop in ((-0.06, 0.06), (0.1, 0.4)):
        under = ((lags > start) & (lags < stop)).any(axis=1)
        kept = (found * atrial)[:, under].sum(axis=1) / (atrial**2)[:, under].sum(axis=1)
        np.testing.assert_allclose(kept, 1, atol=0.15)


def test_no_steps_at_the_joins_of_beats_or_of_blocks():
    t, beats = ecg.clock(130, 250), ecg.irregular(130)
    atrial = ecg.f_waves(t)
    wander = 0.5 * np.sin(2 * np.pi * 0.2 * t)
    recording = ecg.record(atrial + ecg.waves(t, beats) + wander, 250, noise=0)
    # So wide a band does not smooth a step away.
    found = bspm.cancel_qrst(recording, passband=(2, 100)).signals
    assert np.abs(np.diff(found - atrial)[:, 50:-50]).max() < np.abs(np.diff(atrial)).max()


@pytest.mark.parametrize("cycles", [[4], [2, 4, 3, 4, 4, 3, 5]], ids=["4:1", "varying block"])
def test_flutter_that_is_locked_to_the_beats_is_warned_of(cycles):
    t, beats = ecg.clock(40, 250), 0.1 + np.cumsum(cycles * 40) / 4.4
    signals = 3 * ecg.f_waves(t, 4.4, wobble=0) + ecg.waves(t, beats[beats < 39.8])
    with collected_warnings() as messages:
        bspm.analyse(ecg.record(signals, 250), "welch")
    assert any("Flutter that is locked to the QRS" in message for message in messages)


def test_a_pause_is_taken_clear_of_the_t_wave():
    beats = np.array([0.5, 1.2, 2.1, 2.7, 7.6, 8.3, 9.2, 14.6, 15.2, 16.1])
    recording, atrial, _ = ecg.af(17, beats=beats)
    result = bspm.analyse(recording, "welch")["welch"]
    assert (result.ventricular, result.duration) == ("pause", 4)
    assert 9.2 + 0.5 <= result.trace_start <= 14.6 - 4.1
    start = round(result.trace_start * 250)
    assert ecg.error(result.traces, atrial[:, start : start + 1000]) < 0.1
    assert bspm.clean(recording, ventricular="cancel").duration == 17


def test_an_interval_just_over_the_window_is_no_pause():
    beats = ecg.irregular(20)
    recording = ecg.af(20, beats=np.r_[beats[beats < 7.5], 8, 12.3, beats[beats > 12.8]])[0]
    assert bspm.analyse(recording, "welch")["welch"].ventricular == "cancel"
    with pytest.raises(bspm.InputError, match=r"longest RR interval is 4\.3.*'cancel'"):
        bspm.clean(recording, ventricular="pause")
    assert bspm.clean(recording, ventricular="pause", window=3).duration == 3


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dropout_is_no_pause(value):
    recording = ecg.af(30)[0]
    recording.signals[:, 2500:4500] = value
    result = bspm.analyse(recording, "welch")["welch"]
    assert result.ventricular == "cancel"
    assert not result.window_good[(result.window_times > 11) & (result.window_times < 17)].any()
    assert result.hdf == pytest.approx(ecg.F_WAVE_HZ, abs=0.2)


def test_beats_stay_if_asked_with_a_warning():
    with pytest.warns(bspm.BspmWarning, match="left in"):
        assert bspm.clean(ecg.af()[0], ventricular="none").signals.max() > 0.5


def test_few_beats_are_warned_of():
    with pytest.warns(bspm.BspmWarning, match="only 3 beats"):
        bspm.cancel_qrst(ecg.af(4, beats=np.array([0.7, 1.8, 3.2]))[0])


@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
@pytest.mark.parametrize("name", ["iaf1_svc", "iaf3_tva"])
def test_v1_agrees_with_the_electrograms(data, name):
    recording = bspm.read(data / "iafdb" / f"{name}.hea")
    surface = surface_leads(recording)
    found = bspm.analyse(surface, "welch")["welch"].lead_df[surface.index("V1")]
    assert found == pytest.approx(electrogram_df(recording), abs=1)
