"""``methods.md``: what the stored results say was run, in a paper's words."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version

from bspm.comparison.cohort import Cohort, CohortRow
from bspm.comparison.columns import WITHOUT_A_RATE, axis_label
from bspm.comparison.group_maps import RESOLUTION
from bspm.comparison.result import CohortComparison
from bspm.core.citations import CITATIONS
from bspm.core.errors import listed
from bspm.egm.methods import CATALOGUE
from bspm.methods.catalogue import DESCRIBED

# Cleaning's notes are the record of what it did, which depends on what each recording needed.
_STEPS = {
    r"Decimated from .* to (.*) Hz": r"decimation to \1 Hz",
    r"Suppressed \d+ pacemaker": "suppression of pacemaker spikes",
    r"Bridged missing": "bridging of missing samples",
    r"Levelled the jump": "levelling of jumps in offset",
    r"Removed (\d+) Hz hum": r"removal of \1 Hz hum",
    r"Removed the baseline: kept (.*) Hz": r"a \1 Hz band-pass",
    r"Cancelled the QRST": "QRST cancellation by template subtraction",
    r"Took .* pause": "selection of a ventricular pause",
    r"Left \d+ ventricular beats in": "ventricular beats left in",
    r"Cancelled the far field": "cancellation of the ventricular far field",
    r"Put back the flutter": "restoration of flutter waves locked to the beats",
    r"Damped artefacts": "damping of artefacts",
    r"Left out .* as artefact": "exclusion of spans of artefact",
}
# These follow the recording; any other that differs was set otherwise by the user.
_OF_THE_RECORDING = ("fs", "input_fs", "input_duration", "measures_window")
_CITED = re.compile(r"\[@(\w+)\]")


def methods_text(result: CohortComparison, cohort: Cohort) -> str:
    rows = cohort.counted
    paragraphs = [_signals(rows), _methods(rows), _statistics(result, cohort), _maps(result)]
    text = "\n\n".join(filter(None, (" ".join(sentences) for sentences in paragraphs)))
    cited = list(dict.fromkeys(_CITED.findall(text)))
    text = _CITED.sub(lambda found: f"[{cited.index(found[1]) + 1}]", text)
    references = "\n".join(f"{n}. {CITATIONS[key]}" for n, key in enumerate(cited, 1))
    return f"# Methods\n\n{text}\n\n## References\n\n{references}\n"


def unlike_parameters(cohort: Cohort) -> list[str]:
    """A warning if the maps were not all made alike. Cleaning states its own only where it ran."""
    given = _parameters([row for row in cohort.counted if row.command == "map"])
    unlike = {
        name: " or ".join(texts)
        for parameters in given.values()
        for name, texts in parameters.items()
        if len(texts) > 1 and name not in _OF_THE_RECORDING
    }
    found = listed(f"{name} {texts}" for name, texts in unlike.items())
    return [f"The recordings were not all analysed alike: {found}."] * bool(unlike)


def _signals(rows: Sequence[CohortRow]) -> Iterator[str]:
    names = {row.name for row in rows}
    versions = _joined(sorted({_plain(row.cells.get("version", "")) for row in rows} - {""}))
    ranges = {"n_leads": "{} leads", "duration_s": "{} s", "fs": "sampled at {} Hz"}
    facts = [text.format(span) for key, text in ranges.items() if (span := _span(rows, key))]
    known = f" ({', '.join(facts)})" if facts else ""
    yield f"{len(names)} recordings{known} were analysed with bspm {versions}."
    stored = {
        row.name: row.stored for row in reversed(rows) if row.stored and row.stored.parameters
    }
    if len(stored) < len(names):
        yield f"The steps and parameters of {len(names) - len(stored)} of them were not stored."
    if not stored:
        return
    steps = Counter(
        step
        for pattern, words in _STEPS.items()
        for each in stored.values()
        for step in {m.expand(words) for m in map(re.compile(pattern).match, each.notes) if m}
    )
    references = Counter(
        f"re-referencing ({kind})"
        for each in stored.values()
        for kind in {own.get("reference") for own in each.parameters.values()} - {None}
    )
    done = [
        step + f" ({count} of {len(stored)})" * (count < len(stored))
        for step, count in (steps + references).items()
    ]
    yield f"Preprocessing consisted of {_joined(done)}." if done else "They were not filtered."
    if lost := [each.n_excluded for each in stored.values() if each.n_excluded]:
        yield f"Up to {max(lost)} bad leads were left out of {len(lost)} of the recordings."
    corrected = {
        row.name: row.stored.corrections for row in rows if row.stored and row.stored.corrections
    }
    if corrected:
        told = "; ".join(f"{_plain(name)} ({_plain(what)})" for name, what in corrected.items())
        yield f"Manual corrections were applied to {len(corrected)} of the recordings: {told}."
    else:
        yield "No manual corrections were applied."


def _methods(rows: Sequence[CohortRow]) -> Iterator[str]:
    if any(row.cells.get("rate_hz") for row in rows):
        yield "The rhythm and the atrial rate were taken from bspm's multi-lead verdict."
        rhythms = Counter(row.cells["rhythm"] for row in rows if row.cells.get("rhythm"))
        yield f"It read {_joined(f'{_plain(name)} in {n}' for name, n in rhythms.items())}."
    if windowed := [row for row in rows if (row.number("n_windows") or 0) > 1]:
        for given in list(_parameters(windowed).values())[:1]:
            window, step = (_joined(given[key], "or") for key in ("window", "step"))
            yield (
                f"The maps of {len(windowed)} of the recordings are medians over the good "
                f"windows of {window} s, one every {step} s."
            )
    for name, given in _parameters(rows).items():
        method = CATALOGUE[name[4:]] if name.startswith("egm.") else DESCRIBED[name]
        texts = {key: _joined(each, "or") for key, each in given.items()}
        if method.account:
            yield method.account.format_map(defaultdict(lambda: "unrecorded", texts))
        if doubted := sum(bool(row.cells.get(f"{name}_doubt")) for row in rows):
            yield f"The verdict doubted this HDF in {doubted} of the recordings, but it was kept."


def _statistics(result: CohortComparison, cohort: Cohort) -> Iterator[str]:
    selection = _joined(f"{k} {v}" for k, v in result.parameters["where"].items())
    among = f"Among the recordings with {_plain(selection)}, the" if selection else "The"
    yield f"{among} comparison was by {_plain(result.headline)}."
    counted = cohort.counted
    if len({(r.command, r.level, r.patient) for r in counted}) < len(counted):
        yield "A patient's recordings within a level were averaged."
    left_out = defaultdict[str, dict[str, None]](dict)
    for name, reason in zip(result.left_out["name"], result.left_out["reason"], strict=True):
        left_out[_plain(reason)][_plain(name)] = None
    if left_out:
        told = "; ".join(f"{why}, {len(n)} ({', '.join(n)})" for why, n in left_out.items())
        yield f"Further recordings were left out: {told}."
        if kept := [_plain(axis_label(k)) for k in result.values if WITHOUT_A_RATE.fullmatch(k)]:
            yield f"Those without an atrial rate still count for {_joined(kept)}."
    if result.paired:
        overall, test = "Friedman's test", "Wilcoxon's signed-rank test"
        effect = "the median of the patients' changes"
    else:
        overall, test = "the Kruskal-Wallis test", "the Mann-Whitney test"
        effect = "Hodges and Lehmann's estimate"
    tests = f"{overall}, and each two levels by {test}" if len(result.levels) > 2 else test
    yield f"Each measure was compared by {tests} (two-sided; SciPy {version('scipy')} [@scipy])."
    area = "" if result.paired else ", and the area under the ROC curve [@newcombe]"
    yield f"Effects are given with 95 % confidence intervals, as {effect} and Cohen's d{area}."
    pairs = ", those of two levels also for the number of pairs" * (len(result.levels) > 2)
    if len(result.tests["p"]) > 1:
        count = len(result.values)
        yield f"P-values were adjusted by Holm's method [@holm] for {count} measures{pairs}."


def _maps(result: CohortComparison) -> Iterator[str]:
    if (maps := result.maps) is None:
        return
    marks, given = result.parameters["landmarks"], result.parameters
    bases = f"the landmarks {_plain(_joined(marks))}" if marks else _joined(maps.bases, "or")
    yield (
        f"Torso maps of {_plain(axis_label(maps.quantity))} were put on one 30 × 65 frame by "
        f"{bases}, and their {maps.average} was taken where half the patients had data."
    )
    later = " and all differences from the first level" * (len(result.levels) > 2)
    yield (
        "Differences were tested by permutation of the largest t statistic over all nodes "
        f"[@nichols] (up to {given['permutations']} permutations, seed {given['seed']}; winsorised "
        f"values; {100 * RESOLUTION:g} % of the median value as the least SD), at a family-wise "
        f"level of {maps.alpha:g} for all nodes{later}."
    )


def _parameters(rows: Iterable[CohortRow]) -> dict[str, dict[str, list[str]]]:
    """By method and parameter, the values that occur."""
    found: dict[str, dict[str, list[str]]] = {}
    for row in rows:
        for method, parameters in row.stored.parameters.items() if row.stored else ():
            _add_values(found.setdefault(method, {}), parameters)
    return found


def _add_values(found: dict[str, list[str]], parameters: Mapping[str, object]) -> None:
    for name, value in parameters.items():
        parts = value if isinstance(value, tuple | list) else [value]
        text = "–".join(f"{p:g}" if isinstance(p, float) else _plain(str(p)) for p in parts)
        if text not in found.setdefault(name, []):
            found[name].append(text)


def _span(rows: Iterable[CohortRow], column: str) -> str:
    values = [value for row in rows if (value := row.number(column)) and value > 0]
    return "–".join(dict.fromkeys(f"{end(values):.6g}" for end in (min, max))) if values else ""


def _joined(items: Iterable[str], word: str = "and") -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def _plain(text: str) -> str:
    """Users' text stays text in Markdown. An underscore within a word is no markup."""
    return re.sub(r"[\\`*<>\[\]&$~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))
