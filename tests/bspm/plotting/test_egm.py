import numpy as np
import pytest

import bspm
from bspm import egm

TITLES = {
    "df": "DF 5.00 Hz",
    "characteristic": "1 characteristic frequency",
    "profile": "harmonic decay",
    "complexes": "complexes of",
    "cycles": "cycle length 200 ms",
}


@pytest.fixture(scope="module")
def analysis():
    signals = np.vstack([egm.synthetic(200.0).signals, np.zeros(4000)])
    return egm.analyse(bspm.Recording(signals, 1000, names=["$CS$", "flat"]))


@pytest.mark.parametrize("method", TITLES)
def test_a_figure_states_its_leads_answer(analysis, method):
    title = analysis.plot(method).get_suptitle()
    assert title.startswith(r"\$CS\$: ")
    assert TITLES[method] in title
    assert analysis.plot(method, "flat").get_suptitle().startswith("flat: no ")


@pytest.mark.parametrize("method", TITLES)
def test_a_result_is_drawn_without_its_signals(analysis, method):
    result = analysis.results[method]
    assert result.plot(width="single").get_suptitle().startswith("Lead 0: ")
    with pytest.raises(bspm.InputError, match="no lead 2"):
        result.plot(2)


def test_the_overview_marks_every_methods_rate(analysis):
    marks = [line for line in analysis.plot().axes[1].lines if line.get_label()[0] != "_"]
    assert [line.get_xdata()[0] for line in marks] == pytest.approx([5] * 5, abs=0.05)


def test_a_comparison_shows_its_p_value():
    found = egm.compare_cycles([160] * 30 + [200] * 10, [160] * 10 + [200] * 30)
    assert "p = 7.7e-06" in found.plot().get_suptitle()


@pytest.mark.parametrize(
    "method", [egm.dominant_frequency, egm.signal_complexes, egm.cycle_lengths]
)
def test_a_single_lead_is_drawn_after_it_is_stored(method, tmp_path):
    x = egm.synthetic().signals[0]
    method(x, 1000).save(tmp_path / "one.npz")
    assert bspm.load_result(tmp_path / "one.npz").plot(signals=x).get_suptitle()[:6] == "Lead 0"
