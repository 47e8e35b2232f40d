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


@pytest.mark.skipif(sys.platform != "linux", reason="other systems never fork")
@pytest.mark.parametrize(
    ("allowed", "state", "start"),
    [("1", "alone", "inherited"), ("1", "threaded", "fresh"), ("", "alone", "fresh")],
)
def test_workers_are_forked_only_where_that_is_safe(allowed, state, start):
    environment = {**os.environ, "BSPM_FORK": allowed, "OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-W", "error", "-c", ASK_THE_WORKERS, state]
    assert subprocess.check_output(command, env=environment, text=True) == f"('{start}', 1)\n"
