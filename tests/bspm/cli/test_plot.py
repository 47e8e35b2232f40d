from pathlib import Path

import pytest
from figure_cases import vest

import bspm
from bspm.cli.commands import plot
from bspm.methods.catalogue import LOCATE_METHODS
from bspm.plotting import kinds, sources
from bspm.plotting.torso import quantities


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    for name, fs in (("a", 200), ("b.1", 220)):
        recording = vest(32, seconds=4).replace(fs=fs)
        recording.save(folder / f"{name}.npz")
        for method in ("wavelet", "welch"):
            bspm.df_map(recording, method).save(folder / f"{name}.{method}.npz")
        bspm.driver_frequency(recording).save(folder / f"{name}.driver.npz")
    return folder


def test_results_are_gathered_by_recording(out):
    def gathered(source):
        return [(name, [r.method for r in group]) for name, group in sources.recordings(source)]

    methods = ["wavelet", "welch", "driver"]
    assert gathered(out) == [("a", methods), ("b.1", methods)]
    assert gathered(out / "b.1") == [("b.1", methods)]
    files = [out / "a.welch.npz", out / "a.wavelet.npz", out / "b.1.welch.npz"]
    assert gathered(files) == [("a", ["welch", "wavelet"]), ("b.1", ["welch"])]


@pytest.mark.parametrize(
    ("result", "options", "words"),
    [
        ("a", [], "Welch: HDF 8.00 Hz"),
        ("a", ["--3d", "--renderer", "matplotlib", "--views", "back,30"], "30°"),
        ("a", ["--quantity", "scale", "--title", "$5 or $6"], "$5 or $6"),
        ("a", ["--kind", "difference"], "Wavelet − Welch"),
        ("a", ["--kind", "scalogram", "--lead", "7", "--width", "single"], "Lead 7"),
        ("a", ["--kind", "layout"], "32 leads"),
        ("a.driver.npz", [], "Driver"),
        (".", ["--method", "welch"], "8.80 Hz"),
    ],
)
def test_plot_draws_what_is_asked_for(cli, out, result, options, words):
    run = cli("plot", out / result, *options, "-o", "new/figure.svg", "--dpi", 30)
    assert run.exit_code == 0, run.output
    assert words in Path("new/figure.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("plot a.npz -o f.png", 1, "map it first"),
        ("plot nothing -o f.png", 1, "No such file"),
        ("plot a -o f.jpg", 2, ".png, .pdf or .svg"),
        ("plot a -o mine.png", 1, "--overwrite"),
        ("plot . --3d -o f.png", 1, "several: a, b.1"),
        ("plot a --views left -o f.png", 2, "--views does not apply to the overview"),
        ("plot a.welch.npz --kind comparison -o f.png", 1, "two maps, not 1"),
        ("plot a.welch.npz --quantity scale -o f.png", 1, "has no scale"),
        ("plot a.welch.npz --method wavelet -o f.png", 1, "only welch"),
        ("plot a --kind scalogram --lead V9 -o f.png", 1, "no lead named"),
        ("report a -o f.pdf", 1, ".html"),
        ("report a.npz", 1, "map it first"),
        ("report a --axes LIP", 2, "--mesh"),
    ],
)
def test_mistakes_get_a_message_and_write_nothing(cli, out, words, status, message):
    Path("mine.png").write_text("mine")
    command, result, *options = words.split()
    run = cli(command, out / result, *options)
    assert (run.exit_code, message in run.stderr) == (status, True), run.output
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("mine.png", "mine")]


def test_a_gif_is_the_potentials(cli, out):
    assert cli("plot", out / "a", "--stop", 0.02, "--dpi", 30, "-o", "a.gif").exit_code == 0
    assert Path("a.gif").read_bytes().startswith(b"GIF")


def test_report_names_a_damaged_result_and_goes_on(cli, out):
    Path("folder").mkdir()
    whole = (out / "a.welch.npz").read_bytes()
    Path("folder/a.welch.npz").write_bytes(whole)
    Path("folder/cut.welch.npz").write_bytes(whole[:999])
    run = cli("report", "folder")
    assert run.exit_code == 0 and "cut.welch.npz is damaged" in run.stderr
    assert "already exists" in cli("report", "folder").stderr


def test_the_command_offers_what_the_library_has(out):
    assert set(plot.QUANTITIES) == set(quantities.QUANTITIES)
    recordings = list(sources.recordings(out / "a"))
    of_locate = {kind for method in LOCATE_METHODS.values() for kind in method.figures}
    for kind in set(plot.KINDS) - of_locate | {"3d", "potentials"}:
        assert callable(kinds._drawing(kind, recordings, None)[0])
    assert of_locate <= set(plot.KINDS)
