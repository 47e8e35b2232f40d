"""Dominant-frequency maps by the wavelet and by Welch's method."""
