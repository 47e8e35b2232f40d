import numpy as np
import pytest
from scipy import stats

import bspm
from bspm import egm
from bspm.core.tables import rows_of


def compared(rates, groups, patients=None):
    return egm.compare_groups([{"hdf": rate} for rate in rates], groups, patients)


def test_independent_groups_get_welchs_test():
    first, second = np.array([6.0, 6.5, 7.1, 6.2]), np.array([4.9, 5.6, 5.0])
    (row,) = rows_of(compared([*first, *second, None], "aaaabbbb").table())
    shares = np.array([first.var(ddof=1) / 4, second.var(ddof=1) / 3])
    t = stats.t(shares.sum() ** 2 / (shares**2 / [3, 2]).sum())
    change, error = second.mean() - first.mean(), np.sqrt(shares.sum())
    assert (row["n1"], row["n2"], row["paired"]) == (4, 3, False)
    assert row["p_value"] == pytest.approx(2 * t.cdf(change / error))
    assert row["ci_high"] == pytest.approx(change + t.ppf(0.975) * error)
    assert row["rank_p_value"] == pytest.approx(2 / 35)


def test_patients_in_both_groups_are_averaged_and_paired(tmp_path):
    groups = ["after", "before", "before", "before", "after", "after"]
    with pytest.warns(bspm.BspmWarning, match="left out: z"):
        found = compared([5, 7, 6, 8, 6, 9], groups, "xxxyyz")
    bspm.save_result(found, tmp_path / "groups.npz")
    found = bspm.load_result(tmp_path / "groups.npz")
    assert (found.groups, found.paired) == (("before", "after"), True)
    np.testing.assert_allclose(found.values["hdf"], [[6.5, 8], [5, 6]])
    assert found.plot().axes[0].get_title("left") == "p = 0.09"


@pytest.mark.parametrize("patients", [None, "xyxy"])
def test_values_that_do_not_vary_get_no_t_test(patients):
    assert np.isnan(compared([5, 5, 5, 5], "aabb", patients).table()["p_value"][0])


@pytest.mark.parametrize(("groups", "cure"), [("abc", "two different"), ("ab", "each of 3")])
def test_wrong_labels_are_explained(groups, cure):
    with pytest.raises(bspm.InputError, match=cure):
        compared([5, 6, 7], groups)


@pytest.mark.parametrize("width", ["single", "double"])
def test_the_groups_are_named_whole(width):
    names = ["paroxysmal", "long-standing persistent"]
    figure = compared([6.0, 6.4, 6.2, 4.9, 5.1, 5.0], np.repeat(names, 3)).plot(width=width)
    labels = figure.axes[0].get_xticklabels()
    assert ["".join(label.get_text().split()) for label in labels] == [
        "".join(f"{name} n = 3".split()) for name in names
    ]
    figure.draw_without_rendering()
    assert labels[0].get_window_extent().x1 < labels[1].get_window_extent().x0


def test_surface_rates_are_not_called_atrial_and_slow_leads_are_not_doubled():
    phases = 2 * np.pi * np.outer([2.0, 2.4, 2.7, 5.4], np.arange(2000) / 200)
    signals = 0.1 * np.sin(phases) + 0.04 * np.sin(2 * phases + 1)
    found = egm.analyse(bspm.Recording(signals, 200, names=["V1", "V2", "V3", "V4"]))
    np.testing.assert_allclose(found.table()["rate_hz"], [np.nan, np.nan, 2.7, 5.4], atol=0.1)
    measures = egm.compare_groups([found] * 4, "aabb").table()["measure"]
    assert measures == ["surface_mean", "surface_dispersion"]
