"""One patient's recording as a cohort of preictal and interictal blocks (Susu et al. 2020)."""

from collections.abc import Sequence

import numpy as np

from preictal.config.prediction import TimingSettings
from preictal.errors import InputError
from preictal.extraction.labels import lead_seizures
from preictal.extraction.progress import Progress, silent
from preictal.recordings.datasets.cohort import Cohort, Member
from preictal.recordings.datasets.cohort_files import Clip
from preictal.recordings.recording import Record, Recording
from preictal.signal.channels import distinct_channels
from preictal.signal.montage import derivable, derivation

_SLACK = 1.05
"""A block may span this much more time than it holds, so that it can cross short gaps."""
_USUAL = 0.8
"""A channel is used if this share of the recorded time has it."""

Block = list[tuple[Record, int, int]]
"""Samples [start, stop) of each record, in time order."""


def case_cohort(
    recording: Recording, timing: TimingSettings, block_min: float, progress: Progress = silent
) -> Cohort:
    """A block before each lead seizure, each paired with one that is far from every seizure."""
    channels, records = _usual_montage(recording.records)
    span_s, seizures = block_min * 60, recording.seizures
    preictal = []
    leads = lead_seizures(seizures, timing)
    for seizure in leads:
        end_s = seizure.onset_s - timing.horizon_s
        recovered = [s.end_s + timing.postictal_min * 60 for s in seizures if s < seizure]
        if block := _block_before(records, end_s, span_s, max(recovered, default=0)):
            preictal.append(block)
    if not preictal:
        raise InputError(
            f"{recording.name} has {len(leads)} lead seizures, and none with {block_min:g} min "
            "of EEG before its horizon. Lower --block-min, or give class folders."
        )
    interictal = _interictal_blocks(recording, records, timing, span_s)
    if not interictal:
        raise InputError(
            f"{recording.name} has no {block_min:g} min that lie {timing.interictal_margin_min:g} "
            "min from every seizure. Lower timing.interictal_margin_min or --block-min."
        )
    pairs = min(len(preictal), len(interictal))
    spread = [interictal[(2 * i + 1) * len(interictal) // (2 * pairs)] for i in range(pairs)]
    members = []
    for pair, blocks in enumerate(zip(spread, preictal, strict=False)):
        for label, block in enumerate(blocks):
            members.append(Member(_clip(block, channels), label, f"pair {pair}"))
        progress("Reading", pair + 1, pairs)
    notes = [f"{pairs} of {len(leads)} lead seizures gave a pair of {block_min:g} min blocks."]
    notes += ["The EEG is simulated."] * recording.simulated
    classes = ("interictal", "preictal")
    return Cohort(recording.name, classes, tuple(members), "seizure", True, 0, tuple(notes))


def _usual_montage(records: Sequence[Record]) -> tuple[tuple[str, ...], list[Record]]:
    """The channels that most of the time has, and the records that have them at the usual rate."""

    def share(chosen: Sequence[Record]) -> float:
        return sum(r.end_s - r.start_s for r in chosen) / sum(r.end_s - r.start_s for r in records)

    labels, rate_hz = max(
        dict.fromkeys((record.labels, record.rate_hz) for record in records),
        key=lambda kind: share([r for r in records if (r.labels, r.rate_hz) == kind]),
    )
    wanted = distinct_channels(labels)
    given = [(r, derivable(r.labels, wanted)) for r in records if r.rate_hz == rate_hz]
    common = tuple(c for c in wanted if share([r for r, own in given if c in own]) >= _USUAL)
    channels = common or wanted
    return channels, [record for record, own in given if set(channels) <= set(own)]


def _block_before(
    records: Sequence[Record], end_s: float, span_s: float, earliest_s: float
) -> Block | None:
    """The last `span_s` of samples before `end_s`."""
    earliest_s = max(earliest_s, end_s - _SLACK * span_s)
    missing, block = max(1, round(span_s * records[0].rate_hz)), []
    for record in reversed(records):
        stop = min(record.samples, int((end_s - record.start_s) * record.rate_hz))
        start = max(0, stop - missing, int(np.ceil((earliest_s - record.start_s) * record.rate_hz)))
        if start < stop:
            block.append((record, start, stop))
            missing -= stop - start
    return None if missing else block[::-1]


def _interictal_blocks(
    recording: Recording, records: Sequence[Record], timing: TimingSettings, span_s: float
) -> list[Block]:
    """As many as fit without overlap, in time order."""
    margin_s = timing.interictal_margin_min * 60
    before_s = max(margin_s, timing.horizon_s + _SLACK * span_s)
    after_s = max(margin_s, timing.postictal_min * 60)
    starts = [0.0, *(seizure.end_s + after_s for seizure in recording.seizures)]
    ends = [*(seizure.onset_s - before_s for seizure in recording.seizures), records[-1].end_s]
    blocks = []
    for start_s, end_s in zip(starts[::-1], ends[::-1], strict=True):
        while end_s - span_s >= start_s:
            if block := _block_before(records, end_s, span_s, start_s):
                blocks.append(block)
                record, first, _ = block[0]
                end_s = record.start_s + first / record.rate_hz
            else:
                end_s = max((r.end_s for r in records if r.end_s < end_s), default=-np.inf)
    return blocks[::-1]


def _clip(block: Block, channels: tuple[str, ...]) -> Clip:
    parts = [
        derivation(record.labels, channels).astype(np.float32)
        @ np.nan_to_num(record.read(start, stop))
        for record, start, stop in block
    ]
    record = block[0][0]
    return Clip(record.name, np.hstack(parts), channels, record.rate_hz)
