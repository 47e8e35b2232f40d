import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspm
import references
from geometry.spline import grid_operator

methods = pytest.mark.parametrize("method", ["wavelet", "welch"])


def fast_patch(positions, centre):
    """5 Hz all over the torso, and 8 Hz near ``centre``."""
    t = np.arange(2000) / 500
    nearness = np.exp(-(((positions - centre) / 60) ** 2).sum(axis=1))[:, None]
    signals = 0.02 * np.sin(2 * np.pi * 5 * t) + 0.2 * nearness * np.sin(2 * np.pi * 8 * t)
    return bspm.Recording(signals, 500, positions)


@methods
@pytest.mark.parametrize(
    ("centre", "row", "column"),
    [((155, 0, -40), 14.5, 32), ((0, -110, -40), 14.5, 15.75), ((0, 85, 165), 2, 48.25)],
    ids=["left", "front", "top of the back"],
)
def test_a_source_appears_where_it_is(method, centre, row, column):
    result = bspm.df_map(fast_patch(bspm.torso_leads(), centre), method)
    assert result.hdf == pytest.approx(8, abs=0.15)
    assert_allclose(np.argwhere(result.hdf_region).mean(axis=0), (row, column), atol=1.5)
    assert result.hdf_region[result.hdf_node]


@methods
def test_a_source_on_the_seam_shows_on_both_edges(method):
    symmetric_vest = bspm.flat_layout(*np.indices((9, 20)).reshape(2, -1))
    region = bspm.df_map(fast_patch(symmetric_vest, (-160, 0, 200)), method).hdf_region
    assert region[14, [0, 1, 63, 64]].all()
    assert_array_equal(region[:, 0], region[:, 64])
    assert not region[:, 10:55].any()


@methods
def test_grid_is_the_df_of_the_interpolated_signals(demo, backend, method):
    result = bspm.df_map(demo, method, backend=backend)
    operator = grid_operator(demo.positions)
    nodes = operator.interpolate(demo.signals)
    expected = getattr(references, f"{method}_df")(nodes[operator.covered][::18], 500)
    assert np.mean(np.abs(result.grid[operator.covered][::18] - expected) < 0.05) >= 0.99
    assert_array_equal(np.isnan(result.grid), ~operator.covered)
    assert_allclose(result.hdf_signal, nodes[result.hdf_node], atol=1e-5)
    assert result.hdf == np.nanmax(result.grid)
    assert result.backend == backend.name


@methods
def test_broken_leads_are_named_and_left_out(demo, method):
    clean = bspm.df_map(demo, method)
    demo.signals[100], demo.signals[200, 7], demo.signals[300] = 2.5, np.nan, demo.signals[0] * 1e3
    with pytest.warns(bspm.BspmWarning, match=r"100 \(flat\), 200 \(holds NaN.*300 \(loose\)"):
        result = bspm.df_map(demo.replace(bad_leads={300: "loose"}), method)
    expected = clean.lead_df.copy()
    expected[[100, 200, 300]] = np.nan
    assert_array_equal(result.lead_df, expected)
    assert np.mean(np.abs(result.grid - clean.grid)[8:] < 0.3) > 0.99


@methods
def test_all_leads_flat_gives_nan_and_still_draws(demo, method):
    with pytest.warns(bspm.BspmWarning) as caught:
        result = bspm.df_map(demo.replace(signals=0 * demo.signals), method)
    assert "HDF is NaN" in str(caught[-1].message)
    assert np.isnan(result.hdf)
    assert result.plot().axes


def test_without_positions_the_hdf_is_the_leads(demo):
    result = bspm.df_map(demo.replace(positions=None))
    assert result.grid is None
    assert result.hdf == result.lead_df.max() == result.lead_df[result.hdf_lead]


def test_a_lead_with_no_position_keeps_its_df(demo):
    demo.positions[5] = np.nan
    with pytest.warns(bspm.BspmWarning, match="no position.*: 5"):
        result = bspm.df_map(demo)
    assert np.isfinite(result.lead_df).all()
    assert np.isfinite(result.grid[8:]).all()


def test_percentile(demo):
    result = bspm.df_map(demo, percentile=30)
    assert result.hdf == pytest.approx(np.nanpercentile(result.grid, 30))


def test_unknown_method_and_option_are_explained(demo):
    with pytest.raises(bspm.InputError, match="'wavelet' or 'welch'"):
        bspm.df_map(demo, "fft")
    with pytest.raises(bspm.InputError, match="no option segment"):
        bspm.df_map(demo, "wavelet", segment=2)


@pytest.mark.parametrize(("method", "expected"), [("wavelet", 20), ("welch", 21)])
def test_hit_rate_on_the_simulations(simulations, method, expected):
    maps = [bspm.df_map(recording, method) for recording in simulations]
    assert len(maps) == 24
    assert abs(sum(abs(m.lead_df.max() - m.true_hdf) <= 1 for m in maps) - expected) <= 1
    assert abs(sum(abs(m.hdf - m.true_hdf) <= 1 for m in maps) - expected) <= 1
