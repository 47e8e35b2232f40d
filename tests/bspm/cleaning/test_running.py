import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import ndimage

from bspm.cleaning.running import running_quantile


@pytest.mark.parametrize(
    ("shape", "size", "share"),
    [((3, 1301), 75, 0.35), ((20_000,), 161, 0.5), ((40,), 75, 0.35), ((2, 50), 13, 0.25)],
)
def test_the_running_quantile_is_scipys(shape, size, share):
    values = np.random.default_rng(0).integers(0, 200, shape).astype(np.float32)
    window = np.ones((1,) * (len(shape) - 1) + (size,), dtype=bool)
    expected = ndimage.rank_filter(values, int(share * size), footprint=window, mode="reflect")
    assert_equal(running_quantile(values, size, share), expected)
