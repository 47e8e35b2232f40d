from .electrodes import Electrodes as Electrodes
from .electrodes import read_electrodes as read_electrodes
from .folders import find_recordings as find_recordings
from .folders import source_files as source_files
from .meshes import read_mesh as read_mesh
from .numbers import parse_number as parse_number
from .reading import read as read
from .text_records import read_table as read_table
