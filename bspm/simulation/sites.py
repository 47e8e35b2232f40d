"""The choice of the driver's site."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from bspm.core.errors import InputError
from bspm.forward.atria import Atria
from geometry import triangles
from geometry.atria import SITES, site_position

# A drawn site has this much wall around it, in mm, with normals that agree this well.
ROOM, FLATNESS = 14.0, 0.88
FARTHEST_SITE = 10.0


def site_vertex(atria: Atria, site: str | np.ndarray, rng: np.random.Generator) -> int:
    """The vertex of a named site or a point, or a drawn one on the left or right."""
    if isinstance(site, str) and site not in SITES:
        return _drawn_site(atria, atria.left == (site == "left"), rng)
    if isinstance(site, str) and not atria.generic:
        raise InputError(f"{site} is a site of the generic atria; on your mesh give x, y, z.")
    point = site_position(site) if isinstance(site, str) else site
    gaps = np.linalg.norm(atria.surface.vertices - point, axis=1)
    if gaps.min() > FARTHEST_SITE:
        raise InputError(
            f"The site is {gaps.min():.0f} mm from the atrial wall; give a point within "
            f"{FARTHEST_SITE:g} mm of it, in LPS mm."
        )
    return int(gaps.argmin())


def _drawn_site(atria: Atria, allowed: np.ndarray, rng: np.random.Generator) -> int:
    rims = np.unique(triangles.border_edges(atria.surface.faces))
    to_opening = triangles.distances_from(atria.graph, rims)
    for vertex in rng.permutation(np.flatnonzero(allowed & (to_opening > ROOM)))[:500]:
        near = np.isfinite(csgraph.dijkstra(atria.graph, indices=vertex, limit=ROOM))
        if np.linalg.norm(atria.normals[near].mean(axis=0)) > FLATNESS:
            return int(vertex)
    raise InputError(
        f"The atrial mesh has no smooth wall {ROOM:g} mm from its openings to put a driver "
        "on; give the site as x, y, z."
    )
