import numpy as np
import pytest
from io_files import refusal
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import bspm
from bspm.io.export.results import export_result
from optional import needs


@pytest.fixture(scope="module")
def result():
    demo = bspm.demo_recording()
    recording = demo.pick(bspm.spread_subset(demo.positions, 64)).replace(bad_leads={4: "off"})
    with pytest.warns(bspm.BspmWarning):
        return bspm.df_map(recording, method="welch")


def test_a_map_as_mat(tmp_path, result):
    export_result(result, tmp_path / "m.mat")
    saved = loadmat(tmp_path / "m.mat", simplify_cells=True)
    assert (saved["hdf"], saved["method"]) == (result.hdf, "welch")
    assert_array_equal(saved["grid"], result.grid)
    assert_array_equal(saved["lead_df"], result.lead_df)
    assert saved["names"].tolist() == list(result.names)
    assert saved["excluded"]["leads"] == 5
    row, column = saved["hdf_node"].astype(int) - 1
    assert saved["grid"][row, column] == result.hdf
    assert "bspm result" in refusal(tmp_path / "m.mat")


def test_another_result_as_mat(tmp_path, demo):
    spectra = bspm.welch_df(demo.signals[:3], demo.fs)
    export_result(spectra, tmp_path / "w.mat")
    assert_array_equal(loadmat(tmp_path / "w.mat")["spectrum"], spectra.spectrum)
    with pytest.raises(bspm.InputError, match="not a map"):
        export_result(spectra, tmp_path / "w.vtp")


def test_a_map_as_vtp(tmp_path, result):
    export_result(result, tmp_path / "m.vtp")
    saved = needs("pyvista").read(tmp_path / "m.vtp")
    leads = saved["lead"] >= 0
    assert_array_equal(saved.points[leads], result.positions)
    assert_array_equal(saved["df_hz"][leads], result.lead_df)
    assert saved.field_data["hdf_hz"][0] == result.hdf
    assert saved.field_data["lead_names"].tolist() == list(result.names)
    skin, skin_df = saved.points[~leads], saved["df_hz"][~leads]
    nearest = np.linalg.norm(skin - result.positions[:, None], axis=2).argmin(axis=1)
    assert_allclose(np.nanmedian(np.abs(skin_df[nearest] - result.lead_df)), 0, atol=0.1)
    assert np.nanmax(skin_df) == pytest.approx(result.hdf, abs=0.1)


def test_an_export_replaces_nothing_unasked(tmp_path, result):
    path = tmp_path / "m.mat"
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        export_result(result, path)
    assert path.read_text() == "mine"
    export_result(result, path, overwrite=True)
    assert loadmat(path)["hdf"] == result.hdf
