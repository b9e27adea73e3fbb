"""The top of the report, for a patient or a neurologist: a few sentences and one picture."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from statistics import median
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator

from preictal.evaluation.results import Evaluation, Pooled
from preictal.evaluation.scores import Scores
from preictal.extraction.timeline import Span, merge
from preictal.reports.page import BLUE, INK, ORANGE
from preictal.times import DAY_S
from preictal.training.folds import MIN_SEIZURES

_SEIZURES = {
    True: ("seizure, warned of", "o", BLUE),
    False: ("seizure, missed", "X", ORANGE),
    None: ("seizure, not tested", "o", "white"),
}
_TALLEST_IN = 5.5
"""So that the picture prints on the same sheet as the sentences."""
_MOST_LABELS = 30
_SEAM_S = 60
"""A shorter gap, as between two files, is not drawn."""


def answer(result: Evaluation | Pooled) -> str:
    """Whether the warnings can be believed."""
    match result.verdict:
        case "better_than_chance" if result.scores.time_of_day_ruled_out:
            return "In this test the warnings did better than luck."
        case "better_than_chance":
            return (
                "In this test the warnings did better than luck, but the recording is too short "
                "to tell whether they only follow the time of day."
            )
        case "not_better_than_chance":
            return "The warnings did not do clearly better than luck. Do not rely on them."
        case "too_few_seizures":
            return (
                f"It is too early to tell: at least {MIN_SEIZURES} seizures must be tested. "
                "Do not rely on the warnings yet."
            )
    return "This is not a fair test, because the model learned from some of the same EEG."


def sentences(result: Evaluation | Pooled) -> Iterator[str]:
    patients = result.patients if isinstance(result, Pooled) else [result]
    scores, kind = result.scores, "simulated EEG" if result.simulated else "EEG"
    recorded = _duration(sum(each.timeline.recorded.total_s for each in patients))
    seizures = [seizure for each in patients for seizure in each.seizures]
    held = _count(len(seizures), "seizure")
    whose = f" from {_count(len(patients), 'patient')}" * isinstance(result, Pooled)
    yield f"This report covers {recorded} of {kind}{whose}, with {held}."
    if not scores.tested_hours:
        yield "None of it was left over to test a model on."
        return
    unseen = " that it had not learned from" if result.verdict else ""
    yield f"The model was tested on {_duration(3600 * scores.tested_hours)}{unseen}."
    if scores.n_seizures:
        leads_s = [each.warning_time_s for each in seizures if each.warning_time_s is not None]
        ahead = f", typically {_duration(median(leads_s))} ahead" if leads_s else ""
        tested = _count(scores.n_seizures, "seizure")
        yield f"It warned of {scores.n_predicted} of the {tested} that could be tested{ahead}."
        if scores.n_predicted:
            yield f"By luck alone, about {scores.n_by_chance:.1f} would have been caught."
    yield _burden(scores)
    if isinstance(result, Pooled):
        passed = sum(each.verdict == "better_than_chance" for each in patients)
        yield f"Taken singly, it did better than luck for {passed} of the {len(patients)}."


def days(result: Evaluation) -> Figure:
    """A line for each day, as in a seizure diary."""
    midnight = result.start.replace(hour=0, minute=0, second=0, microsecond=0)
    offset_s = (result.start - midnight).total_seconds()

    def pieces(spans: Iterable[Span]) -> list[tuple[int, float, float]]:
        """The day, first hour and last hour of each part of the spans."""
        joined = merge((start, end + _SEAM_S) for start, end in spans)
        return [
            (day, max(0, start / 3600 - 24 * day), min(24, end / 3600 - 24 * day))
            for start, end in ((a + offset_s, b + offset_s - _SEAM_S) for a, b in joined)
            for day in range(int(start // DAY_S), int(-(-end // DAY_S)))
        ]

    recorded, warning_s = result.timeline.recorded, result.timing.warning_s
    tested = recorded.after(result.folds[0].start_s).spans if result.folds else []
    everything = pieces(recorded.spans)
    onsets = [(divmod(each.onset_s + offset_s, DAY_S), each.predicted) for each in result.seizures]
    shown = sorted({day for day, _, _ in everything} | {int(day) for (day, _), _ in onsets})
    rows = {day: row for row, day in enumerate(shown)}
    figure = Figure((7.5, min(1.4 + 0.42 * len(rows), _TALLEST_IN)))
    axes, keys = figure.subplots(), []
    warned = [(alarm.elapsed_s, alarm.elapsed_s + warning_s) for alarm in result.alarms]
    bars: list[tuple[str, Any, float, dict[str, Any]]] = [
        ("recorded, not tested", everything, 0.7, {"fc": "white", "ec": "#b9c0c9", "hatch": "///"}),
        ("tested", pieces(tested), 0.7, {"fc": "#d9dee5", "ec": "#b9c0c9"}),
        ("warning", pieces(warned), 0.7, {"fc": INK, "ec": INK}),
    ]
    for label, parts, height, style in bars:
        if parts := [part for part in parts if part[0] in rows]:
            places = [rows[day] for day, _, _ in parts]
            widths, lefts = [b - a for _, a, b in parts], [a for _, a, _ in parts]
            axes.barh(places, widths, height, lefts, linewidth=0.5, **style)
            keys.append(Patch(label=label, linewidth=0.5, **style))
    marks = []
    for outcome, (label, marker, colour) in _SEIZURES.items():
        if found := [(at / 3600, rows[int(day)]) for (day, at), its in onsets if its is outcome]:
            at_h, on_rows = zip(*found, strict=True)
            edge = INK if outcome is None else "white"
            style = {"marker": marker, "facecolor": colour, "edgecolor": edge, "linewidth": 0.8}
            marks.append(axes.scatter(at_h, on_rows, 90, label=label, clip_on=False, **style))
    step = -(-len(shown) // _MOST_LABELS)
    labels = [f"{midnight + timedelta(day):%a %d %b %Y}" for day in shown[::step]]
    axes.set_yticks(range(0, len(shown), step), labels)
    axes.set(ylim=(len(shown) - 0.5, -0.5), xlabel="Time of day")
    hours = [hour for _, *ends in everything for hour in ends] + [
        at / 3600 for (_, at), _ in onsets
    ]
    axes.set_xlim(min(hours), max(hours))
    width_h = max(hours) - min(hours)
    tick_h = next((each for each in (1 / 60, 1 / 12, 0.25, 1) if width_h <= 9 * each), 3)
    axes.xaxis.set_major_locator(MultipleLocator(tick_h))
    axes.xaxis.set_major_formatter(
        lambda hour, _: "{:02}:{:02}".format(*divmod(round(60 * hour), 60))
    )
    axes.spines["left"].set_visible(False)
    axes.tick_params("y", length=0, pad=8)
    figure.legend(handles=[*keys, *marks], loc="outside lower center", ncols=3)
    return figure


def patients(result: Pooled) -> Figure:
    """A bar of tested seizures for each patient."""
    scores = [each.scores for each in result.patients]
    rows, warned = range(len(scores)), [each.n_predicted for each in scores]
    figure = Figure((7.5, 1.4 + 0.2 * len(scores)))
    axes = figure.subplots()
    missed = [each.n_seizures - each.n_predicted for each in scores]
    axes.barh(rows, warned, color=BLUE, label="warned of")
    axes.barh(rows, missed, left=warned, fc="white", ec=ORANGE, hatch="///", label="missed")
    luck = [each.n_by_chance for each in scores]
    axes.scatter(luck, rows, 36, INK, marker="D", edgecolor="white", label="by luck", clip_on=False)
    axes.set_yticks(rows, [each.patient[:32] for each in result.patients])
    axes.set(ylim=(len(scores) - 0.4, -0.6), xlabel="Seizures that could be tested")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _burden(scores: Scores) -> str:
    count = scores.n_false_alarms
    false = f"It gave {_count(count, 'false warning')}"
    if count and scores.tested_hours >= 36:
        false += f", about {24 * count / scores.tested_hours:.1f} a day"
    if not scores.time_in_warning:
        return f"{false}."
    return f"{false}, and a warning was standing {scores.time_in_warning:.0%} of the time."


def _duration(seconds: float) -> str:
    for unit, size_s, least in (("day", DAY_S, 4), ("hour", 3600, 2), ("minute", 60, 1)):
        if seconds >= least * size_s:
            return _count(round(seconds / size_s), unit)
    return _count(round(seconds), "second")


def _count(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"
