"""The labels of one recording: its own annotations, or a list of them in a file beside it."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.contents import Annotation, FileContents
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.labels.seizures import (
    SAME_SEIZURE_S,
    Findings,
    recorded_spans,
    seizure_spans,
    seizures_in,
)
from preictal.recordings.labels.vocabulary import Meaning, is_wordy, meaning_of, mentions_seizure
from preictal.recordings.tables import bids_sidecar, read_rows, read_table
from preictal.recordings.text_files import number, open_text, read_text

TUH_SUFFIXES = (".csv_bi", ".tse_bi", ".csv", ".tse", ".lbl_bi", ".lbl")
"""The same events in several forms. The first four are read, in this order of preference."""
_KIND_COLUMNS = ("eventtype", "trial_type", "event_type", "type", "event", "label", "value")
_NOTE_COLUMNS = ("description", "annotation", "annotations", "note", "notes", "comment", "text")
_BLANK = ("", "n/a", "na", "nan", "none")
_TUH_HEAD = re.compile(r"\s*(#\s*)?version\s*=\s*(csv|tse)|.*start_time\W+stop_time", re.DOTALL)


def labelled(
    file: FileContents, data: DataSettings, listed: Findings | None = None
) -> FileContents:
    """With its seizures. A data set's own list, `listed` or a sidecar, wins over annotations."""
    eeg = recorded_spans(file)
    listed = listed or sidecar_findings(file.path, data, file)
    own = seizures_in(file.path.name, file.annotations, data, eeg)
    if listed is not None:
        known = seizure_spans(listed.seizures)
        if all(known.near(seizure, SAME_SEIZURE_S) for seizure in own.seizures):
            verdict = Outcome.LEFT_OUT, "the list beside the file has that seizure"
        else:
            reason = "the list beside the file decides, and lacks a seizure that the file marks"
            verdict = Outcome.NOT_UNDERSTOOD, f"{reason}. If it is one, add it to a diary"
        account = [
            one.judged(*verdict) if one.outcome is Outcome.COUNTED else one for one in own.account
        ]
        own = replace(listed, account=[*listed.account, *account])
    if any(not eeg.near(seizure, 1.0) for seizure in own.seizures):
        own.warnings.append(
            "a seizure is marked outside its EEG. The file may be cut short, or the mark may be "
            "on another clock."
        )
    return own.added_to(file)


def sidecar_findings(
    path: Path, data: DataSettings, file: FileContents | None = None
) -> Findings | None:
    """What BIDS events, TUH's files or SeizeIT1's say of the recording `path`, if it has any."""
    others: list[Path] = []
    if source := bids_sidecar(path, "events.tsv"):
        events = _bids_events(source)
    elif tuh := _tuh_files(path):
        source, *others = tuh
        events = _tuh_events(source)
    elif (source := path.with_name(f"{path.stem}_a1.tsv")).is_file():
        others = [path.with_name(f"{path.stem}_a{reading}.tsv") for reading in (2, 3)]
        events = _seizeit_events(source)
    else:
        return None
    found = seizures_in(source.name, events, data, recorded_spans(file) if file else None)
    found.account.append(Label(source.name, "", source.name, Outcome.COUNTED, "read as a list"))
    if not source.stat().st_size:
        found.warnings.append(f"{source.name} is empty. If it should list seizures, copy it again.")
    reason = "another form or reading of labels that were read"
    found.account += [
        Label(one.name, "", one.name, Outcome.LEFT_OUT, reason) for one in others if one.is_file()
    ]
    return found


def _bids_events(path: Path) -> Iterator[Annotation]:
    levels = _levels(path.with_suffix(".json"))
    for line, row in read_table(path, "onset"):
        kinds = [row[name] for name in _KIND_COLUMNS if row.get(name, "").lower() not in _BLANK]
        notes = [row[name] for name in _NOTE_COLUMNS if row.get(name, "").lower() not in _BLANK]
        notes += [levels[name, cell] for name, cell in row.items() if (name, cell) in levels]
        flags = {name: cell.lower() for name, cell in row.items() if mentions_seizure(name)}
        notes += [name for name, cell in flags.items() if cell in ("1", "yes", "true")]
        # Beside a kind of event, another column's "ictal" may describe the whole run.
        others = (row[name] for name in row if name not in (*_KIND_COLUMNS, *_NOTE_COLUMNS))
        doubt = "?" if kinds and not any(map(mentions_seizure, notes)) else ""
        notes += [cell + doubt for cell in others if _is_plain(cell)]
        if not any(map(mentions_seizure, kinds)):
            kinds += [note for note in notes if mentions_seizure(note) or not kinds]
        text = "/".join(dict.fromkeys(kinds)) or ("no seizure" if flags else "")
        if row["onset"].lower() == "n/a" and meaning_of(text) is not Meaning.SEIZURE:
            yield Annotation(0.0, 0.0, f"{text} (no onset)", f"line {line}")
            continue
        duration = row.get("duration", "")
        duration_s = 0.0 if duration.lower() in _BLANK else number(duration)
        yield _event(path, line, row["onset"], duration, duration_s, text)


def _is_plain(cell: str) -> bool:
    """Whether a cell of any column says by itself that its row is a seizure."""
    return cell[:1].isalpha() and meaning_of(cell) is Meaning.SEIZURE and not is_wordy(cell)


def _levels(path: Path) -> dict[tuple[str, str], str]:
    """What the events' dictionary says that each value of each column means."""
    if path.is_file():
        with suppress(ValueError, AttributeError, RecursionError):
            return {
                (column.lower(), value): str(text)
                for column, facts in json.loads(read_text(path)).items()
                if isinstance(facts, dict)
                for value, text in facts.get("Levels", {}).items()
            }
    return {}


def _tuh_files(recording: Path) -> list[Path]:
    found = [recording.with_suffix(suffix) for suffix in TUH_SUFFIXES]
    found = [path for path in found if path != recording and path.is_file()]
    found = [path for path in found if path.suffix != ".csv" or _is_tuh_table(path)]
    return found if found and found[0].suffix in TUH_SUFFIXES[:4] else []


def _is_tuh_table(path: Path) -> bool:
    with open_text(path) as file:
        return _TUH_HEAD.match(file.read(2000)) is not None


def _tuh_events(path: Path) -> Iterator[Annotation]:
    """A .csv has a row for each channel. Their overlap makes them one seizure."""
    if "csv" in path.suffix:
        names = ("start_time", "stop_time", "label")
        rows = [(n, [row.get(k, "") for k in names]) for n, row in read_table(path, names[0])]
    else:
        lines = enumerate(read_text(path).split("\n"), 1)
        rows = [(n, text.split()) for n, text in lines if not re.match(r"\s*($|#|version)", text)]
    for line, cells in rows:
        start, stop, text, *_ = *cells, "", ""
        yield _event(path, line, start, stop, number(stop) - number(start), text)


def _seizeit_events(path: Path) -> Iterator[Annotation]:
    """Start, stop, kind and a comment, with no header. Some seizures have no stop."""
    for index, (line, cells) in enumerate(read_rows(path, re.compile(r"[\d.]+"))):
        start, stop, kind, *_ = *cells, "", ""
        if index == 0 and re.search("start|onset", start, re.IGNORECASE):
            continue
        duration_s = 0.0 if stop.lower() in _BLANK else number(stop) - number(start)
        is_other = meaning_of(kind) in (Meaning.OTHER, Meaning.DENIED, Meaning.DOUBT)
        text = kind if is_other else f"seizure/{kind}".rstrip("/")
        yield _event(path, line, start, stop, duration_s, text)


def _event(path: Path, line: int, start: str, end: str, duration_s: float, text: str) -> Annotation:
    onset_s = number(start)
    if not (abs(onset_s) < 1e9 and 0 <= duration_s < 1e9):
        raise InputError(
            f"{path}, line {line}: the onset and the duration or end must be numbers of seconds, "
            f"with no end before its onset. Got {start[:40]!r} and {end[:40]!r}."
        )
    return Annotation(onset_s, round(duration_s, 9), text, f"line {line}")
