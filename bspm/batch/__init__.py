"""Map many recordings unattended."""

from bspm.batch.outcomes import BatchResult, FileOutcome
from bspm.batch.runner import map_files

__all__ = ["BatchResult", "FileOutcome", "map_files"]
