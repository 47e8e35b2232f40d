"""Read recordings, electrodes, meshes and tables from the files that labs have.

Each format's module describes a file as a `Source` without loading its samples.
`bspm.io.reading` then does what all formats share: leads, times, size limit, units and positions.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
