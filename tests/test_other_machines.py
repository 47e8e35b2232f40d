"""What other systems lack or do otherwise, imitated on this one."""

import errno
import os
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging import tags

import bspm
from bspm.io.signals import wfdb_records
from bspm.runs.folder import OutputFolder
from bspm.runs.parallel.tasks import in_turn
from gpu_kernels import threads
from gpu_kernels.compiled import build

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such part to lack")


@posix
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_without_flock_one_run_goes_on_and_a_second_is_told_the_cure(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(getattr(errno, code), code)

    monkeypatch.setattr("fcntl.flock", flock)
    folder = OutputFolder.at(tmp_path, "map")
    marker = folder.root / "lock.held"
    with folder.held():
        with pytest.raises(bspm.InputError) as refusal, folder.held():
            pass
        assert marker.exists()
    assert all(part in str(refusal.value) for part in (f"delete {marker}", code, str(os.getpid())))
    with pytest.raises(KeyboardInterrupt), folder.held():
        raise KeyboardInterrupt
    assert not marker.exists()


@posix
@pytest.mark.slow
def test_workers_end_quietly_without_psutil_and_pgrep_even_if_one_dies():
    code = (
        "import os, sys; sys.modules['psutil'] = None\n"
        "from bspm.runs.parallel import Workers\n"
        "done = dict(Workers(jobs=2).run(lambda n: n or os._exit(1), [1, 0]))\n"
        "print(done[0], type(done[1]).__name__)"
    )
    options = {"env": os.environ | {"PATH": ""}, "capture_output": True, "text": True}
    run = subprocess.run([sys.executable, "-c", code], timeout=120, **options)
    assert (run.returncode, run.stdout, run.stderr) == (0, "1 WorkerDied\n", "")


def test_thread_limits_hold_with_a_blas_that_threadpoolctl_cannot_see(monkeypatch):
    unseen = threads._blas().select(user_api="none")
    monkeypatch.setattr(threads, "_blas", lambda: unseen)
    monkeypatch.setattr(threads, "_limits", {})
    monkeypatch.setattr(os, "cpu_count", lambda: 10)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(10), raising=False)
    for name in threads.THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    for text, expected in {"": 10, "0": 10, "many": 10, "4,2": 4, "6": 6}.items():
        monkeypatch.setenv("OMP_NUM_THREADS", text)
        assert threads.thread_count() == expected
    with threads.fixed_rounding() as allowed:
        assert (allowed, threads.thread_count()) == (6, 1)
    assert in_turn(lambda _: threads.thread_count(), 2, None) == 2
    assert threads.thread_count() == 6
    threads.limit_threads(3)
    assert threads.thread_count() == 3


@pytest.mark.parametrize(
    ("accepted", "expected"),
    [
        (list(tags.mac_platforms((14, 2), "arm64")), "macosx_14_0_arm64"),
        (["manylinux_2_36_aarch64", "manylinux2014_aarch64", "linux_aarch64"], "linux_aarch64"),
        (["musllinux_1_2_x86_64", "linux_x86_64"], "linux_x86_64"),
    ],
)
def test_the_wheels_tag_is_one_that_pip_takes(monkeypatch, accepted, expected):
    hooks = SimpleNamespace(BuildHookInterface=object)
    monkeypatch.setitem(sys.modules, "hatchling.builders.hooks.plugin.interface", hooks)
    monkeypatch.setattr(tags, "platform_tags", lambda: iter(accepted))
    hook = runpy.run_path(str(Path(__file__).parents[1] / "hatch_build.py"))
    assert hook["wheel_platform"]() == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (r"C:\msys64\bin\gcc.exe -m64", [r"C:\msys64\bin\gcc.exe", "-m64"]),
        (r'"C:\Program Files\zig.exe" cc', [r"C:\Program Files\zig.exe", "cc"]),
        (r"\\server\tools\gcc", [r"\\server\tools\gcc"]),
    ],
)
def test_a_compilers_path_keeps_its_backslashes_on_windows(monkeypatch, given, expected):
    monkeypatch.setenv("CC", given)
    assert build.compiler_command(windows=True) == expected


def test_a_compilers_path_with_a_space_needs_no_quotes(tmp_path, monkeypatch):
    (compiler := tmp_path / "my cc.exe").touch(0o755)
    monkeypatch.setenv("CC", str(compiler))
    assert build.compiler_command() == [str(compiler)]


def test_a_wfdb_that_does_not_import_is_blamed_and_not_the_record(tmp_path, monkeypatch):
    (tmp_path / "r.hea").write_text("r 1 500 2000\nr.dat 16 200/mV 16 0 0 0 0 V1\n")
    (tmp_path / "r.dat").write_bytes(bytes(4000))
    monkeypatch.setitem(sys.modules, "wfdb", None)
    wfdb_records.import_wfdb.cache_clear()
    with pytest.raises(bspm.InputError, match=r"does not import.*--upgrade wfdb\.$"):
        bspm.read(tmp_path / "r.hea")
