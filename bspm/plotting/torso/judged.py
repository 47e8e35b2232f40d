"""What a verdict changes in the picture of a map. A map without one is drawn as published."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from bspm.methods.df.result import DFMap
from bspm.methods.verdict.result import Verdict
from geometry.cylinder import GRID_SHAPE

AGREES_HZ = 0.5
# Values this far beyond all but a hundredth of a map are outliers to its colours.
OUTLIER_HZ, OUTLIER_PERCENT = 1.0, 1.0


def verdict_of(result: Any) -> Verdict | None:
    return getattr(result, "verdict", None)


def driver_rate(result: Any) -> float:
    """The verdict's rate; NaN if there is none."""
    verdict = verdict_of(result)
    return math.nan if verdict is None else verdict.rate


def as_published(result: Any) -> Any:
    """The result without its verdict and its doubts."""
    fields = ("verdict", "doubt", "doubted_nodes", "doubted_leads")
    return dataclasses.replace(result, **{f: None for f in fields if hasattr(result, f)})


def doubted(result: DFMap) -> np.ndarray | None:
    """Which of the nodes drawn are doubted, or of the leads if there is no grid; None if none."""
    marked = result.doubted_leads if result.grid is None else result.doubted_nodes
    return marked if marked is not None and marked.any() else None


def hdf_is_doubted(result: DFMap) -> bool:
    marked, site = doubted(result), result.hdf_lead if result.grid is None else result.hdf_node
    return bool(result.doubt) or (marked is not None and site is not None and bool(marked[site]))


def _hdf_site_misleads(result: DFMap) -> bool:
    """Among nodes of one DF, the HDF site may be one where the driver hardly shows."""
    shows = None if result.verdict is None else result.verdict.region
    outside = shows is not None and result.hdf_node is not None and not shows[result.hdf_node]
    return outside or hdf_is_doubted(result)


def rates_to_colour(result: DFMap) -> np.ndarray:
    """The rates that a colour scale must span: the driver's, and all DFs but the outliers."""
    values = result.lead_df if result.grid is None else result.grid
    marked = doubted(result)
    values = values[np.isfinite(values) if marked is None else np.isfinite(values) & ~marked]
    if result.verdict is not None and values.size:
        low, high = np.percentile(values, (OUTLIER_PERCENT, 100 - OUTLIER_PERCENT))
        # An HDF that is not doubted is always on the scale.
        top = high + OUTLIER_HZ if result.doubt else math.inf
        values = values[(values >= low - OUTLIER_HZ) & (values <= top)]
    return np.append(values, driver_rate(result))


def clearest_lead(result: DFMap) -> int | None:
    """The lead that shows the driver's rate best, if it is to stand in for the HDF site."""
    verdict = result.verdict
    if not _hdf_site_misleads(result) or verdict is None or verdict.lead_shares is None:
        return None
    usable = np.isfinite(verdict.lead_shares + result.lead_df + verdict.rate)
    spoilt = np.zeros(len(usable), bool) if result.doubted_leads is None else result.doubted_leads
    if result.cells is not None:
        usable &= np.isfinite(result.cells).all(axis=1)
        if result.doubted_nodes is not None:
            spoilt = spoilt | result.doubted_nodes[tuple(nodes_at(result.cells).T)]
    agrees = np.abs(result.lead_df - verdict.rate) <= AGREES_HZ
    score = np.where(usable, verdict.lead_shares + agrees - 2 * spoilt, -np.inf)
    return int(np.argmax(score)) if usable.any() else None


def nodes_at(cells: np.ndarray) -> np.ndarray:
    """``(n, 2)`` the nearest node's row and column."""
    rows, columns = np.rint(np.nan_to_num(cells)).astype(int).T
    return np.column_stack([np.clip(rows, 0, GRID_SHAPE[0] - 1), columns % GRID_SHAPE[1]])


def site(result: DFMap) -> tuple[tuple[int, int] | None, bool]:
    """The node to mark, and whether it is the driver's clearest lead instead of the HDF site."""
    if not _hdf_site_misleads(result):
        return result.hdf_node, False
    lead = clearest_lead(result)
    if lead is None or result.cells is None:
        return None, False
    row, column = nodes_at(result.cells)[lead].tolist()
    return (row, column), True


def region(result: DFMap) -> tuple[np.ndarray | None, str]:
    """The nodes to outline, and what they are."""
    if result.verdict is not None and result.verdict.region is not None:
        return result.verdict.region, "Atrial rate shows"
    words = f"HDF ± {result.parameters['region_tolerance']:g} Hz"
    return None if hdf_is_doubted(result) else result.hdf_region, words
