"""Inputs whose numbers tell where they came from, and a folder's table."""

from pathlib import Path

import numpy as np

import bspm
from bspm.core.tables import read_csv

QUICK = ("-o", "out", "--no-figures", "--method", "welch")
EGM = ("-o", "out", "--method", "df", "--kind", "unipolar")


def tone(path, *rates):
    t = np.arange(400) / 100
    parts = [np.sin(2 * np.pi * rate * t + np.arange(2)[:, None]) / 10 for rate in rates]
    bspm.Recording(np.hstack(parts), 100).save(path, overwrite=True)


def rows(*columns, table="out/summary.csv"):
    return [tuple(row.get(column, "") for column in columns) for row in read_csv(Path(table))]
