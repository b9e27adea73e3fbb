"""How several files become one timeline."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

from preictal.errors import some
from preictal.recordings.contents import FileContents, read_joined, split
from preictal.recordings.recording import Record, Recording, Seizure

UNDATED = datetime(2000, 1, 1)
"""The start given to a recording that states none."""
UNKNOWN_GAP_S = 1.0
"""Put between files whose times are unknown, so that no window spans two of them."""
_CLOCK_SLACK_S = 5.0


def natural_order(path: Path) -> list[int | str]:
    """A sort key under which run-2 comes before run-10."""
    parts = re.split(r"([0-9]+)", str(path))
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(parts)]


def assemble(name: str, files: Sequence[FileContents], *, distinct: bool = False) -> Recording:
    """Put files on one timeline by their start times.

    Where two cover the same time, the later one loses the overlap. With `distinct` the files
    are known to hold different EEG, so an overlap shows that their times are made up.
    """
    warnings = grouped_warnings((file.path.name, file.warnings) for file in files)
    start, placed, unplaced = _by_clock(files, distinct)
    if unplaced and len(files) > 1:
        warnings.append(
            f"no usable start time in {some(file.path.name for file in unplaced)}: put one "
            f"after another by name, {UNKNOWN_GAP_S:g} s apart. The true gaps are unknown."
        )
    end_s = max((at + other.duration_s for at, other in placed), default=-UNKNOWN_GAP_S)
    for file in unplaced:
        placed.append((end_s + UNKNOWN_GAP_S, file))
        end_s += UNKNOWN_GAP_S + file.duration_s

    runs: list[list[Record]] = []
    seizures: list[Seizure] = []
    for at_s, file in placed:
        covered_s = runs[-1][-1].end_s if runs else 0.0
        seizures += [replace(one, onset_s=at_s + one.onset_s) for one in file.seizures]
        lost_s = 0.0
        for record in file.records:
            record = replace(record, start_s=at_s + record.start_s)
            overlap = min(round((covered_s - record.start_s) * record.rate_hz), record.samples)
            if overlap > 0:
                lost_s += overlap / record.rate_hz
                if overlap == record.samples:
                    continue
                (record,) = split(record, [(overlap, covered_s)])
            if runs and _continues(runs[-1][-1], record):
                runs[-1].append(record)
            else:
                runs.append([record])
        if lost_s:
            warnings.append(
                f"{file.path.name}: {lost_s:.6g} s are left out, "
                "because an earlier file covers the same time."
            )
    records: list[Record] = []
    for record in map(_join, runs):
        # Start times are rounded, so neighbours may overlap by a part of a sample.
        earliest_s = records[-1].end_s if records else 0.0
        records.append(replace(record, start_s=max(record.start_s, earliest_s)))
    simulated = any(file.simulated for file in files)
    labelled = tuple(sorted(set(seizures)))
    account = tuple(label.moved(at_s) for at_s, file in placed for label in file.account)
    return Recording(name, start, tuple(records), labelled, tuple(warnings), simulated, account)


def _by_clock(
    files: Sequence[FileContents], distinct: bool
) -> tuple[datetime, list[tuple[float, FileContents]], list[FileContents]]:
    """The start, the files that have a time with their offsets, and those that have none."""
    dated = [(file.start, file) for file in files if file.start]
    if not dated:
        return UNDATED, [], list(files)
    zone = next((start.tzinfo for start, _ in dated if start.tzinfo), None)
    dated = [(start.replace(tzinfo=start.tzinfo or zone), file) for start, file in dated]
    dated.sort(key=lambda pair: pair[0])
    first = dated[0][0]
    placed = [((start - first) / timedelta(seconds=1), file) for start, file in dated]
    if distinct:
        made_up = any(
            at + file.duration_s > later + _CLOCK_SLACK_S
            for (at, file), (later, _) in pairwise(placed)
        )
    else:
        # Anonymisers give every file the same start. So does copying a file.
        made_up = placed[-1][0] == 0 and len({_opening(file) for _, file in placed}) > 1
    if made_up:
        return first, [], list(files)
    return first, placed, [file for file in files if not file.start]


def _opening(file: FileContents) -> bytes:
    record = file.records[0]
    return record.read(0, min(record.samples, 256)).tobytes()


def _continues(earlier: Record, later: Record) -> bool:
    return (
        earlier.files != later.files
        and (earlier.labels, earlier.rate_hz) == (later.labels, later.rate_hz)
        and earlier.rail_uv == later.rail_uv
        and abs(later.start_s - earlier.end_s) * later.rate_hz <= 0.5
    )


def _join(run: Sequence[Record]) -> Record:
    if len(run) == 1:
        return run[0]
    edges = (0, *accumulate(record.samples for record in run))
    return replace(
        run[0],
        name=f"{run[0].name} to {run[-1].name}",
        samples=edges[-1],
        read=partial(read_joined, [record.read for record in run], edges),
        files=tuple(file for record in run for file in record.files),
    )


def grouped_warnings(by_file: Iterable[tuple[object, Iterable[str]]]) -> list[str]:
    """Each warning once, with the names of the files that gave it."""
    names: dict[str, list[object]] = {}
    for name, warnings in by_file:
        for warning in warnings:
            names.setdefault(warning, []).append(name)
    return [f"{some(files, 2)}: {warning}" for warning, files in names.items()]
