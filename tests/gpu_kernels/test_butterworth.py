import numpy as np
import pytest
from scipy import signal

from gpu_kernels.egm.resampling import butterworth


@pytest.mark.parametrize(
    ("order", "edges", "kind"), [(4, 20, "lowpass"), (4, 1, "highpass"), (2, (40, 250), "bandpass")]
)
def test_the_gain_is_that_of_scipys_filter_run_both_ways(order, edges, kind):
    frequencies = np.linspace(0, 977 / 2, 2001)
    sections = signal.butter(order, edges, kind, fs=977, output="sos")
    expected = np.abs(signal.sosfreqz(sections, frequencies, fs=977)[1]) ** 2
    assert butterworth(order, edges, kind, 977)(frequencies) == pytest.approx(expected, abs=1e-9)
