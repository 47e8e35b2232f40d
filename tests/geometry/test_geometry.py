import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

import bspm
from geometry.coverage import without_pinholes
from geometry.cylinder import LayoutError, fit_cylinder
from geometry.spline import grid_operator, spline_weights
from geometry.torso import torso_lead_vertices

LEADS = bspm.torso_leads()
VEST = bspm.flat_layout(*np.indices((8, 20)).reshape(2, -1))


def test_axis_codes():
    assert_array_equal(bspm.to_lps([[1, 2, 3]], "LIP"), [[1, 3, -2]])
    assert_array_equal(bspm.to_lps([[1, 2, 3]], "ras"), [[-1, -2, 3]])
    assert_array_equal(bspm.to_lps([[1, 2, 3]], "SLA"), [[2, -3, 1]])
    for code in ("LLS", "LP", "XYZ", "LPSI"):
        with pytest.raises(ValueError, match="not an axis code"):
            bspm.to_lps([[1, 2, 3]], code)


def test_columns_run_right_front_left_back_and_rows_down():
    cylinder = fit_cylinder(VEST)
    points = np.array([(-150, -1e-9, 350), (0, -150, 350), (150, 0, 175), (0, 150, 0)])
    expected = [(0, -0.5), (0, 15.75), (14.5, 32), (29, 48.25)]
    assert_allclose(cylinder.cells(points), expected, atol=1e-6)


def test_a_vest_dense_in_front_does_not_move_the_axis():
    cylinder = fit_cylinder(LEADS[(LEADS[:, 1] < 0) | (np.arange(567) % 7 == 0)])
    assert np.hypot(cylinder.x, cylinder.y) < 10


def test_spline_equals_scipys_cubic_radial_spline():
    cylinder = fit_cylinder(VEST)
    known, wanted = cylinder.unwrap(VEST), cylinder.nodes()
    points, places = (np.column_stack([np.cos(a), np.sin(a), h]) for a, h in (known, wanted))
    expected = RBFInterpolator(points, np.eye(len(points)), kernel="cubic")(places)
    assert_allclose(spline_weights(*known, *wanted), expected, atol=1e-8)


def test_a_pattern_across_the_seam_is_continuous():
    def bump(angles, heights):
        return np.exp(3 * np.cos(angles - 3.0)) * (1 + heights)

    operator = grid_operator(VEST)
    grid = operator.interpolate(bump(*operator.cylinder.unwrap(VEST)))
    expected = bump(*operator.cylinder.nodes()).reshape(30, 65)
    assert_allclose(grid, expected, atol=0.01 * expected.max())


def test_unit_and_origin_do_not_matter():
    in_mm, in_metres = grid_operator(LEADS), grid_operator(LEADS / 1000 + (1, -2, 3))
    assert_array_equal(in_mm.covered, in_metres.covered)
    assert_allclose(in_mm.matrix, in_metres.matrix, atol=1e-6)


def test_armpits_and_a_missing_back_are_not_covered():
    whole = grid_operator(LEADS).covered
    assert not whole[:3, [0, 32, 64]].any()
    assert whole[8:].all()
    front = grid_operator(LEADS, LEADS[:, 1] < 0).covered
    assert front[8:, 2:30].all()
    assert not front[:, 37:61].any()


@pytest.mark.parametrize("count", [256, 127, 67, 64, 32, 16])
def test_subsets_are_even_and_cover_the_torso(count):
    chosen = bspm.spread_subset(LEADS, count)
    assert len(set(chosen)) == count
    tree = KDTree(LEADS[chosen])
    even_spacing = np.sqrt(0.37e6 / count)  # the leads cover about 0.37 m²
    assert tree.query(LEADS)[0].max() < 1.3 * even_spacing
    assert tree.query(LEADS[chosen], k=2)[0][:, 1].min() > 0.45 * even_spacing
    assert grid_operator(LEADS[chosen]).covered[8:].mean() > 0.97


def test_electrodes_that_nearly_coincide_do_not_magnify_noise():
    crowded = np.vstack([VEST, VEST[70] * (1.05, 1.05, 1) + 0.01])
    assert np.linalg.norm(grid_operator(crowded).matrix, axis=1).max() < 1.5


def test_flat_layout_is_spaced_at_5_cm_around_the_left_side():
    positions = bspm.flat_layout([1, 1, 2], [4, 5, 5], columns_around=20, left_column=5)
    radius = 1000 / (2 * np.pi)
    assert_allclose(positions[1:], [(radius, 0, 50), (radius, 0, 0)])
    assert radius * np.arctan2(positions[0, 1], positions[0, 0]) == pytest.approx(-50)


def test_electrodes_in_a_plane_are_refused():
    with pytest.raises(LayoutError, match="one plane"):
        grid_operator(LEADS * (1, 1, 0))


@pytest.mark.parametrize("detail", [1, 3])
def test_torso_is_closed_outward_and_of_adult_size(detail):
    torso = bspm.torso_surface(detail)
    edges = {(a, b) for face in torso.faces for a, b in zip(face, np.roll(face, 1), strict=True)}
    assert len(edges) == 3 * len(torso.faces)
    assert all((b, a) in edges for a, b in edges)
    litres = np.linalg.det(torso.vertices[torso.faces]).sum() / 6e6
    assert 20 < litres < 35


def test_torso_has_567_distinct_leads():
    assert len(set(torso_lead_vertices())) == 567


def test_pinholes_are_filled_but_a_gap_across_the_seam_is_not():
    mask = np.ones((30, 65), bool)
    mask[10, [0, 1, -2, -1]] = False
    expected = mask.copy()
    mask[0, 20], mask[15, 30:33] = False, False
    assert (without_pinholes(mask) == expected).all()
