"""`review_files`: from the user's inputs to the page, until the user is done."""

from __future__ import annotations

import webbrowser
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Unpack

from bspm.core.errors import InputError
from bspm.methods.catalogue import DEFAULT_METHODS, METHODS, check_options
from bspm.review.server import ReviewServer
from bspm.review.session import Session
from bspm.review.table import table_path
from bspm.runs.commands.keywords import MapFilesOptions
from bspm.runs.inputs import Sources, gather_inputs, split_options


def review_files(
    inputs: Sources,
    *,
    methods: str | Iterable[str] = DEFAULT_METHODS,
    recursive: bool = False,
    port: int = 0,
    browser: bool = True,
    on_ready: Callable[[str], object] = print,
    **options: Unpack[MapFilesOptions],
) -> list[Path]:
    """Show recordings in the browser to be corrected, until Done is pressed or Ctrl-C.

    Each edit is saved at once to the recording's table: the ``corrections`` given, or else
    ``NAME.corrections.csv`` beside it. The input is never changed.

    Parameters
    ----------
    inputs : files, folders or manifests
    methods, recursive, **options : as in `map_files`; the page shows what that would give
    port : on 127.0.0.1; by default a free one
    browser : whether to open the page
    on_ready : called with the page's address, which holds its secret token

    Returns
    -------
    list of Path
        The tables that these recordings now have.
    """
    with ReviewServer(
        session := open_session(inputs, methods, recursive, **options), port
    ) as server:
        on_ready(server.url)
        if browser:
            webbrowser.open(server.url)
        with suppress(KeyboardInterrupt):
            # On Windows, a wait with no end does not hear Ctrl-C.
            while not server.done.wait(0.5):
                pass
    return list(filter(Path.exists, dict.fromkeys(map(table_path, session.items))))


def open_session(
    inputs: Sources,
    methods: str | Iterable[str] = DEFAULT_METHODS,
    recursive: bool = False,
    **options: Any,
) -> Session:
    """A lone input that cannot be read fails here; one of several does so on its page."""
    reading, analysis = split_options(options)
    named = check_options(methods, analysis).methods
    plan = check_options([name for name in METHODS if name in named], analysis)
    items = gather_inputs(inputs, reading, None, recursive)
    if len(items) == 1 and items[0].problem:
        raise InputError(items[0].problem)
    session = Session(items, plan)
    if len(items) == 1:
        session.recording(0).table.read()
    return session
