"""Which of a folder's records belong to which of a run's inputs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from pathlib import PurePath

from bspm.core.errors import collected_warnings
from bspm.runs.folder import OutputFolder
from bspm.runs.inputs import Input
from bspm.runs.records import Entry, Failure, Identity


class _Pairing:
    """Rules are tried from the surest to the least sure; a record goes to one input at most."""

    def __init__(self, inputs: Sequence[Identity], stored: Mapping[str, Identity]) -> None:
        self.inputs, self.free = inputs, dict(stored)
        self.claims: dict[int, str] = {}

    def by(
        self,
        key: Callable[[Identity], Hashable],
        stored_key: Callable[[Identity], Hashable] | None = None,
        agree: Callable[[int, str], bool] = lambda *_: True,
    ) -> None:
        """Pair those with equal keys, unless the key is None or they do not ``agree``."""
        groups: dict[Hashable, list[str]] = {}
        for name, identity in self.free.items():
            groups.setdefault((stored_key or key)(identity), []).append(name)
        groups.pop(None, None)
        for index, identity in enumerate(self.inputs):
            group = [] if index in self.claims else groups.get(key(identity), [])
            if name := next((name for name in group if agree(index, name)), ""):
                self.claims[index] = name
                group.remove(name)
                del self.free[name]


def claim_entries(
    items: Sequence[Input],
    inputs: Sequence[Identity],
    entries: Mapping[str, Entry],
    folder: OutputFolder,
) -> dict[int, str]:
    """By the input's index, the name of the entry that holds its earlier results."""

    @cache
    def content(index: int) -> str:
        try:
            with collected_warnings():
                return items[index].read().content_hash()
        except Exception:
            return ""  # the input's own task says what is wrong

    def same_signals(index: int, name: str) -> bool:
        return content(index) == entries[name].input_hash

    def file_name(who: Identity) -> str | None:
        return None if who.name or who.place is None else PurePath(who.place).name

    def same_list(index: int, name: str) -> bool:
        stored = entries[name].identity
        return stored.reading is None or stored.manifest in (None, inputs[index].manifest)

    pairing = _Pairing(inputs, {name: entry.identity for name, entry in entries.items()})
    pairing.by(_exactly)
    pairing.by(lambda who: who.name)
    pairing.by(_unnamed_place, agree=same_signals)
    # Moved: the file has left its place, and one of its name has the same signals.
    pairing.by(file_name, lambda who: file_name(who) if who.is_gone(folder) else None, same_signals)
    # Read in another way than before. Another manifest's part of the file is another input.
    pairing.by(_unnamed_place, agree=same_list)
    return pairing.claims


def claim_failures(inputs: Sequence[Identity], failures: Mapping[str, Failure]) -> dict[int, str]:
    """By the input's index, the key of its earlier failure."""
    pairing = _Pairing(inputs, {key: failure.identity for key, failure in failures.items()})
    pairing.by(_exactly)
    pairing.by(lambda who: (who.place or who.label, who.manifest))
    pairing.by(lambda who: who.place, lambda who: None if who.manifest else who.place)
    pairing.by(lambda who: who.label, lambda who: None if who.place else who.label)
    pairing.by(lambda who: who.place, agree=lambda index, _: inputs[index].manifest is None)
    return pairing.claims


def _exactly(who: Identity) -> Hashable:
    return who.place, who.name, who.reading


def _unnamed_place(who: Identity) -> str | None:
    return None if who.name else who.place
