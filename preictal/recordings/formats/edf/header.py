"""The header of EDF, EDF+, BDF and BDF+ files."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from preictal.errors import InputError
from preictal.recordings.text_files import number
from preictal.signal.inputs import check_channels
from preictal.times import full_year

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
BDF_MAGIC = b"\xffBIOSEMI"
SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
RECORDING_FIELD = slice(88, 168)
COUNT_FIELD = slice(236, 244)
RECORDER = "preictal"
RECORDER_VERSION = 1
NAN_COUNT = -(2**23)
"""In the recorder's files, the stored value of a sample that was not a number."""


class EmptyFile(InputError):
    """A file without samples, which a folder can do without."""


@dataclass(frozen=True)
class SignalHeader:
    """The fields of one signal, as text: those of a channel that is not read may hold anything."""

    label: str
    transducer: str
    unit: str
    physical_min: str
    physical_max: str
    digital_min: str
    digital_max: str
    prefiltering: str
    samples: str
    reserved: str

    @property
    def is_annotation(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")

    def calibration(self) -> tuple[float, float] | None:
        """Gain and offset from stored to physical values, or None if the ranges are unusable."""
        low, high = number(self.physical_min), number(self.physical_max)
        least, most = number(self.digital_min), number(self.digital_max)
        gain = (high - low) / (most - least) if most != least else math.nan
        offset = low - gain * least
        return (gain, offset) if 0 < abs(gain) < 1e15 and abs(offset) < 1e15 else None


@dataclass(frozen=True)
class EdfHeader:
    sample_bytes: int
    start: datetime | None
    stated_records: float
    record_s: float
    signals: tuple[SignalHeader, ...]
    edges: tuple[int, ...]
    """Signal k takes samples edges[k] to edges[k+1] of each data record."""
    recording: str
    variant: str
    """The reserved field: `EDF+C`, `24BIT` and so on."""

    @property
    def discontinuous(self) -> bool:
        return self.variant[1:5] == "DF+D"

    @property
    def size(self) -> int:
        return 256 * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return self.edges[-1] * self.sample_bytes


def looks_like_edf(head: bytes) -> bool:
    return head.startswith(BDF_MAGIC) or bool(re.match(rb"0[ \0]{7}[^\r\n]{160}", head))


def read_header(path: Path) -> EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise damaged(path, "its header is cut short")
        count = _whole(path, _text(fixed[252:256]), "the number of signals")
        # An annotation signal comes on top of the channels.
        check_channels(path, count - 1)
        table = file.read(256 * count)
    if len(table) < 256 * count:
        raise damaged(path, "its header is cut short")
    columns, at = [], 0
    for width in SIGNAL_FIELD_BYTES:
        columns.append([_text(table[at + k * width : at + (k + 1) * width]) for k in range(count)])
        at += width * count
    signals = tuple(SignalHeader(*fields) for fields in zip(*columns, strict=True))
    edges = [0]
    for signal in signals:
        what = f"the samples per record of {signal.label!r}"
        edges.append(edges[-1] + _whole(path, signal.samples, what))
    recording = _text(fixed[RECORDING_FIELD])
    return EdfHeader(
        sample_bytes=3 if fixed.startswith(BDF_MAGIC) else 2,
        start=_start(_text(fixed[168:176]), _text(fixed[176:184]), recording),
        stated_records=number(_text(fixed[COUNT_FIELD])),
        record_s=number(_text(fixed[244:252])),
        signals=signals,
        edges=tuple(edges),
        recording=recording,
        variant=_text(fixed[192:236]),
    )


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Copy or export it again.")


def decode(field: bytes) -> str:
    try:
        return field.decode()
    except UnicodeDecodeError:
        # The standard asks for ASCII. What is found is µ: in Latin-1, or in Shift JIS.
        return field.replace(b"\x83\xca", b"\xb5").decode("latin-1")


def _text(field: bytes) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", decode(field)).strip()


def _whole(path: Path, text: str, what: str) -> int:
    value = number(text)
    if not (0 <= value < 1e8 and value.is_integer()):
        raise damaged(path, f"{what} is {text!r}")
    return int(value)


def _start(date: str, time: str, recording: str) -> datetime | None:
    try:
        if full := re.match(r"Startdate (\d\d)-([A-Za-z]{3})-([12]\d{3})", recording):
            day, month, year = int(full[1]), MONTHS.index(full[2].upper()) + 1, int(full[3])
        else:
            day, month, year = map(int, re.findall(r"\d{1,2}", date))
        hours, minutes, seconds = map(int, re.findall(r"\d{1,2}", time))
        clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        return datetime(full_year(year), month, day) + clock
    except ValueError:
        return None
