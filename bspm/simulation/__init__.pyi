from .case import SimulatedCase as SimulatedCase
from .case import load_case as load_case
from .episode import DriverLostError as DriverLostError
from .pacing import Conduction as Conduction
from .pacing import measure_conduction as measure_conduction
from .run import simulate as simulate
from .run import simulate_cohort as simulate_cohort
