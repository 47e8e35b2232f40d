import cupy
import numpy as np
import pytest
from cupy import card
from numpy.testing import assert_allclose, assert_array_equal

import bspm
from bspm.diagnosis.catalogue import KERNELS
from bspm.diagnosis.jobs import JOBS
from bspm.runs import processes
from bspm.runs.inputs import Input
from gpu_kernels import device_memory
from gpu_kernels.backend import select_backend
from gpu_kernels.batch import Batch
from gpu_kernels.residence import resident


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_an_array_on_the_second_card_is_worked_on_there(kernel):
    signals = kernel.signals(6)
    with cupy.cuda.Device(1):
        second = cupy.asarray(signals)
    assert kernel.run(second).device.id == 1


@pytest.mark.parametrize("method", ["wavelet", "welch"])
def test_a_warm_map_uploads_its_signals_once_and_seldom_waits(demo, method):
    bspm.df_map(demo, method, backend="cupy")
    with card.counting() as counts:
        found = bspm.df_map(demo, method, backend="cupy")
    assert demo.signals.nbytes <= counts["uploaded_bytes"] <= 1.2 * demo.signals.nbytes
    assert counts["waits"] <= 10
    assert_allclose(found.grid, bspm.df_map(demo, method).grid, atol=0.05)


@pytest.mark.parametrize("kind", ["short", "windows", "bad lead"])
def test_the_command_uploads_a_recording_once_for_all_its_methods(cli, demo, kind):
    if kind == "windows":
        few = demo.pick(bspm.spread_subset(demo.positions, 128))
        demo = few.replace(signals=np.hstack([few.signals, few.signals[:, ::-1]]))
    demo.replace(bad_leads={3: "marked"} if kind == "bad lead" else {}).save("a.npz")
    words = ["map", "a.npz", "-o", "out", "--backend", "cupy", "--method", "all", "--no-figures"]
    cli(*words)
    with card.counting() as counts:
        assert cli(*words, "--overwrite").exit_code == 0
    assert demo.signals.nbytes <= counts["uploaded_bytes"] <= 1.2 * demo.signals.nbytes


@pytest.mark.parametrize("order", "CF")
def test_views_are_cut_out_on_the_card(order):
    signals = np.arange(600.0).reshape(6, 100).copy(order)
    (whole,) = resident(signals)
    part = whole.part(slice(7, 50))
    cuts = [
        (whole, signals),
        (part, signals[:, 7:50]),
        (part.windows(np.array([0, 9]), 30), np.stack([signals[:, 7:37], signals[:, 16:46]], 1)),
        (whole.windows(np.array([0, 5, 60]), 40), signals[:, np.c_[[0, 5, 60]] + np.arange(40)]),
    ]
    select_backend("cupy")  # its probe uploads too
    with card.counting():
        for handle, expected in cuts:
            (found,) = Batch(handle, 500, "cupy").map(lambda chunk: (chunk,), 1)
            assert_array_equal(found, expected)
            assert_array_equal(handle.host, expected)
    assert [shape for shape in card.uploads if len(shape) > 1] == [(1, 6, 100)]


def test_signals_changed_between_two_maps_are_sent_again(demo):
    recording = demo.replace(signals=demo.signals[:8].copy(), positions=None, names=None)
    bspm.df_map(recording, backend="cupy")
    recording.signals[:] = np.sin(2 * np.pi * 4 * np.arange(recording.n_samples) / recording.fs)
    assert bspm.df_map(recording, backend="cupy").hdf == pytest.approx(4, abs=0.05)


def test_recordings_of_one_shape_go_to_the_card_together(tmp_path):
    cases = [bspm.demo_recording(rate).pick(range(12)) for rate in (5, 9, 7)]
    cases = [case.replace(positions=None) for case in (*cases, cases[0].crop(0, 3))]
    with card.counting():
        bspm.map_files(cases, tmp_path, figures=False, backend="cupy")
    assert (3, 12, 2000) in card.uploads
    for number, case in enumerate(cases, 1):
        alone = bspm.df_map(case, backend="cupy")
        together = bspm.load_result(tmp_path / f"recording-{number}.wavelet.npz")
        assert_array_equal(together.activation_times, alone.activation_times)

    def launches(*arrays):
        with card.counting() as counts:
            for handle in resident(*arrays):
                bspm.wavelet_df(handle, 500, backend="cupy")
        return counts["launches"]

    assert launches(*(case.signals for case in cases[:3])) == launches(cases[0].signals)


def test_a_batch_keeps_its_processes_as_far_as_the_card_has_room(monkeypatch):
    monkeypatch.setattr(processes, "thread_count", lambda: 8)
    monkeypatch.setattr(processes, "_size", lambda _: 30e6)
    assert processes.automatic_jobs([Input("a")] * 24, select_backend("cupy")) == 5


@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
@pytest.mark.parametrize(("size", "later"), [(16, device_memory.MOST_PLANS), (4, 4)])
def test_a_warm_patients_map_makes_no_fft_plan_unless_the_user_keeps_few(request, size, later):
    cache = cupy.fft.config.get_plan_cache()
    request.addfinalizer(lambda: cache.set_size(16))
    cache.clear()
    cache.set_size(size)
    for _ in range(2):
        with card.counting() as counts:
            JOBS["a patient's map"](16, "cupy")
    assert (counts["plans"] > 0, cache.get_size()) == (size == 4, later)
