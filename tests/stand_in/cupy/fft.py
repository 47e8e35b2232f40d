from types import SimpleNamespace as _Namespace

import numpy as _numpy

from cupy.arrays import kernel as _kernel

for _name in _numpy.fft.__all__:
    globals()[_name] = _kernel(getattr(_numpy.fft, _name), "cufft")

config = _Namespace(get_plan_cache=lambda: _Namespace(get_curr_memsize=int, clear=int))
