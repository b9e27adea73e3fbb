"""The label files of a CHB-MIT case: its summary, and the `.seizures` files beside it."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

from preictal.errors import InputError
from preictal.recordings.recording import Seizure
from preictal.recordings.text_files import read_text
from preictal.signal.inputs import check_channels, check_rate
from preictal.times import DAY_S

_SECONDS = r"(\d{1,7}(?:,\d{1,2}|\.\d+)?) ?(?:s|secs?|seconds?)?"
_CLOCK = r"(\d{1,3})[:.]([0-5]\d)[:.]([0-5]\d)"


@dataclass
class SummaryEntry:
    """What the summary says about one file."""

    name: str
    line: int
    labels: tuple[str, ...]
    clock_s: int | None = None
    """The time of day at its start. The summary gives no date."""
    duration_s: int | None = None
    seizures: list[Seizure] = field(default_factory=list)
    stated_seizures: int | None = None
    open_onset_s: float | None = None


@dataclass(frozen=True)
class CaseSummary:
    rate_hz: float
    entries: tuple[SummaryEntry, ...]
    simulated: bool


def find_summary(folder: Path) -> Path | None:
    found = sorted(folder.glob("[!.]*-[sS]ummary.txt"))
    if len(found) > 1:
        raise InputError(
            f"{folder} holds {len(found)} summaries. Put each case in a folder of its own."
        )
    return found[0] if found else None


def read_summary(path: Path) -> CaseSummary:
    lines = [" ".join(line.split()) for line in read_text(path).split("\n")]
    rate_hz = 256.0
    labels: list[str] = []
    entries: dict[str, SummaryEntry] = {}
    entry = None
    for line_number, line in enumerate(lines, 1):
        key, _, value = (part.strip() for part in line.partition(":"))
        key = key.lower()
        try:
            if key == "data sampling rate":
                rate_hz = float(_match(r"(\d+(?:[.,]\d+)?) ?(?:Hz)?", value)[1].replace(",", "."))
            elif key.startswith("channels"):
                labels = []
            elif re.fullmatch(r"channel \d+", key):
                labels.append(value)
            elif key == "file name":
                if not 0 < len(value) < 200 or value in entries or re.search(r"[/\\]", value):
                    raise ValueError("expected the name of a file that is not listed yet")
                entry = entries[value] = SummaryEntry(value, line_number, tuple(labels))
            elif re.match(r"file (start|end)|number of seizures|seizure", key):
                if entry is None:
                    raise ValueError("no File Name line comes before it")
                _apply(entry, key, value)
        except ValueError as error:
            raise InputError(f"{path}, line {line_number}: {line[:80]!r}: {error}.") from error
        check_channels(path, len(labels))
    if not entries:
        raise InputError(f"{path} lists no file. A summary has lines like 'File Name: a_01.edf'.")
    check_rate(path, rate_hz)
    for entry in entries.values():
        found = len(entry.seizures)
        if entry.open_onset_s is not None or entry.stated_seizures not in (None, found):
            raise InputError(
                f"{path}, line {entry.line}: {entry.name} should have {entry.stated_seizures} "
                f"seizures, and {found} have a start and an end. Mend or download the summary."
            )
    simulated = any(re.search(r"\bsimulated\b", line, re.IGNORECASE) for line in lines[:10])
    return CaseSummary(rate_hz, tuple(entries.values()), simulated)


def _match(pattern: str, value: str, expected: str = "a number") -> re.Match[str]:
    found = re.fullmatch(pattern, value, re.IGNORECASE | re.ASCII)
    if not found:
        raise ValueError(f"expected {expected}")
    return found


def _apply(entry: SummaryEntry, key: str, value: str) -> None:
    if key in ("file start time", "file end time"):
        hours, minutes, seconds = map(int, _match(_CLOCK, value, "a time as 13:05:00").groups())
        clock_s = (3600 * hours + 60 * minutes + seconds) % DAY_S
        if key == "file start time":
            if entry.clock_s is not None:
                raise ValueError("a File Name line is missing before it")
            entry.clock_s = clock_s
        elif entry.clock_s is not None:
            entry.duration_s = (clock_s - entry.clock_s) % DAY_S or None
    elif key.startswith("number of seizures"):
        if entry.stated_seizures is not None:
            raise ValueError("a File Name line is missing before it")
        entry.stated_seizures = int(_match(r"\d{1,6}", value)[0])
    else:
        edge = _match(r"seizure (?:\d+ )?(start|end) time", key, "a seizure's start or end time")[1]
        time_s = float(_match(_SECONDS, value, "a number of seconds")[1].replace(",", "."))
        onset_s = entry.open_onset_s
        if edge == "start" and onset_s is None:
            entry.open_onset_s = time_s
        elif edge == "end" and onset_s is not None and time_s >= onset_s:
            entry.seizures.append(Seizure(onset_s, time_s - onset_s))
            entry.open_onset_s = None
        else:
            raise ValueError("each seizure needs a start and then an end that is not earlier")


def guess_starts(summary: CaseSummary) -> dict[str, int]:
    """Seconds from the first midnight to each file that has a clock time.

    Each gap is taken as the shortest that the clocks allow, so one of over a day loses its days.
    """
    starts: dict[str, int] = {}
    taken: list[tuple[int, int]] = []
    for entry in summary.entries:
        if entry.clock_s is None:
            continue
        length_s = entry.duration_s or 1
        start_s = entry.clock_s
        if taken:
            # Neighbours may be listed the wrong way round, so look for room just before too.
            earliest_s = max(taken[0][0], taken[-1][0] - 2 * length_s)
            start_s = earliest_s + (start_s - earliest_s) % DAY_S
            while any(a + 2 < start_s + length_s and start_s < b - 2 for a, b in taken[-100:]):
                start_s += DAY_S
        starts[entry.name] = start_s
        taken.append((start_s, start_s + length_s))
    return starts


def annotated_onsets(path: Path, rate_hz: float) -> list[float]:
    """The onsets in a `.seizures` file, which is in WFDB's MIT annotation format."""
    skip, aux, onset = 59, 63, 32
    with path.open("rb") as file:
        raw = file.read(2**16)
    onsets, sample, at = [], 0, 0
    while at + 2 <= len(raw):
        code, value = divmod(int.from_bytes(raw[at : at + 2], "little"), 1024)
        at += 2
        if code == skip and at + 4 <= len(raw):
            high, low = struct.unpack_from("<hH", raw, at)
            sample += high * 65536 + low
            at += 4
        elif code == aux:
            at += value + value % 2
        elif code < skip:
            sample += value
            if code == onset:
                onsets.append(sample / rate_hz)
    return onsets
