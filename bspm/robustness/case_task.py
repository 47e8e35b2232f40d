"""Read one case and run its trials, or find them finished. This is what a worker runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bspm.batch.failures import about, failure_message
from bspm.batch.inputs import Input, fingerprint
from bspm.batch.ledger import Ledger
from bspm.batch.summary import as_columns
from bspm.errors import collected_warnings
from bspm.robustness.case import run_case
from bspm.robustness.design import Design
from bspm.robustness.estimators import Method
from gpu_kernels.backend import BackendChoice


def failed_case(item: Input, message: str) -> dict[str, Any]:
    return {"error": about(item.label, item.relabel(message)), "warnings": []}


@dataclass(frozen=True)
class CaseTask:
    """The settings of a sweep, and their ``identity``; called with each input."""

    design: Design
    methods: dict[str, Method]
    backend: BackendChoice
    identity: str
    ledger: Ledger | None
    overwrite: bool

    def __call__(self, item: Input) -> dict[str, Any]:
        """The case's record: its ``trials`` and what is known of it, or an ``error``."""
        try:
            return self._run(item)
        except Exception as error:
            return failed_case(item, failure_message(error))

    def _run(self, item: Input) -> dict[str, Any]:
        if self.ledger is not None:
            self.ledger.check_shared()
        with collected_warnings() as read_warnings:
            recording = item.read()
        input_hash = recording.content_hash()
        key = fingerprint(recording, input_hash, self.identity)
        record = None if self.ledger is None or self.overwrite else self.ledger.load(key)
        if record is None:
            with collected_warnings() as warnings:
                rows = run_case(recording, input_hash, self.design, self.methods, self.backend)
            record = {"trials": as_columns(rows), "warnings": warnings}
            if self.ledger is not None:
                with self.ledger.staging(key) as staging:
                    self.ledger.store(key, record, staging)
        return {
            "trials": record["trials"],
            "key": key,
            "fs": recording.fs,
            "n_leads": recording.n_leads,
            "true_hdf": recording.true_hdf,
            "input_hash": input_hash,
            "warnings": [item.relabel(text) for text in (*read_warnings, *record["warnings"])],
            "error": None,
        }
