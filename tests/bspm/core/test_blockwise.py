"""Blocks on forks come back in order, and no fork outlives a failure."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, signal, time
from bspm.core.blockwise import each_block
from gpu_kernels.threads import limit_threads

limit_threads(2)
signal.signal(signal.SIGINT, signal.default_int_handler)
found = list(each_block(lambda k: (k * k, os.getpid()), range(20), ""))
print([square for square, _ in found] == [k * k for k in range(20)], len({p for _, p in found}))
parent = os.getpid()
for fault in (
    lambda: 1 / 0,
    lambda: os.kill(os.getpid(), signal.SIGKILL),
    # Python sleeps through a signal that comes just as it starts to wait, so press again.
    lambda: [(os.kill(parent, signal.SIGINT), time.sleep(5)) for _ in range(100)],
):
    try:
        list(each_block(lambda k: k == 5 and fault(), range(20), ""))
    except BaseException as error:
        print(type(error).__name__)
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        print("alone")
"""


@pytest.mark.skipif(sys.platform != "linux" or os.cpu_count() < 2, reason="needs forks")
def test_forks_keep_the_order_and_end_with_any_failure():
    environment = {**os.environ, "BSPM_FORK": "1", "OPENBLAS_NUM_THREADS": "2"}
    words = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, timeout=60)
    assert words.decode().split() == [
        *("True", "3", "ZeroDivisionError", "alone"),
        *("ChildProcessError", "alone", "KeyboardInterrupt", "alone"),
    ]
