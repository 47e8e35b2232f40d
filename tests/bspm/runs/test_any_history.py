"""Whatever happens to a folder, a name stands for one recording and no result is lost."""

import shutil
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from run_helpers import tone

import bspm
from bspm.core.tables import read_csv
from bspm.runs.folder import TABLES, OutputFolder

PLACES = st.sampled_from([f"{folder}/{stem}.npz" for folder in ("p", "q") for stem in "ab"])
# Each command, the ending of its result, and its table's column of the rate.
COMMANDS = {
    "map": (partial(bspm.map_files, methods="welch"), ".welch.npz", "welch_hdf_hz"),
    "locate": (bspm.locate_files, ".location.npz", None),
    "egm": (partial(bspm.egm_files, methods="df", kind="unipolar"), ".egm.npz", "hdf"),
}
KINDS = st.sampled_from(list(COMMANDS))


class Killed(BaseException):
    pass


class Study(RuleBasedStateMachine):
    """Every content has a rate of its own, so a number tells which data it came from."""

    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.out = self.root / "out"
        self.fresh_rates = iter(np.round(np.arange(4, 12, 0.2), 1).tolist())
        self.now = {}  # each file's rate; None if it is damaged
        self.ever = {}  # all the rates that a file has had
        self.rates = {}  # by the hash of the signals
        self.failed = {kind: set() for kind in COMMANDS}

    def teardown(self):
        shutil.rmtree(self.root)

    def put(self, place, rate):
        self.now[place] = rate
        self.ever.setdefault(place, set()).add(rate)

    @initialize(kind=KINDS)
    def start(self, kind):
        for place in ("p/a.npz", "q/a.npz", "p/b.npz"):
            self.change(place)
        self.edit_the_manifest_and_run({"a": "p/a.npz"}, kind, False)

    @rule(place=PLACES)
    def change(self, place):
        self.put(place, next(self.fresh_rates))
        tone(self.root / place, self.now[place])
        self.rates[bspm.read(self.root / place).content_hash()] = self.now[place]

    @rule(place=PLACES, to=PLACES)
    def move(self, place, to):
        if place in self.now and place != to:
            (self.root / place).replace(self.root / to)
            self.put(to, self.now.pop(place))

    @rule(
        listed=st.dictionaries(st.sampled_from(["a", "P"]), PLACES, min_size=1),
        kind=KINDS,
        overwrite=st.booleans(),
    )
    def edit_the_manifest_and_run(self, listed, kind, overwrite):
        self.listed = listed
        lines = [f"{place},{name},of {place}" for name, place in listed.items()]
        (self.root / "m.csv").write_text("\n".join(["file,name,rhythm", *lines]))
        self.run(kind, None, overwrite, None)

    @rule(place=PLACES)
    def damage_an_input(self, place):
        (self.root / place).write_bytes(b"PK")
        self.put(place, None)

    @rule(pattern=st.sampled_from(["*.npz", "*.csv", ".bspm/*/*.json"]), delete=st.booleans())
    def damage_an_output(self, pattern, delete):
        for path in sorted(self.out.glob(pattern))[:1]:
            path.unlink() if delete else path.write_text("damaged")

    def stored(self, pattern="*"):
        """By command and name, each result's rate, and its input if a record vouches for it."""
        for kind, (_, ending, _) in COMMANDS.items():
            for path in self.out.glob(pattern + ending):
                name = path.name.removesuffix(ending)
                record = OutputFolder.at(self.out, kind).load(f"{name}.json")
                with suppress(bspm.InputError):
                    rate = self.rates[bspm.load_result(path).input_hash]
                    yield (kind, name), (rate, record and record["identity"]["label"])

    def table(self, kind):
        """Empty if it has been damaged."""
        folder, name = OutputFolder.at(self.out, kind), TABLES[kind]
        return read_csv(self.out / name) if name in folder.published() else []

    @rule(
        kind=KINDS,
        places=st.none() | st.lists(PLACES, min_size=1, max_size=3, unique=True),
        overwrite=st.booleans(),
        kill=st.none() | st.none() | st.integers(0, 8),
    )
    def run(self, kind, places, overwrite, kill):
        """Of these files, or else of the manifest."""
        given, places = ({}, places) if places else (self.listed, [*self.listed.values()])
        before, labels = dict(self.stored()), [str(self.root / place) for place in places]
        result = self.until_killed(kind, self.root / "m.csv" if given else labels, overwrite, kill)
        after = dict(self.stored())
        set_aside = {(key, rate) for key, (rate, _) in self.stored(".bspm/outdated/*/*")}
        for key, (rate, label) in before.items():
            # Without a record nobody owns a file, and --overwrite replaces what is in the way.
            own = label in (None, *labels) or rate in map(self.now.get, places) or key[1] in given
            if not (key[0] == kind and own and (overwrite or result is None)):
                assert after.get(key, [None])[0] == rate or (overwrite and (key, rate) in set_aside)
        if result is None:
            self.failed[kind] -= set(labels)
            return
        self.check_table(kind, result, after, bool(given))
        for place, outcome in zip(places, result.outcomes, strict=True):
            for other in () if outcome.error else COMMANDS:
                rate, label = after.get((other, outcome.name), (None, None))
                if other == kind or (label and rate != self.now[place]):
                    # Only an older state of the same file may stay, and then not as ok.
                    shown = {(row["name"], row["status"]) for row in self.table(other)}
                    older = label == outcome.input and (outcome.name, "ok") not in shown
                    assert rate == self.now[place] or (other != kind and older and not overwrite)

    def check_table(self, kind, result, stored, by_manifest):
        table, failed = read_csv(result.table), self.failed[kind]
        failed -= {outcome.input for outcome in result.outcomes if outcome.error is None}
        if by_manifest:  # a corrected row's failure is forgotten
            failed.clear()
        else:
            failed |= {outcome.input for outcome in result.outcomes if outcome.status == "failed"}
        assert failed <= {row["input"] for row in table if row["status"] == "failed"}
        for row in table:
            assert kind != "map" or not row.get("rhythm", "").startswith("of ")
            rate = stored.get((kind, row["name"]), [None])[0]
            if row["status"] == "ok" and (column := COMMANDS[kind][2]):
                assert rate is None or abs(float(row[column]) - rate) < 0.09
                rate = round(float(row[column]) * 5) / 5
            if row["status"] == "ok" and rate is not None:
                place = Path(row["input"]).relative_to(self.root).as_posix()
                assert rate == self.now[place] if place in self.now else rate in self.ever[place]

    def until_killed(self, kind, inputs, overwrite, kill):
        """After ``kill`` changes to the folder, nothing more is written to it."""
        steps = iter(range(10**6 if kill is None else kill))

        def dying(change):
            def changed(path, *arguments, **options):
                if "staging" not in str(arguments or path) and next(steps, None) is None:
                    raise Killed
                return change(path, *arguments, **options)

            return changed

        with (
            warnings.catch_warnings(action="ignore", category=bspm.BspmWarning),
            mock.patch.multiple(Path, replace=dying(Path.replace), unlink=dying(Path.unlink)),
            suppress(Killed, FileExistsError),
        ):
            return COMMANDS[kind][0](inputs, self.out, figures=False, overwrite=overwrite)
        return None


TestStudy = Study.TestCase
TestStudy.settings = settings(max_examples=30, stateful_step_count=25)
