"""Rate and organisation of intracardiac electrograms, on ``(..., samples)`` arrays in mV.

>>> from bspm import egm
>>> made = egm.synthetic(160.0)
>>> egm.cycle_lengths(made.signals, made.fs).dominant_ms
array([[160.]])
"""

from __future__ import annotations

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
