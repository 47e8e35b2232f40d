"""Only the program's own process is forked, and only while it has no other thread."""

import os
import subprocess
import sys

import pytest

ASK_THE_WORKERS = """
import sys, threading, time
from bspm.runs.parallel import Workers
from gpu_kernels.threads import thread_count

sys.mark = "inherited"
if sys.argv[1] == "threaded":
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
ask = lambda _: (getattr(sys, "mark", "fresh"), thread_count())
print(*{answer for _, answer in Workers(2).run(ask, range(2))})
"""
DRAW_AFTER_A_KERNEL = """
import os, warnings
import bspm
from bspm.core.errors import warn
from bspm.runs.parallel.processes import side_by_side

signals = bspm.demo_recording().signals
rate = lambda: (warn("said"), bspm.wavelet_df(signals, 500).df.sum(), os.getpid())[1:]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", bspm.BspmWarning)
    own, forks = rate(), side_by_side({"a": rate, "b": rate}, allowed=True)
print(list(forks), {(r == own[0], pid == own[1]) for r, pid in forks.values()}, len(caught))
"""


@pytest.mark.skipif(sys.platform != "linux" or os.cpu_count() < 2, reason="nothing is forked")
def test_forks_give_back_results_and_warnings_after_the_kernels_threads_have_run():
    environment = {**os.environ, "BSPM_FORK": "1", "OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-c", DRAW_AFTER_A_KERNEL]
    printed = subprocess.check_output(command, env=environment, text=True, timeout=120)
    assert printed == "['a', 'b'] {(np.True_, False)} 3\n"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems never fork")
@pytest.mark.parametrize(
    ("allowed", "state", "start"),
    [("1", "alone", "inherited"), ("1", "threaded", "fresh"), ("", "alone", "fresh")],
)
def test_workers_are_forked_only_where_that_is_safe(allowed, state, start):
    environment = {**os.environ, "BSPM_FORK": allowed, "OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-W", "error", "-c", ASK_THE_WORKERS, state]
    assert subprocess.check_output(command, env=environment, text=True) == f"('{start}', 1)\n"
