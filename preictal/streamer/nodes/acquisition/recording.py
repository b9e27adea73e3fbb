"""Playing a recording into the monitor. It waits for the workers, so no window is skipped."""

import math
import time
from bisect import bisect_right
from collections import deque
from pathlib import Path

from preictal.errors import InputError
from preictal.recordings.open import open_recording
from preictal.recordings.recording import Record, Recording, Seizure
from preictal.recordings.windows import first_sample, window_count
from preictal.signal.conditioner import check_source
from preictal.signal.conditions import Conditions
from preictal.signal.filtering.resample import rate_ratio, samples_needed
from preictal.streamer import wire
from preictal.streamer.nodes.acquisition.base import Acquisition

_LONGEST_STEP_S = 20.0
_LONGEST_PAUSE_S = 1.0
"""Wall time spent on a gap, which may span days. Event times keep the whole gap."""


class _Stopped(Exception):
    pass


class RecordingAcquisition(Acquisition):
    def run(self) -> None:
        data = self.with_bed(self.config.data)
        try:
            self._play(open_recording(Path(self.bed.source).expanduser(), data))
        except (InputError, OSError) as error:
            self.refuse(error)
        except _Stopped:
            pass

    def _play(self, recording: Recording) -> None:
        diary = str(recording.diary) if recording.diary else None
        self.link.send(wire.Opened(self.bed.stream, recording.start, recording.warnings, diary))
        self.prepare(recording.start, recording.simulated)
        refusals = [self._refusal(record) for record in recording.records]
        if all(refusals):
            raise refusals[0] or InputError("the recording is empty.")
        self._seizures = deque(sorted(recording.seizures)[self.resume.seizures :])
        self._await_credit()  # The first comes when the workers are ready: start the clock then.
        self.credit.release()
        self._played_s, self._due = max(0.0, self.resume.window_s), time.monotonic()
        for record in recording.records:
            if record.end_s <= self.resume.window_s:
                continue
            self.source_format, self.cutter = (record.labels, record.rate_hz), None
            self.change_model_now()
            refusal = self._refusal(record)
            cause = refusal and f"{record.name} is left out: {self.explain(refusal)}"
            self.link.send(wire.Problem("record", cause or None, stream=self.bed.stream))
            if not refusal:
                self._wait_until(record.start_s, _LONGEST_PAUSE_S)
                self._play_record(record, self.conditions(record.labels, record.rate_hz))
        end_s = recording.records[-1].end_s
        self._send_seizures(end_s)
        if self.recorder:
            self.recorder.drain()
        self.link.send(wire.End(self.bed.stream, end_s))

    def _refusal(self, record: Record) -> InputError | None:
        try:
            conditions = self.conditions(record.labels, record.rate_hz)
            check_source(conditions, record.labels, record.rate_hz)
        except InputError as error:
            return error
        return None

    def _play_record(self, record: Record, conditions: Conditions) -> None:
        index = bisect_right(
            range(window_count(record, conditions)),
            self.resume.window_s,
            key=lambda k: record.start_s + conditions.window_end(k) / conditions.rate_hz,
        )
        next_end = conditions.window_end(index)
        offset = first_sample(record, conditions, self.lead_in, index)
        while offset < record.samples:
            step_s = self.report_s * self.bed.speed
            stop = offset + math.ceil(min(step_s, _LONGEST_STEP_S) * record.rate_hz)
            if step_s < conditions.hop_s:  # Slow enough for latency to show.
                ratio = rate_ratio(record.rate_hz, conditions.rate_hz)
                stop = min(stop, samples_needed(next_end, ratio))
            with self.link.busy():
                chunk = next(record.chunks(stop - offset, offset))
            offset = stop
            self._wait_until(chunk.end_s)
            for window in self.cut(chunk):
                if window.elapsed_s > self.resume.window_s:
                    self._send_seizures(window.elapsed_s)
                    self._await_credit()
                    self.send_window(window)
            assert self.cutter is not None
            conditions, next_end = self.cutter.conditions, self.cutter.next_end
            self._send_seizures(chunk.end_s)
            if self.recorder and chunk.end_s > self.resume.signal_s:
                self.recorder.put(chunk)
            if self.report_due() and chunk.end_s > self.resume.window_s:
                self.report(chunk)

    def _send_seizures(self, before_s: float) -> None:
        while self._seizures and self._seizures[0].onset_s < before_s:
            seizure: Seizure = self._seizures.popleft()
            self.link.send(
                wire.SeizureMessage(self.bed.stream, seizure.onset_s, seizure.duration_s)
            )

    def _wait_until(self, elapsed_s: float, at_most_s: float = math.inf) -> None:
        self._due += min(max(0.0, elapsed_s - self._played_s) / self.bed.speed, at_most_s)
        self._played_s = max(self._played_s, elapsed_s)
        if self.link.stop.wait(max(0.0, self._due - time.monotonic())):
            raise _Stopped

    def _await_credit(self) -> None:
        while not self.credit.acquire(timeout=0.1):
            if self.link.stop.is_set():
                raise _Stopped
