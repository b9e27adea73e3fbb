"""A drifting Cyton's night on a simulated clock: its packets, the clock model, the recorder."""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from preictal.recordings.open import open_recording
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.replay.cyton import Cyton
from preictal.signal.conditions import Conditions
from preictal.signal.windows import WindowCutter
from preictal.streamer.sources.drivers.device import Batch, SourceFault
from preictal.streamer.sources.drivers.packet_counters import CYTON, PacketCounter
from tests.support.devices import RATE_HZ, Script

START = datetime(2026, 3, 1, 22, tzinfo=UTC)
OUTAGE_S = 30


@dataclass
class Night:
    window_error_s: float
    file_error_s: float
    mark_error_s: float
    gaps_s: list
    samples_kept: bool
    warnings: tuple
    files: int


def drifting_night(folder, ppm, hours, burst_s):
    """Each sample holds the true time at which it was taken. An outage comes 5 min from the end."""
    rng, script = np.random.default_rng(0), Script(("C3",))
    board, counter = Cyton(daisy=False), PacketCounter(CYTON)
    writer = RecordingWriter(folder, START, 3600)
    cutter = WindowCutter(Conditions(("C3",), RATE_HZ))
    true_s, outage_s, size = 0.0, 3600 * hours - 300, round(burst_s * RATE_HZ)
    window_error_s, sent, marks_s = 0.0, 0, []

    while true_s < 3600 * hours:
        rate_hz = RATE_HZ * (1 + ppm / 1e6)
        times_s = true_s + np.arange(1, size + 1) / rate_hz
        true_s, kept = times_s[-1], (times_s < outage_s) | (times_s > outage_s + OUTAGE_S)
        packets = board.packets(np.zeros((8, size), np.float32), kept)
        if not packets:
            continue
        missing = counter.missing(np.frombuffer(packets, np.uint8)[1::33])
        batch = Batch(times_s[np.newaxis, kept], missing=missing)
        script.arrivals.append((times_s[kept][-1] + rng.exponential(0.02), batch))
        sent += kept.sum()
        while script.arrivals:
            try:
                chunks = script.source.read(2 * burst_s)
            except SourceFault:  # The monitor reconnects, and the board counts from 0 again.
                script.source.close()
                script.now_s = max(script.now_s, outage_s + OUTAGE_S)
                script.source.open()
                missing[0], chunks = 0, ()
            for chunk in chunks:
                writer.write(chunk)
                for window in cutter.push(chunk):
                    taken_s = chunk.data[0, window.end - 1 - chunk.offset]
                    window_error_s = max(window_error_s, abs(window.elapsed_s - taken_s))
        if true_s > 1000 * (len(marks_s) + 1):
            marks_s.append(true_s - 7)
            writer.annotate(marks_s[-1], 1, "seizure")
    writer.close()

    recording = open_recording(folder)
    offset_s = (recording.start - START).total_seconds()
    file_error_s = mark_error_s = 0.0
    for record in recording.records:
        taken_s = record.read(0, record.samples)[0]
        stated_s = record.start_s + np.arange(1, record.samples + 1) / record.rate_hz
        file_error_s = max(file_error_s, np.abs(offset_s + stated_s - taken_s).max())
        for seizure, mark_s in zip(recording.seizures, marks_s, strict=True):
            if record.start_s <= seizure.onset_s < record.end_s:
                under_s = taken_s[int((seizure.onset_s - record.start_s) * record.rate_hz)]
                mark_error_s = max(mark_error_s, abs(under_s - mark_s))
    gaps_s = [later.start_s - earlier.end_s for earlier, later in pairwise(recording.records)]
    return Night(
        float(window_error_s),
        float(file_error_s),
        float(mark_error_s),
        [gap_s for gap_s in gaps_s if gap_s > 0.01],
        sum(record.samples for record in recording.records) == sent,
        recording.warnings,
        len(list(folder.glob("*.bdf"))),
    )
