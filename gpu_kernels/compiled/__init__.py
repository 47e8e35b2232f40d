"""Compiled loops that stand in for hot stretches of the kernels, for NumPy and float32."""
