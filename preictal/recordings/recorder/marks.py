"""Marking a recorder's folder afterwards, whether or not a monitor is writing to it."""

from datetime import datetime, timedelta
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.assembly import assemble
from preictal.recordings.formats.detect import read_files, recordings_in
from preictal.recordings.labels.reviews import DISMISSED, Reviews
from preictal.recordings.labels.seizures import SAME_SEIZURE_S, recorded_spans
from preictal.recordings.labels.sidecars import labelled
from preictal.recordings.open import open_recording
from preictal.recordings.recorder.annotation_log import LOG_NAME, LogEntry, append_to_log, read_log
from preictal.recordings.recording import Recording, Seizure
from preictal.times import moment_option


def mark_folder(
    folder: Path, data: DataSettings, when: str, duration_s: float, note: str, dismiss: bool
) -> LogEntry:
    """Note a seizure, or that a detection was none. `when` is a time as `--at` takes it."""
    paths = recordings_in(folder, data) if folder.is_dir() else []
    files = read_files(paths, data)[0] if paths else []
    if not (own := [file for file in files if file.from_recorder]):
        raise InputError(
            f"{folder} is not a folder that `monitor --record` wrote. "
            "For other recordings, list the seizures in a diary."
        )
    recording = open_recording(folder, data)
    start = recording.start
    # A replay has a clock of its own, on which the present is where it stopped.
    end = start + timedelta(seconds=recording.records[-1].end_s)
    now = datetime.now().astimezone() if start.tzinfo else end
    moment = moment_option(when, "--at", now)
    moment = moment if start.tzinfo else moment.replace(tzinfo=None)
    if start.tzinfo and moment > now + timedelta(minutes=1):
        raise InputError(f"{moment.isoformat()} is still to come.")
    span = Seizure((moment - start).total_seconds(), duration_s)
    if dismiss:
        span = _to_dismiss(recording, span)
        moment, duration_s = start + timedelta(seconds=span.onset_s), span.duration_s
    kind, note = DISMISSED if dismiss else "seizure", " ".join(note.split())
    entries = [LogEntry(moment, duration_s, f"{kind}: {note}" if note else kind)]
    if read_log(folder) is None:
        if (folder / LOG_NAME).exists():
            raise InputError(f"{folder / LOG_NAME} is not the recorder's. Give it another name.")
        # Once there is a list it decides the seizures, so it must hold those in the files.
        marked = assemble(folder.name, [labelled(file, data) for file in own])
        entries += [
            LogEntry(marked.start + timedelta(seconds=one.onset_s), one.duration_s, "seizure")
            for one in marked.seizures
        ]
    append_to_log(folder, entries)
    return entries[0]


def _to_dismiss(recording: Recording, span: Seizure) -> Seizure:
    """The detection that the monitor noted there, or else `span`, for one that `detect` found."""
    if not recorded_spans(recording).near(span, SAME_SEIZURE_S):
        raise InputError(f"{recording.name} has no EEG at that time, so nothing to dismiss.")
    reviews = Reviews(recording)
    span = reviews.candidate_near(span) or span
    if reviews.status(span) == "seizure":
        raise InputError(
            "a seizure is labelled at that time. If it was none, first take its line out of "
            f"{LOG_NAME} or the diary."
        )
    return span
