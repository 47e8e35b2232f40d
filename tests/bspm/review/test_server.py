"""The review's server, asked as its page asks, and as nobody else may."""

import json
import socket
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import ecg
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bspm
from bspm.review import session, traces
from bspm.review.api import open_session
from bspm.review.server import ReviewServer

HEADER = "action,lead,start_s,stop_s"


def ask(url, path, body=None, **headers):
    parts = urlsplit(url)
    with closing(HTTPConnection(parts.hostname, parts.port)) as link:
        content = None if body is None else json.dumps(body)
        headers = {"Content-Type": "application/json", **headers}
        link.request("GET" if body is None else "POST", parts.path + path, content, headers)
        answer = link.getresponse()
        is_json = "json" in answer.headers["Content-Type"]
        return answer.status, json.load(answer) if is_json else answer.read()


def adding(*rows):
    return [{"remove": [], "add": rows}]


@pytest.fixture
def url(cli):
    ecg.af(12)[0].replace(names=["I", "II", "V1"]).save("p1.npz")
    with ReviewServer(open_session("p1.npz", "welch")) as server:
        yield server.url


def test_only_its_own_page_is_answered(url):
    parts, edit = urlsplit(url), adding(["bad_lead", "I"])
    assert parts.hostname == "127.0.0.1"
    root = f"http://{parts.netloc}/"
    for wrong in (root, f"{root}{'x' * 32}/", f"{root}%C3%A9/", url[:-2] + "/"):
        assert [ask(wrong, "")[0], ask(wrong, "0")[0], ask(wrong, "0/edits", edit)[0]] == [403] * 3
    strangers = [{"Origin": o} for o in ("http://example.org", "null", "http://127.0.0.1:1")]
    for headers in (*strangers, {"Host": f"example.org:{parts.port}"}):
        assert [ask(url, "0", **headers)[0], ask(url, "0/edits", edit, **headers)[0]] == [403] * 2
    assert [ask(url, path)[0] for path in ("p1.npz", "../p1.npz", "assets/page.html")] == [404] * 3
    assert sorted(Path().iterdir()) == [Path("p1.npz")]
    assert ask(url, "0/edits", edit, Origin=root[:-1])[0] == 200


def test_its_socket_is_on_the_loopback_alone(cli):
    ecg.af(4)[0].save("p1.npz")
    with ReviewServer(open_session("p1.npz")) as server:
        listening = server._server.socket
        assert (listening.family, listening.getsockname()[0]) == (socket.AF_INET, "127.0.0.1")
    assert listening.fileno() == -1


def test_a_wrong_request_gets_a_message_and_saves_nothing(url):
    for body in (adding(["bad_lead", "E9"]), adding(["exclude", None, 3, 1]), [1], {"add": 1}):
        status, answer = ask(url, "0/edits", body)
        assert (status, [*answer]) == (400, ["error"])
    page = "0/0/traces?start=0&stop=1e9&first=0&count=3&columns=100&kinds=raw"
    assert [ask(url, path)[0] for path in (page, "7", "0/3/analysis", "0/0/traces")] == [400] * 4
    assert not Path("p1.corrections.csv").exists()


def test_a_table_typed_meanwhile_is_added_to_and_kept(url):
    ask(url, "0/edits", adding(["bad_lead", "I"]))
    typed = f"{HEADER},why\nbad_lead,ii,,,loose\n"
    Path("p1.corrections.csv").write_text(typed)
    ask(url, "0/edits", adding(["exclude", None, 1, 2]) + adding(["good_lead", "II"]))
    ask(url, "0/edits", [])
    assert Path("p1.corrections.csv").read_text().split() == [
        HEADER,
        "exclude,,1.0,2.0",
        "good_lead,II,,",
    ]
    assert [path.read_text() for path in Path().glob("*.bak")] == [typed]


def test_a_long_recording_is_mapped_by_sections_as_map_would(cli, monkeypatch):
    monkeypatch.setattr(session, "MOST_SECONDS", 60)
    ecg.af(130, rate=np.where(ecg.clock(130, 250) < 60, 5.5, 7.0))[0].save("p1.npz")
    opened = open_session("p1.npz", "welch").recording(0)
    assert opened.sections == [(0, 60), (60, 130)]
    opened.table.edit([([], [["exclude", None, 70, 76]])])
    shown = opened.analysis(1)
    mapped = bspm.analyse(bspm.read("p1.npz", start=60, corrections="beside"), "welch")["welch"]
    assert shown["verdict"]["rate"] == mapped.verdict.rate == pytest.approx(7, abs=0.3)
    assert_allclose(shown["beats"], 60 + mapped.beat_times)


def test_a_beat_that_was_left_in_stands_out_in_the_strip(cli):
    recording, _, beats = ecg.af(20)
    recording.save("p1.npz")
    opened = open_session("p1.npz", "welch").recording(0)
    assert opened.analysis(0)["remainder"].max() < 2.5
    opened.table.edit([([], [["remove_beat", None, beats[10]]])])
    remainder = opened.analysis(0)["remainder"]
    assert remainder.max() > 2.5
    assert 20 * remainder.argmax() / len(remainder) == pytest.approx(beats[10], abs=0.15)


def test_one_table_is_refused_for_several_recordings(cli):
    for name in "ab":
        ecg.af(4)[0].save(f"{name}.npz")
    result = cli("review", "a.npz", "b.npz", "--corrections", "all.csv", "--no-browser")
    assert result.exit_code == 1
    assert "several recordings" in result.stderr


def test_a_page_keeps_every_peak_and_gap_where_it_is():
    signal = np.linspace(0, 5, 20_000)
    signal[7003], signal[9000:10_000] = 9, np.nan
    recording = bspm.Recording(signal, 1000, offset=100)
    low, high = traces.envelopes(recording, range(1), (105, 125), 200)[0].T
    assert np.flatnonzero(np.isnan(low)).tolist() == [*range(40, 50), *range(150, 200)]
    assert (np.nanargmax(high), high[20] - low[20]) == (20, pytest.approx(9 - 1.75, abs=0.01))
    level = traces.envelopes(recording, range(1), (111, 119), 80, level=True)
    assert np.abs(level[0, 10:-10, 0]).max() < 0.001
    close = traces.envelopes(recording, range(1), (107.002, 107.004), 4)[0, :, 0]
    assert_allclose(np.diff(close), [3.625, 3.625, -3.625], atol=0.01)
