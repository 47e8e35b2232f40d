"""The continuous wavelet transform, and the dominant frequency read from it."""
