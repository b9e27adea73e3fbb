"""Small patients and timelines for the tests of training and evaluation."""

import sys
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from preictal.cli.main import main
from preictal.config import load_config
from preictal.evaluation.evaluate import evaluate
from preictal.evaluation.train import train_and_test
from preictal.extraction.timeline import Timeline
from preictal.extraction.workers import Workers
from preictal.recordings.recording import Record, Recording, Seizure
from preictal.replay.simulation.patient import Patient
from preictal.signal.conditions import Conditions

HOUR = 3600
ONSETS_S = (840, 1440, 2160, 2820, 3480)
QUICK = (
    "window.length_s=10",
    "timing.horizon_min=0.25",
    "timing.occurrence_min=2",
    "timing.postictal_min=1",
    "timing.lead_gap_min=4",
    "timing.interictal_margin_min=4",
    "alarm.vote_window_min=0.5",
)
LEAN = (*QUICK, "detector.features=bandpower")
FLAGS = tuple(f"--set={setting}" for setting in LEAN)


def config(*settings):
    return load_config(None, [*LEAN, *settings])


def patient(**changes):
    """One hour in three records, with five seizures of which three can be scored."""
    usual = {"hours": 1, "onsets_s": ONSETS_S, "preictal_min": 2.25, "record_min": 20}
    return Patient(**usual | {"channels": ("F7-T7", "C3-P3", "F8-T8"), "rate_hz": 128} | changes)


def with_samples(recording, change):
    """The recording held in memory, after `change(samples, times_s)` has edited it in place."""
    records = []
    for record in recording.records:
        samples = record.read(0, record.samples).copy()
        change(samples, record.start_s + np.arange(record.samples) / record.rate_hz)
        records.append(replace(record, read=lambda a, b, samples=samples: samples[:, a:b]))
    return replace(recording, records=tuple(records))


@cache
def recording():
    return with_samples(patient().recording(), lambda *_: None)


@cache
def trained():
    """A model of two cheap voters, and its evaluation."""
    settings = config("detector.features=bandpower,bandpower+ttest+knn")
    return train_and_test(recording(), settings, Workers(1))


def evaluated(recording, settings, **options):
    return evaluate(recording, settings, Workers(1), **options)


def silent_record(name, start_s, duration_s, labels=("C3",), rate_hz=128):
    return Record(name, start_s, labels, rate_hz, round(duration_s * rate_hz), read=None)


def silent_recording(*records):
    return Recording("case", datetime(2020, 1, 1), records)


def timeline(spans_h, onsets_h):
    """Default windows, and seizures of one minute."""
    records = [silent_record("", start * HOUR, (end - start) * HOUR) for start, end in spans_h]
    seizures = [Seizure(onset * HOUR, 60) for onset in onsets_h]
    return Timeline.of(records, seizures, Conditions(("C3",), 128))


def everything(timeline):
    return np.ones(len(timeline.times_s), bool)


def command(capsys, *arguments, expect=0):
    """Run a command in this process, which spares it seconds of imports."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stopped:
        patch.setattr(sys, "argv", ["preictal", *map(str, arguments)])
        main()
    printed = capsys.readouterr()
    assert stopped.value.code == expect, printed.err
    return printed
