"""XDF files, as LabRecorder writes them. pyxdf reads the whole file into memory."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.contents import Annotation, FileContents, read_array, split
from preictal.recordings.formats.mne_and_matlab import reading
from preictal.recordings.formats.records import eeg_record, given_rate, numbered
from preictal.recordings.formats.timestamps import rate_from, stretches, time_of
from preictal.signal.inputs import Input, check_channels

Stream = dict[str, Any]


def read_xdf(path: Path, data: DataSettings) -> FileContents:
    import pyxdf

    _check_declared_channels(path)
    warnings: list[str] = []
    with reading(path, "XDF"), _complaints(warnings), path.open("rb") as file:
        # Dejittering would spread a gap over the samples around it.
        streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
    stream = _choose(path, streams, data, warnings)
    stored, stamps = stream["time_series"], stream["time_stamps"]
    rate_hz = float(_text(stream["info"], "nominal_srate"))
    rate_hz = rate_hz or data.rate_hz or rate_from(stamps) or given_rate(path, data)
    read = partial(read_array, np.ascontiguousarray(stored.T, np.float32))
    whole = eeg_record(path, _inputs(stream), rate_hz, len(stamps), read, data, warnings)
    starts = stretches(stamps, rate_hz, warnings)
    rising = np.maximum.accumulate(stamps)
    annotations = []
    for markers in streams:
        if isinstance(markers["time_series"], list):
            for stamp, texts in zip(markers["time_stamps"], markers["time_series"], strict=True):
                # Counted from the sample before it, a marker stays with its EEG despite drift.
                sample = max(int(np.searchsorted(rising, stamp, "right")) - 1, 0)
                onset_s = time_of(sample, starts, rate_hz) + float(stamp - rising[sample])
                annotations.append(Annotation(onset_s, 0.0, " ".join(texts)))
    start = None
    with suppress(ValueError):
        start = datetime.fromisoformat(_text((header or {}).get("info"), "datetime"))
    return FileContents(path, start, split(whole, starts), tuple(annotations), tuple(warnings))


def _check_declared_channels(path: Path) -> None:
    """Refuse an oversized EEG stream from its header, before the whole file is loaded."""
    with path.open("rb") as file:
        headers = file.read(2**20).split(b"<info>")
    for header in headers:
        declared = re.search(rb"<channel_count>(\d{1,18})<", header)
        if declared and b"<type>eeg<" in header.lower().partition(b"<desc")[0]:
            check_channels(path, int(declared[1]))


def _child(node: Any, *names: str) -> Any:
    """The first element down a path of pyxdf's nested lists, or None."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _text(node: Any, name: str) -> str:
    value = _child(node, name)
    return value.strip() if isinstance(value, str) else ""


def _title(stream: Stream) -> str:
    info = stream["info"]
    return f"{info['stream_id']} ({_text(info, 'name')}, type {_text(info, 'type') or 'none'})"


def _choose(path: Path, streams: list[Stream], data: DataSettings, warnings: list[str]) -> Stream:
    usable = [
        s for s in streams if isinstance(s["time_series"], np.ndarray) and s["time_series"].size
    ]
    if data.stream is None:
        fitting = [s for s in usable if _text(s["info"], "type").lower() in ("eeg", "exg")]
    else:
        fitting = [
            s
            for s in usable
            if data.stream in (str(s["info"]["stream_id"]), _text(s["info"], "name"))
        ]
    if not usable:
        raise InputError(f"{path} holds no EEG: none of its streams has numeric samples.")
    if not fitting:
        wanted = "of type EEG" if data.stream is None else repr(data.stream)
        raise InputError(
            f"{path} has no stream {wanted}. With numeric samples it has: "
            f"{some(map(_title, usable), 8)}. To read one, give --set data.stream=NUMBER."
        )
    if len(fitting) > 1:
        warnings.append(
            f"stream {_title(fitting[0])} is read. For {some(map(_title, fitting[1:]))}, "
            "set data.stream to its number."
        )
    return fitting[0]


def _inputs(stream: Stream) -> list[Input]:
    count = stream["time_series"].shape[1]
    listing = _child(stream["info"], "desc", "channels")
    described = listing.get("channel", []) if isinstance(listing, dict) else []
    described = described if len(described) == count else [None] * count
    return [
        Input(_text(channel, "label") or number, _text(channel, "unit"), _text(channel, "type"))
        for channel, number in zip(described, numbered(count), strict=True)
    ]


@contextmanager
def _complaints(warnings: list[str]) -> Iterator[None]:
    """Turn the errors that pyxdf logs, with tracebacks, into one warning."""

    def catch(record: logging.LogRecord) -> bool:
        note = "the file is damaged or was not closed. What could be recovered is read."
        if record.levelno >= logging.ERROR and note not in warnings:
            warnings.append(note)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(catch)
    try:
        yield
    finally:
        logger.removeFilter(catch)
