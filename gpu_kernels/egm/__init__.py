"""Kernels for electrograms and for the spectral profile. Each takes ``(leads, samples)`` chunks."""
