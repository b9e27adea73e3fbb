"""The report's figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from preictal.arrays import Floats
from preictal.evaluation.results import Evaluation, Importance, Pooled
from preictal.reports.page import BLUE, GREY, INK, ORANGE

_ALARMS = {"true": ("^", BLUE), "false": ("x", ORANGE), "postictal": ("s", GREY)}
_MOST_CHANNELS = 32


def timeline(result: Evaluation) -> Figure:
    figure = Figure((10, 3.4))
    axes = figure.subplots()
    spans_h = np.array(result.timeline.recorded.spans) / 3600
    end_h, start_h = spans_h[-1, 1], result.folds[0].start_s / 3600 if result.folds else np.inf
    if start_h > 0:
        label = "not tested" if result.model else "training only"
        axes.axvspan(0, min(start_h, end_h), color="#f3efe4", linewidth=0, label=label)
    gaps = [(a, b - a) for a, b in zip(spans_h[:-1, 1], spans_h[1:, 0], strict=True) if b > a]
    if gaps:
        axes.broken_barh(gaps, (-0.03, 1.3), color="#c9ced6", linewidth=0.3, label="gap")
    if len(result.series.times_s):
        times_s = result.series.times_s
        breaks = np.flatnonzero(np.diff(times_s) > result.alarm.vote_window_min * 60) + 1

        def broken(values: Floats) -> Floats:
            return np.insert(values, breaks, np.nan)

        hours = broken(times_s / 3600)
        axes.plot(hours, broken(result.series.shares), color=INK, linewidth=0.8, label="share")
        axes.plot(hours, broken(result.thresholds), "--", color=ORANGE, lw=1, label="threshold")
    firsts = [alarm for alarm in result.alarms if alarm.continues is None]
    standing = [(alarm.elapsed_s / 3600, result.timing.warning_s / 3600) for alarm in result.alarms]
    if standing:
        axes.broken_barh(standing, (1.065, 0.03), color=GREY, linewidth=0, label="in warning")
    for outcome, (marker, colour) in _ALARMS.items():
        hours = np.array([a.elapsed_s / 3600 for a in firsts if a.outcome == outcome])
        _marks(axes, hours, 1.08, f"{outcome} alarm", marker=marker, color=colour)
    for predicted, label, face in (
        (True, "seizure, predicted", BLUE),
        (False, "seizure, missed", ORANGE),
        (None, "seizure, not scored", "white"),
    ):
        hours = np.array([s.onset_s / 3600 for s in result.seizures if s.predicted is predicted])
        axes.vlines(hours, -0.03, 1.2, color=GREY, linewidth=0.8, linestyles=":")
        marker = "D" if predicted is False else "o"
        _marks(axes, hours, 1.2, label, marker=marker, color=face, edgecolors=INK)
    axes.set(xlim=(0, end_h), ylim=(-0.03, 1.27), yticks=np.linspace(0, 1, 5))
    axes.set(xlabel=f"Hours since {result.start:%Y-%m-%d %H:%M}", ylabel="Preictal votes")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def trade_off(result: Evaluation | Pooled) -> Figure:
    """Sensitivity against time in warning: by threshold for a patient, by patient for a root."""
    figure = Figure((7.5, 3.8))
    axes = figure.subplots()
    axes.plot((0, 1), (0, 1), "--", color=GREY, label="chance")
    if isinstance(result, Evaluation):
        points = [(point.time_in_warning, point.sensitivity) for point in result.curve]
        axes.plot(*zip(*points, strict=True), ".-", color=BLUE, label="other thresholds")
    else:
        points = [
            (p.scores.time_in_warning or 0, p.scores.sensitivity or 0) for p in result.patients
        ]
        axes.plot(*zip(*points, strict=True), "o", color=BLUE, alpha=0.5, label="patients")
    scores = result.scores
    sensitivity, (low, high) = scores.sensitivity or 0, scores.sensitivity_ci or (0, 0)
    spread = [[sensitivity - low], [high - sensitivity]]
    label = "as tested, with 95% interval"
    axes.errorbar(scores.time_in_warning or 0, sensitivity, spread, fmt="o", c=INK, label=label)
    for (name, baseline), marker in zip(result.comparison()[1].items(), "sD^", strict=False):
        place = np.array([baseline.time_in_warning, baseline.sensitivity], float)
        label = f"baseline: {name.replace('_', ' ')}"
        axes.plot(*place, marker, color=ORANGE, fillstyle="none", markersize=10, label=label)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.04, 1.04), xlabel="Time in warning", ylabel="Sensitivity")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right upper")
    return figure


def reliability(result: Evaluation) -> Figure:
    figure = Figure((5.5, 3.8))
    axes = figure.subplots()
    given, observed, hours = np.array(
        [(b.probability, b.observed, b.hours) for b in result.reliability]
    ).T
    axes.plot((0, 1), (0, 1), "--", color=GREY, label="calibrated")
    axes.plot(given, observed, color=BLUE, linewidth=1)
    axes.scatter(given, observed, 12 + 200 * hours / hours.max(), BLUE, label="as tested", zorder=3)
    axes.set(xlabel="Probability given", ylabel="How often a seizure was due")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right upper", markerscale=0.6)
    return figure


def channels(importances: Sequence[Importance]) -> Figure:
    """The same channels in the same order for every voter; the strongest if there are many."""
    names = list(importances[0].channels)
    strongest = sorted(names, key=lambda name: -sum(each.channels[name] for each in importances))
    names = [name for name in names if name in strongest[:_MOST_CHANNELS]]
    panels = {each.voter: {name: each.channels[name] for name in names} for each in importances}
    figure = _bars(panels, "Preictal votes before a seizure, less those at other times")
    lowest = min(value for panel in panels.values() for value in panel.values())
    figure.axes[0].set_xlim(min(0, lowest), 1)  # in full, so that noise looks small
    return figure


def weights(importances: Sequence[Importance]) -> Figure:
    return _bars({each.voter: each.weights for each in importances}, "Share of the weight")


def _bars(panels: dict[str, dict[str, float]], measure: str) -> Figure:
    columns = min(3, len(panels))
    lines, longest = -(-len(panels) // columns), max(map(len, panels.values()))
    figure = Figure((max(3.3 * columns, 4.4) + 0.1, lines * (0.9 + 0.19 * longest)))
    first = None
    for index, (title, values) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, columns, index, sharex=first)
        first = first or axes
        axes.barh(range(len(values)), list(values.values()), color=BLUE)
        axes.set_yticks(range(len(values)), [name[:32] for name in values])
        axes.set(title=title, ylim=(longest - 0.4, -0.6))
        axes.locator_params("x", nbins=4)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.supxlabel(measure, fontsize=9)
    return figure


def _marks(axes: Axes, hours: Floats, height: float, label: str, **style: Any) -> None:
    if len(hours):
        axes.scatter(hours, np.full(len(hours), height), 32, label=label, zorder=3, **style)
