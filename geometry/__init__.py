"""Positions and surfaces: axes, the unwrapped cylinder, the map's spline, layouts, the torso.

Internal: the public names are in `bspm`.
"""
