"""How the estimators hold up under noise and with fewer leads: the study of Marques et al."""

from bspm.robustness.result import SweepResult
from bspm.robustness.runner import sweep

__all__ = ["SweepResult", "sweep"]
