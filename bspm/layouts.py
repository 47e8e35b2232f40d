"""The public geometry: axis codes, electrode layouts and the generic torso."""

from geometry.axes import to_lps
from geometry.layouts import flat_layout, spread_subset
from geometry.surface import Surface
from geometry.torso import torso_leads, torso_surface

__all__ = ["Surface", "flat_layout", "spread_subset", "to_lps", "torso_leads", "torso_surface"]
