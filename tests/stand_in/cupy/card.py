"""The pretended machine: its state, what is counted, and the faults that can be put in."""

import os
import threading
from collections import Counter
from contextlib import contextmanager

DEVICES = 2
MEMORY = 8 * 2**30
_NOT_FOUND = {
    "nvrtc": "libnvrtc.so.12",
    "cufft": "libcufft.so.11",
    "cublas": "libcublas.so.12",
    "cusolver": "libcusolver.so.11",
}


class CUDARuntimeError(RuntimeError):
    pass


counts = Counter()
uploads = []  # the shape of each
# "driver", or any of the libraries. Worker processes get them through the environment.
missing = set(os.environ.get("STAND_IN_MISSING", "").split())
# After this many more launches the context is lost for good, as after an illegal address.
launches_left = float(os.environ.get("STAND_IN_LAUNCHES", "inf"))
_thread = threading.local()


def current():
    return getattr(_thread, "device", 0)


def make_current(device):
    _thread.device = device


def call_driver():
    if "driver" in missing:
        raise CUDARuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")
    if launches_left < 0:
        raise CUDARuntimeError("cudaErrorIllegalAddress: an illegal memory access was encountered")


def launch(library, times=1):
    global launches_left
    launches_left -= 1
    call_driver()
    if library in missing:
        raise RuntimeError(f"Failure finding {_NOT_FOUND[library]}: No such file")
    counts["launches"] += times


def wait():
    call_driver()
    counts["waits"] += 1


def upload(array):
    call_driver()
    counts["uploaded_bytes"] += array.nbytes
    uploads.append(array.shape)


@contextmanager
def counting():
    counts.clear()
    uploads.clear()
    yield counts
