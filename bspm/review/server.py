"""The page's server. It answers this machine's own page alone, and no request names a file."""

from __future__ import annotations

import functools
import logging
import math
import secrets
import threading
from collections.abc import Callable
from importlib import resources
from typing import Any

import bottle
import numpy as np
from waitress import create_server, wasyncore

from bspm.core.errors import InputError, explain, user_errors
from bspm.core.tables import json_line
from bspm.report.page import asset, look
from bspm.review import traces
from bspm.review.session import Session, editable

HOST = "127.0.0.1"
MOST_COLUMNS, MOST_BODY_BYTES = 8192, 100_000
_SHARED_SCRIPTS, _SCRIPTS = (
    ("common", "charts", "checks"),
    ("edits", "sheet", "strip", "side", "main"),
)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class ReviewServer:
    """Serves on its own thread while it is entered. ``done`` is set when the user has finished."""

    def __init__(self, session: Session, port: int = 0) -> None:
        self._session, self._token, self.done = (
            session,
            secrets.token_urlsafe(24),
            threading.Event(),
        )
        self._sockets: dict[int, Any] = {}
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._server: Any = create_server(
            self._application(),
            self._sockets,
            host=HOST,
            port=port,
            threads=6,
            max_request_body_size=MOST_BODY_BYTES,
        )
        self._address = f"{HOST}:{self._server.effective_port}"
        self.url = f"http://{self._address}/{self._token}/"
        self._thread = threading.Thread(target=self._server.run, daemon=True)

    def __enter__(self) -> ReviewServer:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        # An edit that has arrived is saved first.
        self._server.task_dispatcher.shutdown(cancel_pending=False, timeout=2)
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._sockets))
        self._thread.join(5)
        self._session.close()

    def _application(self) -> Callable[..., Any]:
        app, session = bottle.Bottle(), self._session
        routes: dict[str, Callable[..., Any]] = {
            "GET ": lambda: _typed("text/html", _own("page.html")),
            "GET page.css": lambda: _typed("text/css", asset("page.css") + _own("review.css")),
            "GET page.js": lambda: _typed("text/javascript", _scripts()),
            "GET plotly.js": lambda: _typed("text/javascript", _plotly()),
            "GET index": lambda: {"recordings": session.listing(), "look": look()},
            "GET <number:int>": lambda number: session.recording(number).description(),
            "GET <number:int>/<section:int>/analysis": session.analysis,
            "GET <number:int>/<section:int>/traces": self._traces,
            "POST <number:int>/edits": self._edits,
            "POST done": self.done.set,
        }
        for route, work in routes.items():
            method, path = route.split(" ")
            app.route(f"/{self._token}/{path}", method, _answering(work))

        def guarded(environ: dict[str, Any], start: Callable[..., Any]) -> Any:
            if not self._is_own_page(environ):
                start("403 Forbidden", [("Content-Type", "text/plain"), *_HEADERS.items()])
                return [b"Open the address that bspm review printed."]
            return app(
                environ, lambda status, own, *more: start(status, [*own, *_HEADERS.items()], *more)
            )

        return guarded

    def _is_own_page(self, environ: dict[str, Any]) -> bool:
        """Another Host is a name that was pointed here; another Origin, another site."""
        host, given = environ.get("HTTP_HOST"), environ["PATH_INFO"][1:].partition("/")[0]
        return (
            host in (self._address, self._address.replace(HOST, "localhost"))
            and environ.get("HTTP_ORIGIN", f"http://{host}") == f"http://{host}"
            and secrets.compare_digest(given.encode(), self._token.encode())
        )

    def _traces(self, number: int, section: int) -> bytes:
        """Of each kind asked for, ``(leads, columns, 2)`` in float32."""
        query, opened = bottle.request.query, self._session.recording(number)
        span, columns = (float(query.start), float(query.stop)), int(query.columns)
        rows = range(opened.raw.n_leads)[int(query.first) :][: int(query.count)]
        longest = max(stop - start for start, stop in opened.sections) + 1
        if not (0 < span[1] - span[0] <= longest and 0 < columns <= MOST_COLUMNS):
            raise InputError(
                f"Ask for up to {math.floor(longest)} s in up to {MOST_COLUMNS} columns."
            )
        parts = []
        for kind in dict.fromkeys(query.kinds.split(",")):
            recording = opened.cleaned(section) if kind == "cleaned" else opened.raw
            parts.append(
                np.full((len(rows), columns, 2), np.nan)
                if recording is None
                else traces.envelopes(recording, rows, span, columns, kind == "level")
            )
        return _typed("application/octet-stream", np.array(parts, "<f4").tobytes())

    def _edits(self, number: int) -> dict[str, Any]:
        changes = [(change["remove"], change["add"]) for change in bottle.request.json]
        return {"rows": editable(self._session.recording(number).table.edit(changes))}


def _answering(work: Callable[..., Any]) -> Callable[..., Any]:
    """A dictionary goes out as JSON, and so does what the user can mend."""
    refused: tuple[type[Exception], ...] = (*user_errors(), LookupError, TypeError)

    def answer(**numbers: int) -> Any:
        try:
            content = work(**numbers)
        except refused as error:
            bottle.response.status, content = 400, {"error": explain(error)}
        return (
            _typed("application/json", json_line(content)) if isinstance(content, dict) else content
        )

    return answer


def _typed(kind: str, content: Any) -> Any:
    bottle.response.content_type = kind + "; charset=utf-8" * isinstance(content, str)
    return content


def _own(name: str) -> str:
    return (resources.files("bspm.review") / "assets" / name).read_text(encoding="utf-8")


def _scripts() -> str:
    shared = (asset(f"{name}.js") for name in _SHARED_SCRIPTS)
    return "\n".join([*shared, *(_own(f"{name}.js") for name in _SCRIPTS)])


@functools.cache
def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())
