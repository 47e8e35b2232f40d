"""What the commands that run a batch print for each input, and at the end."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bspm._version import __version__
from bspm.cli.reporting import say
from bspm.cli.run_options import warning_line

if TYPE_CHECKING:
    from bspm.runs.batches import OnResult
    from bspm.runs.outcomes import BatchResult, FileOutcome


def printer(
    output: Path, as_json: bool, text: Callable[[FileOutcome, dict[str, Any], str], str]
) -> OnResult:
    """``text`` gets the outcome, its JSON, and a remark if it was skipped."""

    def report(outcome: FileOutcome, summary: dict[str, Any]) -> None:
        from bspm.core.tables import json_line

        if outcome.error is not None:
            say(outcome.error, error=True)
            if as_json:
                say(json_line({"input": outcome.input, "error": outcome.error}))
            return
        for warning in outcome.warnings:
            say(warning_line(outcome.input, warning), error=True)
        if as_json:
            known = {
                key: getattr(outcome, key) for key in ("name", "status", "warnings", "version")
            }
            files = [str(output / path.name) for path in outcome.files]
            say(json_line({"input": outcome.input, **summary, "files": files, **known}))
            return
        by = f"; made by bspm {outcome.version}" * (outcome.version != __version__)
        say(text(outcome, summary, f"  (skipped{by})" * (outcome.status == "skipped")))

    return report


def finish(result: BatchResult, output: Path, as_json: bool, done: str = "mapped") -> None:
    if not as_json and (result.summary["status"].count("ok") or len(result.outcomes) > 1):
        say(f"{result.describe().replace('mapped', done)}. Summary: {output / result.table.name}")
    if result.failed:
        raise SystemExit(1)
