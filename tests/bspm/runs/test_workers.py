"""Batches and sweeps on other processes, and what happens when those are killed."""

import importlib.util
import json
import logging
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import pytest

import bspm
from bspm.runs.parallel import WorkerDied, Workers, in_order
from gpu_kernels.threads import thread_count
from optional import needs

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
N_FILES = 8
COMMANDS = {
    "map": ["--no-figures"],
    "sweep": ["--no-figures", "--white-snr", "5,1", "--harmonic-snr", "5", "--layouts", "none"],
}
STUDY = {"white_snr": [5, 1], "harmonic_snr": [5], "layouts": None, "figures": False}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """A folder with ``in``, and unbroken serial runs on it in ``map`` and ``sweep``."""
    root = tmp_path_factory.mktemp("cohort")
    demo = bspm.demo_recording()
    small = demo.pick(bspm.spread_subset(demo.positions, 16))
    for index in range(N_FILES):
        case = small.replace(signals=small.signals[:, ::4], fs=110 + index, positions=None)
        case.save(root / "in" / f"case{index:02}.npz")
    bspm.map_files(root / "in", root / "map", figures=False)
    bspm.sweep(root / "in", root / "sweep", **STUDY)
    return root


def start_and_wait_for_a_result(command, cohort, out, *options):
    """Runs in a session of its own. It is slowed, so that a signal finds it midway."""
    words = [command, cohort / "in", "-o", out, *COMMANDS[command], *options]
    code = (
        "import sys, time, bspm.cli, bspm.runs.parallel as p;"
        "results = p.Workers.run;"
        "p.Workers.run = lambda *a: (time.sleep(0.2) or r for r in results(*a));"
        "bspm.cli.main()"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", code, *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_until(lambda: len(list(out.glob(".bspm/*/*.json"))) > 1 or process.poll() is not None)
    return process


@posix
@pytest.mark.parametrize(("command", "jobs"), [("map", 1), ("sweep", 2)])
def test_killed_and_rerun_equals_an_unbroken_run(cli, cohort, tmp_path, command, jobs):
    out = tmp_path / "out"
    process = start_and_wait_for_a_result(command, cohort, out, "--jobs", jobs)
    process.kill()
    # Workers hold the pipe too, so this returns only if they have ended with their parent.
    process.communicate(timeout=60)
    assert process.returncode == -signal.SIGKILL
    whole = contents(cohort / command)
    assert contents(out).items() < whole.items()
    # A map's record goes in just before its files, so the kill can fall between the two.
    finished = {
        path: path.stat().st_mtime_ns
        for path in out.glob(".bspm/*/*.json")
        if all((out / name).exists() for name in json.loads(path.read_bytes()).get("files", ()))
    }
    assert finished

    assert cli(command, cohort / "in", "-o", out, *COMMANDS[command]).exit_code == 0
    assert contents(out) == whole
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    assert not list(out.glob(".bspm/*/staging/*"))


@posix
def test_a_file_system_that_takes_no_more_leaves_no_part_of_a_file(cli, cohort, tmp_path):
    import resource

    words = ["map", cohort / "in", "-o", "out", "--no-figures"]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        run = cli(*words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert (run.exit_code, run.stderr.count("disk is full")) == (1, 1)
    assert "case00.wavelet.npz" in run.stderr
    assert {path.name for path in Path("out").rglob("*") if path.is_file()} <= {"lock"}


@posix
def test_ctrl_c_ends_all_workers_with_one_message(cohort, tmp_path):
    process = start_and_wait_for_a_result("map", cohort, tmp_path / "out", "--jobs", 2)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert errors.splitlines()[-1].startswith("Interrupted.")
    assert "Traceback" not in errors


def test_workers_share_the_cores_and_an_input_that_kills_one_costs_only_itself():
    results = Workers(jobs=2).run(lambda n: os._exit(1) if n == 2 else thread_count(), range(3))
    share = max(1, thread_count() // 2)
    assert list(in_order(results)) == [share, share, WorkerDied()]


class Unloadable:
    def __call__(self, item):
        return item

    def __reduce__(self):
        return __import__, ("a_module_that_the_workers_lack",)


def test_work_that_cannot_be_unpickled_is_not_blamed_on_memory():
    with pytest.raises(bspm.InputError, match=r"cannot load the work.*the_workers_lack"):
        list(Workers(jobs=2).run(Unloadable(), range(2)))


def test_any_executor_gives_the_serial_tables(cohort, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        bspm.map_files(cohort / "in", tmp_path / "map", figures=False, executor=pool)
    assert contents(tmp_path / "map") == contents(cohort / "map")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        bspm.sweep(cohort / "in", tmp_path / "sweep", executor=pool, **STUDY)
        assert list(in_order(Workers(executor=pool).run(lambda _: thread_count(), [0]))) == [1]
    assert contents(tmp_path / "sweep") == contents(cohort / "sweep")


def test_one_kind_of_workers_at_a_time(cli, tmp_path):
    with pytest.raises(bspm.InputError, match="only one"), ThreadPoolExecutor() as pool:
        bspm.map_files("case.npz", tmp_path, jobs=2, executor=pool)
    assert cli("map", "a.npz", "-o", "out", "--jobs", 0).exit_code == 2
    assert cli("map", "a.npz", "-o", "out", "-j", 2, "--scheduler", "none.json").exit_code == 2


def test_an_input_that_dask_blames_along_with_the_culprit_is_run_again(monkeypatch):
    def submitted(client, task, items, indices):
        for index in indices:
            yield index, WorkerDied() if index >= 1 and 1 in indices else task(items[index])

    monkeypatch.setattr("bspm.runs.parallel.cluster._submitted", submitted)
    client = SimpleNamespace(submit=None, scheduler_info=None, nthreads=lambda: {"worker": 1})
    assert list(in_order(Workers(executor=client).run(str, range(3)))) == ["0", WorkerDied(), "2"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes, on loopback and with no dashboard."""
    distributed = needs("distributed")
    with (
        distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address, *options]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@posix
def test_dask_gives_the_serial_tables_though_a_worker_is_killed(cli, cohort, cluster, tmp_path):
    client, workers = cluster
    address = client.scheduler.address
    run = cli("map", cohort / "in", "-o", "map", "--no-figures", "--scheduler", address)
    assert run.exit_code == 0
    assert contents("map") == contents(cohort / "map")
    assert set(in_order(Workers(executor=client).run(lambda _: thread_count(), range(4)))) == {1}

    mark = tmp_path / "killed"

    def fatal_once(recording):
        if recording.fs == 115 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return bspm.df_map(recording, "wavelet")

    study = {**STUDY, "methods": ["welch", fatal_once]}
    bspm.sweep(cohort / "in", "dask", executor=client, **study)
    assert [worker.poll() for worker in workers].count(-signal.SIGKILL) == 1
    bspm.sweep(cohort / "in", "serial", **study)
    assert contents("dask") == contents("serial")

    if importlib.util.find_spec("cupy") is None:
        run = cli("map", cohort / "in", "-o", "gpu", "--scheduler", address, "--backend", "cupy")
        assert (run.exit_code, "version of bspm" in run.stderr) == (1, False)
        assert "CuPy is not installed" in run.stderr

    with pytest.raises(bspm.InputError, match="cannot load the work"):
        list(Workers(executor=client).run(Unloadable(), [0]))
    assert "no scheduler" in cli("map", "a.npz", "-o", "x", "--scheduler", "none.json").stderr
