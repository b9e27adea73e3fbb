"""Writes a simulated patient as a CHB-MIT case folder."""

import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import edfio
import numpy as np

from preictal.errors import InputError
from preictal.recordings.recording import Record, Recording
from preictal.replay.simulation.patient import Patient

_RANGE_UV = 3276.7  # 0.1 µV a count
_MAX_RECORD_SAMPLES = 2**28


def write_patient(
    folder: Path,
    patient: Patient,
    progress: Callable[[int, int], None] | None = None,
    records: slice = slice(None),
) -> Recording:
    """Write the EDFs and the summary into a new or empty folder: all of them, or none.

    `progress` gets the number of records written and their total. `records` writes only
    some of them. Returns the whole recording.
    """
    recording = patient.recording()
    chosen = recording.records[records]
    _check_fits_edf(recording.records[0])
    needed = sum(2 * len(record.labels) * record.samples for record in chosen)
    with _staged(Path(folder), needed) as staging:
        for done, record in enumerate(chosen, 1):
            _edf(recording, record).write(staging / f"{record.name}.edf")
            if progress:
                progress(done, len(chosen))
        (staging / f"{patient.name}-summary.txt").write_text(_summary(patient, recording, chosen))
    return recording


def _check_fits_edf(record: Record) -> None:
    for label in record.labels:
        if len(label) > 16 or not (label.isascii() and label.isprintable()):
            raise InputError(f"an EDF label is at most 16 ASCII characters; {label!r} is not.")
    if record.samples * len(record.labels) > _MAX_RECORD_SAMPLES:
        raise InputError("one record would be over 512 MB. Make the records shorter.")


@contextmanager
def _staged(folder: Path, needed_bytes: int) -> Iterator[Path]:
    """A hidden folder whose files move into `folder` if the block succeeds."""
    existed = folder.exists()
    if existed and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Give a new name.")
    # An existing folder is kept: it may be a mount point, or someone's working directory.
    staging = (folder if existed else folder.parent) / f".simulate-{secrets.token_hex(4)}.partial"
    try:
        staging.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}.") from error
    try:
        if needed_bytes > (free := shutil.disk_usage(staging).free):
            raise InputError(
                f"the patient needs {needed_bytes / 1e9:.1f} GB and {folder} has "
                f"{free / 1e9:.1f} GB free. Ask for fewer hours or channels."
            )
        yield staging
        if existed:
            for file in sorted(staging.iterdir(), reverse=True):  # the summary last
                file.rename(folder / file.name)
        else:
            staging.rename(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _edf(recording: Recording, record: Record) -> edfio.Edf:
    start = recording.start + timedelta(seconds=record.start_s)
    signals = [
        edfio.EdfSignal.from_digital(
            np.rint(np.clip(row, -_RANGE_UV, _RANGE_UV) * 10).astype(np.int16),
            record.rate_hz,
            label=label,
            physical_dimension="uV",
            physical_range=(-_RANGE_UV, _RANGE_UV),
            digital_range=(-32767, 32767),
        )
        for label, row in zip(record.labels, record.read(0, record.samples), strict=True)
    ]
    return edfio.Edf(
        signals,
        patient=edfio.Patient(name="Simulated"),
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        data_record_duration=1,
    )


def _summary(patient: Patient, recording: Recording, records: tuple[Record, ...]) -> str:
    longest = patient.longest_preictal_min
    lasting = f"{patient.preictal_min:g}" + (f" to {longest:g}" if longest else "")
    lines = [
        f"Simulated patient {patient.name}: seed {patient.seed}, preictal strength "
        f"{patient.strength:g} over {lasting} min. Not a real person's EEG.",
        "",
        f"Data Sampling Rate: {patient.rate_hz:g} Hz",
        "*************************",
        "",
        "Channels in EDF Files:",
        "**********************",
        *(f"Channel {number}: {label}" for number, label in enumerate(patient.channels, 1)),
    ]
    for record in records:
        seizures = [s for s in recording.seizures if record.start_s <= s.onset_s < record.end_s]
        lines += [
            "",
            f"File Name: {record.name}.edf",
            f"File Start Time: {recording.start + timedelta(seconds=record.start_s):%H:%M:%S}",
            f"File End Time: {recording.start + timedelta(seconds=record.end_s):%H:%M:%S}",
            f"Number of Seizures in File: {len(seizures)}",
        ]
        for number, seizure in enumerate(seizures, 1):
            lines += [
                f"Seizure {number} Start Time: {seizure.onset_s - record.start_s:.0f} seconds",
                f"Seizure {number} End Time: {seizure.end_s - record.start_s:.0f} seconds",
            ]
    return "\n".join(lines) + "\n"
