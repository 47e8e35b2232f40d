"""``python -m docs.gallery [NAME...]``: draw the manual's pictures, or those whose names match."""

import argparse
import warnings

import bspm
from docs.gallery import electrograms, maps, report, review, simulations, tutorials  # noqa: F401
from docs.gallery.pictures import PICTURES, store


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="beginnings of paths in docs/images")
    beginnings = tuple(parser.parse_args().names) or ("",)
    if not (chosen := [name for name in PICTURES if name.startswith(beginnings)]):
        parser.error(f"the pictures are {', '.join(PICTURES)}")
    warnings.simplefilter("ignore", bspm.BspmWarning)
    for name in chosen:
        print(f"{name}: {store(name, PICTURES[name]()) / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main()
