"""Signals and small cohorts for the tests of the published methods."""

import numpy as np

from preictal.recordings.datasets.cohort import Cohort, Member
from preictal.recordings.datasets.cohort_files import Clip
from preictal.signal.types import Window

RATE_HZ = 128.0


def background(channels, seconds, seed=0):
    """Coloured, spatially mixed noise of about 20 µV."""
    from scipy.signal import lfilter

    random = np.random.default_rng(seed)
    sources = lfilter([8], [1, -0.9], random.normal(size=(channels, round(seconds * RATE_HZ))))
    mixing = np.eye(channels) + 0.3 * random.normal(size=(channels, channels)) / channels**0.5
    return (mixing @ sources).astype(np.float32)


def rhythm(hz, seconds, amplitude_uv=30):
    times = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    return (amplitude_uv * np.sin(2 * np.pi * hz * times)).astype(np.float32)


def window_of(signal, end, span, quality=None):
    """The `span` samples before `end`, with zeros before the signal's start."""
    data = np.pad(signal, ((0, 0), (span, 0)))[:, end : end + span]
    quality = np.zeros(len(signal), np.uint8) if quality is None else np.array(quality, np.uint8)
    return Window(data, RATE_HZ, 0.0, end, quality)


def cohort_of(signals, labels, people=None):
    members = []
    for index, (signal, label) in enumerate(zip(signals, labels, strict=True)):
        channels = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")[: len(signal)]
        clip = Clip(f"r{index}", signal, channels, RATE_HZ)
        members.append(Member(clip, label, clip.name, people and people[index]))
    return Cohort("made", tuple("abcde"[: max(labels) + 1]), tuple(members))


def alpha_cohort(people=12, channels=2, seconds=4, classes=2):
    """One recording a person. Each class but the first has a rhythm of its own."""
    labels = [index % classes for index in range(people)]
    signals = [
        background(channels, seconds, index) + rhythm(10 * label, seconds, 90)
        for index, label in enumerate(labels)
    ]
    return cohort_of(signals, labels, [f"p{index}" for index in range(people)])


def write_columns(path, signal):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, signal.T, fmt="%.3f")
