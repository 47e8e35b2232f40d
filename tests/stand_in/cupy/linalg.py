import math as _math

import numpy as _numpy

from cupy import arrays as _arrays

for _name in ("cholesky", "eigh", "eigvalsh", "inv", "lstsq", "pinv", "slogdet", "solve", "svd"):
    globals()[_name] = _arrays.kernel(getattr(_numpy.linalg, _name), "cusolver")
norm = _arrays.kernel(_numpy.linalg.norm)


def qr(matrices, mode="reduced"):
    """CuPy loops over a batch."""
    launches = _math.prod(matrices.shape[:-2])
    return _arrays.run(_numpy.linalg.qr, "cusolver", (matrices, mode), {}, launches)
