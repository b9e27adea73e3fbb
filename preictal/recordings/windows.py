"""The windows of a record, from any one on."""

from collections.abc import Iterator

from preictal.recordings.recording import Record
from preictal.signal.conditions import Conditions
from preictal.signal.filtering.resample import rate_ratio, samples_given, samples_needed
from preictal.signal.types import Window
from preictal.signal.windows import WindowCutter

_CHUNK_S = 20.0


def window_count(record: Record, conditions: Conditions) -> int:
    samples = samples_given(record.samples, rate_ratio(record.rate_hz, conditions.rate_hz))
    return max(0, (samples - conditions.window_samples) // conditions.hop_samples + 1)


def first_sample(record: Record, conditions: Conditions, lead_in: int, index: int) -> int:
    """Where to start reading so that window `index` is that of an unbroken run, to rounding."""
    # By ten periods of its cut-off, the high-pass's transient has fallen by a factor of e^44.
    settling_s = max(10.0, 10 / conditions.highpass_hz)
    start_s = (index * conditions.hop_samples - lead_in) / conditions.rate_hz - settling_s
    return max(0, int(start_s * record.rate_hz))


def record_windows(
    record: Record, conditions: Conditions, lead_in: int, first: int = 0, stop: int | None = None
) -> Iterator[Window]:
    """Windows number `first` up to `stop`, cut by the same code as the monitor's."""
    count = window_count(record, conditions)
    stop = count if stop is None else min(stop, count)
    if first >= stop:
        return
    wanted = range(conditions.window_end(first), conditions.window_end(stop - 1) + 1)
    cutter = WindowCutter(conditions, lead_in)
    for chunk in record.chunks(
        round(_CHUNK_S * record.rate_hz),
        first_sample(record, conditions, lead_in, first),
        samples_needed(wanted[-1], rate_ratio(record.rate_hz, conditions.rate_hz)),
    ):
        yield from (window for window in cutter.push(chunk) if window.end in wanted)
