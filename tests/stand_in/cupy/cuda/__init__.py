from types import SimpleNamespace

from cupy import card
from cupy.cuda.device import Device  # noqa: F401


def _answer(value):
    return lambda *_: card.call_driver() or value


runtime = SimpleNamespace(
    CUDARuntimeError=card.CUDARuntimeError,
    getDevice=card.current,
    getDeviceCount=_answer(card.DEVICES),
    getDeviceProperties=_answer({"name": b"stand-in", "totalGlobalMem": card.MEMORY}),
    driverGetVersion=_answer(12080),
)
