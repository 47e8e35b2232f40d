import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bspm

SIGNALS = np.arange(3000.0).reshape(3, 1000)
POSITIONS = np.eye(3)


@pytest.fixture
def recording():
    return bspm.Recording(SIGNALS, 500, POSITIONS, ["I", "II", "V1"], bad_leads={2: "loose"})


@pytest.mark.parametrize("leads", [["V1", "I"], [2, 0], ["v1", np.int64(-3)]])
def test_pick_carries_names_positions_and_marks(recording, leads):
    picked = recording.pick(leads)
    assert (picked.names, picked.bad_leads) == (["V1", "I"], {0: "loose"})
    assert_array_equal(picked.signals, SIGNALS[[2, 0]])
    assert_array_equal(picked.positions, POSITIONS[[2, 0]])


def test_pick_by_mask(recording):
    assert recording.pick(np.array([False, True, True])).names == ["II", "V1"]


def test_crop_is_in_seconds(recording):
    assert_array_equal(recording.crop(0.5, 1.5).signals, SIGNALS[:, 250:750])
    assert recording.crop(1).duration == 1


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda r: r.pick(["V2"]), "no lead named 'V2'. The leads are I, II, V1"),
        (lambda r: r.pick([3]), "from 0 to 2"),
        (lambda r: r.pick([]), "at least one"),
        (lambda r: r.replace(names=["a", "a", "b"]).pick("a"), "give an index"),
        (lambda r: r.crop(1, 3), "recording of 2 s"),
        (lambda r: r.crop(1, 1), "start < stop"),
        (lambda r: r.replace(fs=None), "rate is missing"),
        (lambda r: r.replace(positions=POSITIONS[:2]), "2 positions for 3 leads"),
        (lambda r: r.replace(positions=POSITIONS[[0, 1, 0]]), "Duplicate positions.*I and V1"),
        (lambda r: r.replace(positions=POSITIONS * (1, 1, np.nan)), "incomplete"),
        (lambda r: r.replace(signals=SIGNALS.T), "transpose"),
    ],
)
def test_mistakes_are_explained(recording, action, message):
    with pytest.raises(bspm.InputError, match=message):
        action(recording)


def test_hash_follows_the_content_not_its_layout_in_memory(recording):
    same = recording.replace(signals=np.asfortranarray(SIGNALS))
    assert same.content_hash() == recording.content_hash()
    for change in ({"fs": 501}, {"signals": SIGNALS + 1}, {"positions": -POSITIONS}):
        assert recording.replace(**change).content_hash() != recording.content_hash()


def test_saved_file_has_the_documented_keys(demo, tmp_path):
    demo.save(tmp_path / "case.npz")
    with np.load(tmp_path / "case.npz") as saved:
        assert_array_equal(saved["signals"], demo.signals)
        assert (saved["fs"], saved["true_hdf"]) == (500, 7.4)
    assert bspm.read(tmp_path / "case.npz").content_hash() == demo.content_hash()
