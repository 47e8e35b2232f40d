from pathlib import Path

import pytest

from optional import needs

pytestmark = pytest.mark.slow
NOTEBOOKS = sorted((Path(__file__).resolve().parent.parent / "notebooks").glob("*.ipynb"))


def test_there_are_notebooks():
    assert len(NOTEBOOKS) >= 5


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_top_to_bottom_and_draws(path, tmp_path, monkeypatch, request):
    if "BSPM_TEST_DATA" in path.read_text("utf-8"):
        monkeypatch.setenv("BSPM_TEST_DATA", str(request.getfixturevalue("data")))
    # Jupyter's own deprecation notices are no fault of a notebook's.
    monkeypatch.setenv("JUPYTER_PLATFORM_DIRS", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    nbformat, nbclient, _ = map(needs, ("nbformat", "nbclient", "ipykernel"))
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "store notebooks without their outputs"

    resources = {"metadata": {"path": str(tmp_path)}}
    nbclient.NotebookClient(
        notebook, timeout=300, startup_timeout=180, resources=resources
    ).execute()
    for cell in cells:
        shown = {kind for output in cell.outputs for kind in output.get("data", ())}
        if "plot" in cell.source.splitlines()[-1] and "save_figure" not in cell.source:
            assert shown & {"image/png", "text/html"}, cell.source
