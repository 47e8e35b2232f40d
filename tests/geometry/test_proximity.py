import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.spatial import Delaunay, KDTree

from geometry.coverage import without_pinholes
from geometry.proximity import delaunay_triangles, nearest_distances


@given(n=st.integers(3, 400), seed=st.integers(0, 99), power=st.sampled_from([1, 3]))
def test_triangles_and_distances_equal_scipys(n, seed, power):
    points = np.random.default_rng(seed).uniform(-2, 2, (n, 2)) ** power
    count, expected = n // 2, np.sort(Delaunay(points).simplices, axis=1)
    expected = np.unique(expected[expected[:, 0] < count], axis=0)
    assert_array_equal(delaunay_triangles(points, count), expected)
    assert_allclose(nearest_distances(points + 1, points), KDTree(points).query(points + 1)[0])


@pytest.mark.parametrize("twice", [False, True])
def test_a_grid_is_cut_into_two_triangles_a_cell(twice):
    points = np.indices((9, 14)).reshape(2, -1).T * (0.3, 0.1)
    points = np.vstack([points] * (1 + twice))
    assert len(delaunay_triangles(points, len(points))) == 2 * 8 * 13


@given(seed=st.integers(0, 99), share=st.floats(0, 1))
def test_pinholes_are_scipys_small_islands(seed, share):
    mask = np.random.default_rng(seed).random((30, 65)) < share
    islands, _ = ndimage.label(~np.tile(mask, 3), structure=np.ones((3, 3)))
    small = np.bincount(islands.ravel()) <= 3
    assert_array_equal(without_pinholes(mask), mask | np.hsplit(small[islands], 3)[1])
