import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspm
from optional import needs


def frame(path, step):
    """The times, and one frame as VTK's own reader gives it."""
    pyvista = needs("pyvista")
    from vtkmodules.vtkIOHDF import vtkHDFReader

    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    information = reader.GetOutputInformation(0)
    times = information.Get(reader.GetExecutive().TIME_STEPS())
    reader.UpdateTimeStep(times[step])
    return np.array(times), pyvista.wrap(reader.GetOutputDataObject(0))


@pytest.fixture(scope="module")
def recording():
    demo = bspm.demo_recording()
    return demo.pick(bspm.spread_subset(demo.positions, 64))


def test_a_linear_field_is_found_on_the_skin(cli, recording):
    field, course = recording.positions @ [0.002, 0.001, 0.001], np.sin(np.arange(200) / 9)
    signals = np.outer(field, course)
    signals[5] = 99
    recording.replace(signals=signals, fs=500, bad_leads={5: "loose"}).save("a.npz")
    assert cli("paraview", "a.npz", "-o", "a.vtkhdf", "--stop", 0.1).exit_code == 0
    times, mesh = frame("a.vtkhdf", 3)
    assert_allclose(times, np.arange(0, 0.099, 0.004))
    shown, leads = mesh["potential_mv"], mesh["lead"] >= 0
    assert_allclose(shown[leads], np.where(np.arange(64) == 5, np.nan, signals[:, 6]), rtol=1e-6)
    skin = ~leads & np.isfinite(shown)
    assert skin.mean() > 0.5
    assert np.corrcoef(shown[skin], mesh.points[skin] @ [2, 1, 1] * course[6])[0, 1] > 0.98
    assert cli("paraview", "a.npz", "-o", "a.vtkhdf").exit_code == 1


def test_phase_and_the_inverse_solution(cli, recording):
    phase = bspm.phase_map(recording, 7.4)
    phase.save("a.phase.npz")
    assert cli("paraview", "a.phase.npz", "-o", "p.vtkhdf", "--stop", 0.5).exit_code == 0
    times, mesh = frame("p.vtkhdf", 20)
    expected = np.angle(phase.analytic[:, np.argmin(abs(phase.times - times[20]))])
    assert_allclose(mesh["phase"][mesh["lead"] >= 0], expected, atol=1e-5)

    inverse = bspm.inverse_solution(recording, frequency=7.4)
    bspm.to_paraview(inverse, "i.vtkhdf", stop=0.5)
    times, mesh = frame("i.vtkhdf", 20)
    potentials = inverse.potentials[:, round(times[20] * inverse.fs)]
    assert_allclose(mesh["potential_mv"], potentials, atol=1e-4)
    assert_array_equal(mesh["df_hz"], inverse.df)
    assert_array_equal(mesh.cell_connectivity, inverse.atria.faces.ravel())
    with pytest.raises(bspm.InputError, match="No frame"):
        bspm.to_paraview(inverse, "late.vtkhdf", start=99)
