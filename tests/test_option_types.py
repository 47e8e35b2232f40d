"""The types of the public ``**options`` name exactly what the functions take."""

import inspect
import pkgutil
import re

import pytest

import bspm
from bspm import plotting
from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.figures import FIGURES
from bspm.core.options import BACKEND
from bspm.egm.options import EGM_OPTIONS
from bspm.io.options import READ_OPTIONS
from bspm.methods.catalogue import analysis_options
from bspm.methods.measures.options import MEASURE_OPTIONS
from bspm.methods.phase.options import LOCATE_OPTIONS


def public_functions():
    for module in (bspm, bspm.egm, bspm.plotting, bspm.simulation):
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isclass(item):
                for member, method in inspect.getmembers(item, inspect.isfunction):
                    if not member.startswith("_"):
                        yield f"{name}.{member}", method
            elif inspect.isfunction(item):
                yield name, item


def arguments(function, skip=0):
    named = [p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]
    return {parameter.name for parameter in named[skip:]}


def names(*options):
    return {option.name for option in options}


def figure(key):
    function = inspect.unwrap(pkgutil.resolve_name(FIGURES[key]))
    # A figure of one lead hands further options on to the drawing that it wraps.
    drawing = inspect.getclosurevars(function).nonlocals.get("draw")
    return arguments(function, 1) | (arguments(drawing, 2) if drawing else set())


def taken(name):
    """The options that reach something, besides the function's own arguments."""
    locating = names(*LOCATE_OPTIONS, *CLEANING_OPTIONS)
    estimating = arguments(bspm.wavelet_df, 2) | arguments(bspm.welch_df, 2)
    known = {
        "analyse": names(*analysis_options()),
        "assess": names(*CLEANING_OPTIONS),
        "df_map": estimating - {"mixing"},
        "fwave_measures": names(*CLEANING_OPTIONS, *MEASURE_OPTIONS),
        "FWaveMeasures.plot": {"width"},
        "locate": locating,
        "sweep": names(*READ_OPTIONS),
        "map_files": names(*READ_OPTIONS, *analysis_options()),
        "locate_files": names(*READ_OPTIONS, BACKEND) | locating,
        "review_files": names(*READ_OPTIONS, *analysis_options()),
        "clean_files": names(*READ_OPTIONS, *CLEANING_OPTIONS, BACKEND),
        "egm_files": names(*READ_OPTIONS, *EGM_OPTIONS),
        "simulate_cohort": arguments(bspm.simulate),
        "new_figure": {
            "dpi",
            "facecolor",
            "edgecolor",
            "linewidth",
            "frameon",
            "subplotpars",
            "layout",
        },
        "plot_difference": arguments(plotting.plot_values, 2),
        "Recording.replace": arguments(bspm.Recording),
        "CohortComparison.plot_maps": figure("CohortComparison.map"),
        "DFMap.plot": arguments(plotting.plot_map, 1),
        "DFMap.plot_3d": arguments(plotting.plot_3d, 1) - {"ax"},
        "DriverFrequency.plot": arguments(plotting.plot_driver, 1),
        "DriverLocation.plot": arguments(plotting.plot_location, 1),
        "InverseSolution.plot": arguments(plotting.plot_inverse, 1),
        "Wavefronts.plot": arguments(plotting.plot_wavefronts, 1),
        "PhaseMap.plot": arguments(plotting.plot_phase, 1),
        "PhaseMap.plot_3d": arguments(plotting.plot_phase_3d, 1),
        "PhaseMap.animate": arguments(plotting.animate_phase, 1),
        "ElectrogramAnalysis.plot": figure("SignalComplexes"),
    }
    return known.get(name) or figure(name.replace(".plot_", ".").removesuffix(".plot"))


OPEN_ENDED = [
    pytest.param(name, inspect.unwrap(function), parameter.annotation, id=name)
    for name, function in public_functions()
    for parameter in inspect.signature(function).parameters.values()
    if parameter.kind == parameter.VAR_KEYWORD
]


def test_there_are_such_functions():
    assert len(OPEN_ENDED) > 25


@pytest.mark.parametrize(("name", "function", "annotation"), OPEN_ENDED)
def test_options_are_typed_as_they_are_taken(name, function, annotation):
    typed = re.fullmatch(r"Unpack\[(\w+)\]", annotation)
    assert typed, f"{name} takes **options: {annotation}"
    assert function.__globals__[typed[1]].__optional_keys__ == taken(name) - arguments(function)
