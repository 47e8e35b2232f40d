"""Our own parsers, on cut and altered files: the right values or an InputError, nothing else."""

import functools
import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from io_files import igb, labchart_text, signals, table, write, write_chaste, write_edf
from numpy.testing import assert_array_equal
from scipy.io import savemat

import bspm

EXAMPLES = settings(max_examples=int(os.environ.get("BSPM_EXAMPLES", 20)))
X = signals(3, 60)
COUNTS = np.rint(1000 * X).astype(int)
TIMED = table([["time", "I", "II", "V1"], *zip(np.arange(60) / 500, *X, strict=True)])
STRUCT = {"ts": {"potvals": X, "fs": 500, "labels": np.array([*"abc"], object), "unit": "mV"}}
TEXTS = {
    "plain.csv": TIMED,
    "european.csv": TIMED.replace(",", ";").replace(".", ","),
    "carto.txt": "ECG_Export_4.0\nRaw ECG to MV (gain) = 0.001\n"
    + table([["I(1)", "II(2)", "V1(3)"], *COUNTS.T], "  "),
    "ensite.csv": "Export Data Element : ECG_RAW\nt_dws,t_secs,t_usecs,t_ref,I,I_ds,V1,V1_ds\n"
    + table(["0:00:00", 1, 0, n / 2000, a, 2, b, 2, ""] for n, (a, b, _) in enumerate(X.T)),
    "bard.txt": "[Header]\nChannels exported: 3\nSamples per channel: 60\nSample Rate: 1000Hz\n"
    + "".join(f"Channel #: {n}\nLabel: V{n}\nRange: 5mv\n" for n in "123")
    + "[Data]\n"
    + table(COUNTS.T),
    "labchart.txt": labchart_text(X, ["I", "II", "V1"]),
    "map.csv": "Export Data Element: DxL\nSample rate:,2000\n"
    + table([["Trace", "(Point #)", *range(60), "..."], *(["CS", 1, *x, ""] for x in X), ["EOF"]]),
    "text.refECG": table([[3, 60], *X], " "),
}
BINARIES = {
    "a.edf": lambda path: write_edf(path, X, 20),
    "a.bdf": lambda path: write_edf(path, X, 20),
    "v4.mat": lambda path: savemat(path, {"fs": 500, "ecg": X}, format="4"),
    "v6.mat": lambda path: savemat(path, STRUCT),
    "v7.mat": lambda path: savemat(path, STRUCT, do_compression=True),
    "a.npz": lambda path: np.savez(path, signals=X, fs=500),
    "a.igb": lambda path: write(path, igb(X)),
    "a.refECG": lambda path: write(path, np.int32(X.shape).tobytes() + np.float32(X).tobytes()),
    "chaste.h5": lambda path: write_chaste(path, {"Phi_e(mV)": X}),
}
NAMES = [*TEXTS, *BINARIES]


def outcome(name, content):
    """The signals, or None if the file is refused. Any other error or warning fails the test."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", bspm.BspmWarning)
        try:
            return bspm.read(write(Path(folder, name), content)).signals
        except bspm.InputError as error:
            assert "\n" not in str(error)
            return None


@functools.cache
def whole(name):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        write(path, TEXTS[name]) if name in TEXTS else BINARIES[name](path)
        content = path.read_bytes()
    expected = outcome(name, content)
    assert expected.shape[1] == 60
    return content, expected


@pytest.mark.parametrize("name", NAMES)
@EXAMPLES
@given(share=st.integers(0, 9999))
def test_a_cut_file_gives_its_start(name, share):
    content, expected = whole(name)
    found = outcome(name, content[: len(content) * share // 10_000])
    if found is not None:
        # A plain table may end in the middle of its last number, and still look whole.
        unended = ("plain.csv", "european.csv", "bard.txt", "labchart.txt", "text.refECG")
        sure = found.shape[1] - (name in unended)
        assert_array_equal(found[:, :sure], expected[: None if sure else len(found), :sure])


@pytest.mark.parametrize("name", NAMES)
@EXAMPLES
@given(share=st.integers(0, 9999), byte=st.integers(0, 255))
def test_a_byte_among_the_samples_spoils_one_at_most(name, share, byte):
    content, expected = whole(name)
    places = {"v6.mat": (400, 1300), "a.edf": (1024, 360), "a.bdf": (1024, 540)}
    places |= {"a.igb": (1024, 720), "chaste.h5": (content.find(X.T.tobytes()), X.nbytes)}
    first, count = places.get(name, (len(content) // 2, len(content) // 3))
    at = first + count * share // 10_000
    found = outcome(name, content[:at] + bytes([byte]) + content[at + 1 :])
    if found is None:
        return
    if name in TEXTS and found.shape[1] == 59 and byte in b"#%":  # the row became a comment
        return
    assert found.shape == expected.shape
    assert np.count_nonzero(found != expected) <= (name not in ("v7.mat", "a.npz"))


@pytest.mark.parametrize("name", NAMES)
@EXAMPLES
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 1100),
            st.integers(0, 4),
            st.binary(max_size=4)
            | st.sampled_from([b"-1", b"0", b"9e99", b'"', b"\n", b"\xff" * 4]),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_any_change_gives_a_recording_or_a_message(name, edits):
    content = bytearray(whole(name)[0])
    for at, length, replacement in edits:
        content[at : at + (length if name in TEXTS else len(replacement))] = replacement
    found = outcome(name, bytes(content))
    assert found is None or 0 < found.nbytes <= 8 * len(content)
