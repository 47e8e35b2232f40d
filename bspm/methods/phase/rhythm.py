"""The former name of `DriverSignals`, which the sweep still imports."""

from bspm.methods.phase.driver_signals import DriverSignals

Rhythm = DriverSignals
