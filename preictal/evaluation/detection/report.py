"""Detections as one HTML file, with the EEG around each."""

import numpy as np
from matplotlib.figure import Figure

from preictal.detectors.ictal.network import CREDIT
from preictal.detectors.ictal.trigger import Finding
from preictal.evaluation.detection.detect import Detections
from preictal.recordings.recording import Seizure
from preictal.reports.page import BLUE, GREY, INK, ORANGE, render_page
from preictal.signal.conditioner import Conditioner

_BEFORE_S, _AFTER_S = 10, 30
_SETTLING_S = 10
_MOST_PLOTS = 100
_MOST_CHANNELS = 24


def detection_report(result: Detections) -> str:
    surest = sorted(result.findings, key=lambda one: -one.confidence)[:_MOST_PLOTS]
    return render_page(
        "evaluation/detection/report.html",
        result=result,
        shown=sorted(surest, key=lambda one: one.onset_s),
        missed=result.missed[:_MOST_PLOTS],
        credit=CREDIT,
        plot_timeline=timeline,
        plot_eeg=_eeg,
    )


def timeline(result: Detections) -> Figure:
    plot = Figure((10, 1.5))
    axes = plot.add_subplot()
    records = [(one.start_s / 3600, one.duration_s / 3600) for one, _ in result.scan.records]
    axes.broken_barh(records, (-0.15, 0.3), color=GREY)
    for row, events, colour in ((1, result.seizures, BLUE), (2, result.findings, ORANGE)):
        hours = [one.onset_s / 3600 for one in events]
        axes.vlines(hours, row - 0.35, row + 0.35, color=colour, linewidth=2)
    axes.set_yticks(range(3), ["EEG", "Labelled seizures", "Detections"])
    axes.set(xlabel=f"Hours since {result.time(0):%Y-%m-%d %H:%M}", ylim=(-0.5, 2.5))
    return plot


def _eeg(result: Detections, event: Finding | Seizure) -> Figure:
    record, conditions = next(pair for pair in result.scan.records if event.onset_s < pair[0].end_s)
    within_s = max(0.0, event.onset_s - record.start_s)
    first = max(0, round((within_s - _BEFORE_S - _SETTLING_S) * record.rate_hz))
    chunk = next(record.chunks(round((within_s + _AFTER_S) * record.rate_hz) - first, first))
    signal, _ = Conditioner(conditions, chunk).push(chunk.data)
    start_s = record.start_s + first / record.rate_hz - event.onset_s
    times_s = start_s + np.arange(signal.shape[1]) / conditions.rate_hz
    rows = np.sort(np.argsort(-signal.std(axis=1))[:_MOST_CHANNELS])
    spacing_uv = float(f"{max(2.5 * np.percentile(np.abs(signal[rows]), 98), 1):.1g}")

    plot = Figure((11, 1.2 + 0.28 * max(len(rows), 4)))
    axes = plot.add_subplot()
    places = -np.arange(len(rows))
    # Negative is up, as EEG is read.
    axes.plot(times_s, places - signal[rows].T / spacing_uv, color=INK, linewidth=0.35)
    axes.set_yticks(places, [conditions.channels[row] for row in rows])
    if isinstance(event, Finding):
        axes.axvspan(0, event.duration_s, color=ORANGE, alpha=0.1, linewidth=0)
        axes.axvline(event.detected_s - event.onset_s, color=ORANGE)
    for seizure in result.seizures:
        span = (seizure.onset_s - event.onset_s, seizure.end_s - event.onset_s)
        axes.plot(span, (1.1, 1.1), color=BLUE, linewidth=3, marker="|", solid_capstyle="butt")
    axes.set(xlim=(-_BEFORE_S, _AFTER_S), ylim=(-len(rows), 1.3))
    axes.set_xlabel(f"Seconds from the onset. Channels are {spacing_uv:g} µV apart, negative up.")
    return plot
