"""Optional packages and programs: a test skips without them, unless the run demands them all."""

import importlib.util
import os

import pytest


def missing(what):
    if os.environ.get("BSPM_REQUIRE_ALL"):
        pytest.fail(f"{what} is missing, and BSPM_REQUIRE_ALL is set")
    pytest.skip(f"{what} is missing", allow_module_level=True)


def needs(package):
    if importlib.util.find_spec(package) is None:
        missing(package)
    return importlib.import_module(package)
