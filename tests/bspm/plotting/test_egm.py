import numpy as np
import pytest

import bspm
from benchmarks.cases.egm_cases import f_waves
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
    assert [line.get_xdata()[0] for line in marks[:5]] == pytest.approx([5] * 5, abs=0.05)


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


def test_a_lead_of_low_quality_is_drawn_grey_and_named_so(rng):
    spikes = egm.synthetic(times=rng.uniform(0, 10, 60), duration=10).signals
    signals = np.vstack([egm.synthetic(duration=10).signals, spikes])
    analysis = egm.analyse(bspm.Recording(signals, 1000, names=["good", "poor"]))
    traces = analysis.plot().axes[0]
    assert [label.get_text() for label in traces.get_yticklabels()] == ["good", "poor\nlow quality"]
    assert traces.lines[0].get_color() != traces.lines[1].get_color()
    assert analysis.plot("df", "poor").get_suptitle().startswith("poor (low quality): ")


def test_long_and_foreign_names_stay_apart_without_warnings(tmp_path):
    names = [f"Coronary sinus decapolar {poles}" for poles in ("1-2", "3-4")] + ["右房", "左房"]
    analysis = egm.analyse(bspm.Recording(egm.synthetic(leads=4).signals, 1000, names=names), "df")
    for name, figure in {"all": analysis.plot(), "one": analysis.plot("df", "左房")}.items():
        bspm.plotting.save_figure(figure, tmp_path / f"{name}.png", dpi=40)
    assert len({label.get_text() for label in analysis.plot().axes[0].get_yticklabels()}) == 4


def test_both_envelopes_are_shown(analysis):
    labels = [ax.get_ylabel() for ax in analysis.plot("characteristic").axes]
    assert labels[1:3] == ["Rectified (mV)", "Teager (mV²)"]


def test_the_trends_set_the_surface_beside_the_atria(analysis):
    signals = np.vstack([f_waves(6, 1.2, duration=4, snr_db=30), egm.synthetic(200.0).signals])
    both = egm.analyse(bspm.Recording(signals, 1000, names=["V1", "CS"]), "profile", surface="V1")
    lines = {line.get_label(): line.get_ydata() for line in both.plot("trends").axes[0].lines}
    np.testing.assert_allclose([lines["V1"], lines["Their median"]], [[6, 6], [5, 5]], atol=0.06)
    with pytest.raises(bspm.InputError, match="surface lead"):
        analysis.plot("trends")
