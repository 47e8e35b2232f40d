import re
from pathlib import Path

import pytest


def test_demo_finds_its_driver_and_keeps_earlier_output(cli):
    Path("bspm-demo").mkdir()
    Path("bspm-demo/demo.png").write_text("mine")
    run = cli("demo")
    assert run.exit_code == 0
    truth, *estimates = map(float, re.findall(r"(\d\.\d\d) Hz", run.stdout))
    assert estimates == pytest.approx([truth] * 3, abs=0.2)
    for name, start in (("Figure", b"\x89PNG"), ("3D view", b"\x89PNG"), ("Report", b"<!doctype")):
        assert Path(re.search(f"{name}: +(.*)", run.stdout)[1]).read_bytes().startswith(start)
    assert Path("bspm-demo/demo.png").read_text() == "mine"
