"""Read recordings, electrodes, meshes and tables from the files that labs have.

Each format's module describes a file as a `Source` without loading its samples.
`bspm.io.reading` then does what all formats share: leads, times, size limit, units and positions.
"""

from bspm.io.electrodes import Electrodes, read_electrodes
from bspm.io.folders import find_recordings, source_files
from bspm.io.meshes import read_mesh
from bspm.io.numbers import parse_number
from bspm.io.reading import read
from bspm.io.text_records import read_table

__all__ = [
    "Electrodes",
    "find_recordings",
    "parse_number",
    "read",
    "read_electrodes",
    "read_mesh",
    "read_table",
    "source_files",
]
