import re
from pathlib import Path

import pytest


def test_demo_finds_its_driver_and_keeps_earlier_output(cli):
    Path("bspm-demo").mkdir()
    Path("bspm-demo/demo.png").write_text("mine")
    run = cli("demo")
    assert run.exit_code == 0
    truth, *estimates = map(float, re.findall(r"(\d\.\d\d) Hz", run.stdout))
    assert estimates == pytest.approx([truth, truth], abs=0.2)
    assert Path(re.search(r"Figure: +(.*)", run.stdout)[1]).read_bytes().startswith(b"\x89PNG")
    assert Path("bspm-demo/demo.png").read_text() == "mine"
