"""``python -m docs.gallery.location``: a driver's site in a body with blood and lungs."""

from pathlib import Path

import bspm


def site(path: Path) -> None:
    case = bspm.simulate(1, site="ra-lateral", vary_body=True, blood=True, snr=20, spacing=2)
    leads = bspm.spread_subset(case.recording.positions, 128)
    bspm.locate_driver(case.recording.pick(leads).replace(mesh=None)).plot().savefig(path, dpi=80)


if __name__ == "__main__":
    site(Path(__file__).parents[1] / "images" / "site.png")
