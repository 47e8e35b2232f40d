"""Figures of phase, wavefronts, the driver's site and the inverse solution."""
