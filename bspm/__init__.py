"""Dominant-frequency mapping of atrial fibrillation from body-surface potentials.

>>> import bspm
>>> bspm.df_map(bspm.demo_recording(), method="welch").grid.shape
(30, 65)
"""

from __future__ import annotations

import lazy_loader

from bspm._shadowing import refuse_shadowed_packages
from bspm._version import __version__ as __version__

refuse_shadowed_packages()

# The public names are listed in __init__.pyi, and each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
