"""The same signals under other vests, on other bodies, must give the same map."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bspm
from bspm import plotting

POSITIONS = bspm.torso_leads()[bspm.spread_subset(bspm.torso_leads(), 240)]
ALL, HEIGHTS = np.arange(0, 240, 2), POSITIONS[:, 2]
SHORT, LOW = ALL[HEIGHTS[ALL] > -150], ALL[HEIGHTS[ALL] < 90]


def mapped(leads, scale=1, shift=0, named=True, source=None):
    """The rate climbs by 4 Hz from hem to neck, so that any slip in height shows."""
    rates = 7 + np.round(HEIGHTS[leads] / 100)
    signals = np.sin(2 * np.pi * np.outer(rates, np.arange(300) / 100))
    names = [f"E{lead}" for lead in leads] if named else None
    positions = scale * POSITIONS[leads] + shift
    return bspm.df_map(bspm.Recording(signals, 100, positions, names, source=source), "welch")


def share_apart(change):
    return np.mean(np.abs(change[np.isfinite(change)]) > 0.5)


@pytest.mark.parametrize(
    "other",
    [
        {"leads": SHORT},
        {"leads": LOW, "named": False},
        {"leads": SHORT, "scale": np.array([1.2, 1.1, 0.9]) / 1000, "shift": (0.1, 0, 3)},
        {"leads": SHORT, "scale": 1.2, "shift": (40, 0, 500), "named": False},
    ],
    ids=["by name", "by place", "another body in metres", "by shape"],
)
def test_another_vest_makes_no_difference(other):
    a, b = mapped(ALL), mapped(**other)
    change = bspm.map_difference(a, b)
    assert share_apart(change) < 0.05 and share_apart(b.grid - a.grid) > 0.2
    assert np.isnan(change[0]).all() != np.isnan(change[-1]).all()


def test_the_difference_is_b_minus_a_and_one_vest_keeps_its_grid():
    a, b = mapped(ALL), mapped(SHORT)
    faster = type(a)(**vars(a) | {"grid": a.grid + np.arange(65)})
    assert_array_equal(bspm.map_difference(a, faster), faster.grid - a.grid)
    assert_array_equal(bspm.map_difference(faster, b), -bspm.map_difference(b, faster))


def test_flat_layouts_need_landmarks_or_shared_names():
    def flat(rows, columns):
        row, column = (each.ravel() for each in np.meshgrid(rows, np.arange(columns)))
        signals = np.sin(2 * np.pi * np.outer(4 + row // 2, np.arange(300) / 100))
        return bspm.df_map(bspm.Recording(signals, 100, bspm.flat_layout(row, column)), "welch")

    a, b = flat(np.arange(8), 12), flat(np.arange(6), 16)
    with pytest.raises(bspm.InputError, match="give landmarks"):
        bspm.map_difference(a, b)
    assert share_apart(bspm.map_difference(a, b, landmarks=("1", "4"))) < 0.05
    assert share_apart(bspm.map_difference(a, b, landmarks=[(300, 150), (200, 50)])) < 0.05
    with pytest.raises(bspm.InputError, match="upper first"):
        bspm.map_difference(a, b, landmarks=("4", "1"))


def test_maps_with_no_frame_in_common_are_refused():
    with pytest.raises(bspm.InputError, match="--axes"):
        bspm.map_difference(mapped(ALL), mapped(ALL, np.array([1, 1, -1])))
    with pytest.raises(bspm.InputError, match="other parts of the torso"):
        bspm.map_difference(mapped(ALL[HEIGHTS[ALL] > 0]), mapped(ALL[HEIGHTS[ALL] < -60]))
    with pytest.raises(bspm.InputError, match="too low"):
        bspm.map_difference(mapped(ALL), mapped(ALL[HEIGHTS[ALL] < -90], 1.3, 70, named=False))
    with pytest.raises(bspm.InputError, match="--electrodes"):
        bspm.map_difference(mapped(ALL), bspm.df_map(bspm.demo_recording().replace(positions=None)))


def test_figures_share_the_frame_and_name_their_recordings():
    a, b = mapped(ALL, source="data/before.npz"), mapped(SHORT, source="data/after.npz")
    figure = plotting.plot_comparison(a, b)
    assert {"before", "after"} <= {text.get_text() for text in figure.texts}
    first, second, change = (ax.images[0].get_array() for ax in figure.axes if ax.images)
    assert share_apart((first - second).filled(np.nan)) < 0.05
    assert share_apart(change.filled(np.nan)) < 0.05
    first, second = (ax.images[0].get_array() for ax in plotting.plot_cohort([a, b]).axes[:2])
    assert share_apart((first - second).filled(np.nan)) < 0.05
